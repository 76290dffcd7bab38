"""Text in any encoding and with any line ends, as UTF-8 with newlines."""

import codecs
import re
from typing import Any

import chardet

from pcut.errors import InputError, Notice, Remedy
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.wording import quote

UNICODE = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
# A table has few words to judge by, so only the encodings in which tables are saved compete.
CODE_PAGES = [
    *(f"cp{page}" for page in (932, 949, 1250, 1251, 1252, 1253, 1254, 1255, 1256)),
    *("gb18030", "big5hkscs", "euc_jis_2004", "koi8-r", "iso8859-2", "cp874"),
]
NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined"}
# Only words with other letters than ASCII's tell the encoding. Digits, and signs such as £ or °C,
# would drown them. The second byte of a Chinese or Japanese sign can be any from @ on.
NOT_ASCII, WORD = re.compile(rb"[\x80-\xff]"), re.compile(rb"[@-\xff]{3,}|[\x80-\xff]{2}")
JUDGED_BYTES = 2**18
CODE_FENCE = re.compile(rb"\s*```\w*\n")


def to_utf8(
    body: bytes, encoding: str | None, limits: ReadLimits, code_page: str | None = None
) -> tuple[bytes, list[Notice]]:
    """`code_page` is the one to expect, if the text is not Unicode."""
    limits.check_memory(3 * len(body))  # the text, its cells and their numbers
    body, notices = body.removesuffix(b"\x1a"), []  # DOS's end of file
    name = encoding or _detected(body, code_page)
    if not encoding and name not in UNICODE:
        summary = f"The file is not UTF-8, and was read as {name}."
        advice = "If names or categories look wrong, set encoding."
        remedy = Remedy("Choose the encoding", {"encoding": None})
        notices.append(Notice.warning("encoding_guessed", summary, advice, remedy))
    if name != "ascii" or not body.isascii():  # A large file is spared two copies.
        body = _decode(body, name)
    body = body.removeprefix(codecs.BOM_UTF8)
    if b"\r" in body:
        body = body.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    body = body.replace(b"\0", b"")  # padding
    if fence := CODE_FENCE.match(body):
        body = body[fence.end() :].rstrip().removesuffix(b"```")
    if not body or body.isspace():
        raise InputError(
            "empty_table", "The file is empty. With curl, send it by --data-binary @FILE."
        )
    return body, notices


def _detected(body: bytes, code_page: str | None) -> str:
    start = body[:4096].partition(4 * b"\0")[0]  # without any padding
    if b"\0" not in start:  # Otherwise it is UTF-16, UTF-32 or no text at all.
        if body.isascii() or not (first := NOT_ASCII.search(body)):
            return "ascii"
        end = body.find(b"\n", first.start() + JUDGED_BYTES)
        some = WORD.findall(body, max(first.start() - 100, 0), end if end > 0 else len(body))
        start = b"".join(word + b" " for word in some if not word.isascii())
    name = chardet.detect(
        start,
        empty_input_encoding=code_page or "cp1252",
        include_encodings=UNICODE + ([code_page] if code_page else CODE_PAGES),
        no_match_encoding=code_page or "cp1252",
        compat_names=False,
    )["encoding"]
    if name is None:
        raise InputError(
            "unsupported_format",
            "The file is not a table in a known format. Send CSV, TSV, JSON, JSON Lines, Parquet, "
            "Arrow, xlsx or npy.",
        )
    return name


def guessed_code_page(notices: list[dict[str, Any]]) -> str | None:
    """From a job's stored notices. A few new rows have too few words to be judged afresh."""
    told = (one["detail"] for one in notices if one["code"] == "encoding_guessed")
    found = re.search(r"was read as (?:UTF-8 with stray )?([\w-]+)", " ".join(told))
    return found[1] if found and found[1] in CODE_PAGES else None


def _decode(body: bytes, encoding: str) -> bytes:
    try:
        if codecs.lookup(encoding).name in NOT_FOR_FILES:
            raise LookupError(encoding)
        return body.decode(encoding).encode()
    except UnicodeError as error:
        raise InputError(
            "unreadable_file",
            f"The file is not valid {encoding} at byte {getattr(error, 'start', 0):,}. "
            "Set encoding to the one it was saved in, or save it as UTF-8.",
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            "invalid_settings",
            f"Setting encoding cannot be {quote(encoding)}. Use a name such as utf-8 or cp1252.",
        ) from None
