"""Greetings, signatures and footers, by which texts would otherwise be grouped.

That a sentence is repeated does not make it boilerplate: in a ticket that a form wrote, the
repeated sentence is the subject. It is left out only if the texts show that it is not their
message, because they say something of their own beside it, or because it is worded as a courtesy.
"""

import re
import zlib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator

import numpy as np

SENTENCE_ENDS = re.compile(r"((?<=[.!?]) +|(?<=[。！？])|\n| (?:--|\||—) )")
GREETING = re.compile(r"(?i)(?:dear|hi|hello|good (?:morning|afternoon|evening))\b[^,:]*,?$")
# A signature begins with one of these, and runs to the text's end.
SIGN_OFF = re.compile(
    r"(?i)(?:(?:with )?(?:kind|best|warm)(?:est)? (?:regards|wishes)|regards|(?:yours )?sincerely"
    r"|cheers|sent from my|this (?:e-?mail|message)\b.*\b(?:confidential|intended))\b|--$"
)
# A sentence is repeated if so many of the distinct texts have it, and so large a share.
LEAST_REPEATS, LEAST_SHARE = 6, 0.01
MOST_JUDGED = 20_000
LONGEST_NAME = 3  # More capitalised words in a row are a title, or shouting.


def find_boilerplate(texts: Collection[str]) -> np.ndarray:
    """The keys of the sentences to leave out."""
    judged = sorted(texts)[:: 1 + len(texts) // MOST_JUDGED]
    least = max(LEAST_REPEATS, LEAST_SHARE * len(judged))
    split = [parts for parts in map(_sentences, judged) if len(parts) > 1]
    templates = [set(map(_template, parts)) for parts in split]
    template_counts = Counter(template for some in templates for template in some)
    counts: Counter[int] = Counter()
    dispensable: Counter[int] = Counter()
    for parts, some in zip(split, templates, strict=True):
        counts.update(keys := set(map(_key, parts)))
        has_own_words = any(template_counts[template] < least for template in some)
        dispensable.update(keys if has_own_words else set(map(_key, _courtesies(parts))))
    found = [key for key, n in counts.items() if n >= least and dispensable[key] > n / 2]
    return np.array(sorted(found), np.uint32)


def without_boilerplate(texts: Iterable[str], keys: np.ndarray) -> list[str]:
    """A text that has nothing else stays whole."""
    unwanted = set(keys.tolist())

    def own_part(text: str) -> str:
        parts = [*SENTENCE_ENDS.split(text), ""]
        pairs = zip(parts[::2], parts[1::2], strict=True)
        return "".join(one + end for one, end in pairs if _key(one) not in unwanted).strip() or text

    return [own_part(text) if unwanted else text for text in texts]


def _sentences(text: str) -> list[str]:
    return list(filter(None, map(str.strip, SENTENCE_ENDS.split(text)[::2])))


def _key(sentence: str) -> int:
    """The same whatever its numbers."""
    return zlib.crc32(re.sub(r"\d+", "0", sentence.strip().lower()).encode())


def _template(sentence: str) -> str:
    """The sentence without what a form fills in: names, numbers, codes and addresses."""
    kept: list[str] = []
    name: list[str] = []
    for word in [*sentence.split(), ""]:
        if word[:1].isupper():
            name.append(word.lower())
            continue
        kept += name if len(name) > LONGEST_NAME else []
        kept.append("" if "@" in word else re.sub(r"[!-~]*\d[!-~]*", "", word))
        name = []
    return " ".join(filter(None, kept))


def _courtesies(sentences: list[str]) -> Iterator[str]:
    yield from filter(GREETING.match, sentences[:1])
    for at, sentence in enumerate(sentences):
        if at and SIGN_OFF.match(sentence):
            yield from sentences[at:]
            return
