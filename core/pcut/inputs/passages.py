"""What a text says, apart from what surrounds it, and in passages that a model can read."""

import html
import re
import zlib
from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np

# These end a line: markup that is not shown, and the tags of blocks.
BREAKS = re.compile(
    r"(?is)<!--.*?(?:-->|$)|<(style|script|head)\b[^<>]*>.*?(?:</\1>|$)"
    r"|</?(?:p|br|div|li|tr|td|h[1-6]|blockquote)\b[^<>]*>"
)
MARKUP = re.compile(
    r"(?im)<[/!?]?[a-z][\w:-]*+(?:\s[^<>]*+|/)?>"  # HTML and XML
    r"|\[/?(?:[biu]|url|quote|color|size|font|img|code)(?:=[^\[\]]*)?\]"  # BBCode
    r"|\*\*|`+|^(?:#{1,6}|>+) |!?\[(?=[^\[\]]{0,200}\]\(http)|\]\(http[^\s()]*\)"  # Markdown
    r"|\b(?:https?://|www\.)[^\s<>]+|(?:\b(?:RT|via) )?(?<!\w)@\w+:?|^(?:(?:re|fwd?): ?)+"
)
SENTENCE_ENDS = re.compile(r"((?<=[.!?]) +|(?<=[。！？])|\n| (?:--|\||—) )")
# A sentence is boilerplate if so many of the distinct texts have it, and so large a share.
LEAST_REPEATS, LEAST_SHARE = 6, 0.01
MOST_JUDGED = 20_000
PASSAGE_BYTES, MOST_PASSAGES = 1000, 8  # A passage is about as much as a model reads at once.


def without_markup(text: str) -> str:
    """Also without links and handles, unless nothing else would be left."""
    bare = MARKUP.sub(" ", BREAKS.sub("\n", text))
    if "&" in bare:
        bare = re.sub(r"&#?\w{1,8};", lambda entity: html.unescape(entity[0]), bare)
    if bare == text:
        return text
    return "\n".join(" ".join(words) for words in map(str.split, bare.split("\n")) if words) or text


def find_boilerplate(texts: Collection[str]) -> np.ndarray:
    """The keys of the sentences that many texts repeat, such as greetings and signatures."""
    judged = sorted(texts)[:: 1 + len(texts) // MOST_JUDGED]
    split = (SENTENCE_ENDS.split(text)[::2] for text in judged)
    counts = Counter(
        key for parts in split if parts[1:] for key in {*map(_key, filter(None, parts))}
    )
    least = max(LEAST_REPEATS, LEAST_SHARE * len(judged))
    return np.array(sorted(key for key, count in counts.items() if count >= least), np.uint32)


def without_boilerplate(texts: Iterable[str], keys: np.ndarray) -> list[str]:
    """A text that has nothing else stays whole."""
    unwanted = set(keys.tolist())

    def own_part(text: str) -> str:
        parts = [*SENTENCE_ENDS.split(text), ""]
        pairs = zip(parts[::2], parts[1::2], strict=True)
        return "".join(one + end for one, end in pairs if _key(one) not in unwanted).strip() or text

    return [own_part(text) if unwanted else text for text in texts]


def _key(sentence: str) -> int:
    """The same whatever its numbers, which a template fills in."""
    return zlib.crc32(re.sub(r"\d+", "0", sentence.strip().lower()).encode())


def n_passages(text: str, n_bytes: int = PASSAGE_BYTES) -> int:
    return max(1, -(-len(text.encode()) // n_bytes))


def passages_of(text: str, n_bytes: int = PASSAGE_BYTES, most: int = MOST_PASSAGES) -> list[str]:
    """Of equal length. From a very long text, some that are spread from its start to its end."""
    count = n_passages(text, n_bytes)

    def start(number: int) -> int:
        at = number * len(text) // count
        return max(at, text.find(" ", at, at + 30) + 1) if 0 < number < count else at

    read = np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()
    return [text[start(number) : start(number + 1)] for number in read]
