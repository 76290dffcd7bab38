"""What a text says, apart from its markup, and in passages that a model can read."""

import html
import re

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
PASSAGE_BYTES, MOST_PASSAGES = 1000, 8  # A passage is about as much as a model reads at once.


def without_markup(text: str) -> str:
    """Also without links and handles, unless nothing else would be left."""
    bare = MARKUP.sub(" ", BREAKS.sub("\n", text))
    if "&" in bare:
        bare = re.sub(r"&#?\w{1,8};", lambda entity: html.unescape(entity[0]), bare)
    if bare == text:
        return text
    return "\n".join(" ".join(words) for words in map(str.split, bare.split("\n")) if words) or text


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
