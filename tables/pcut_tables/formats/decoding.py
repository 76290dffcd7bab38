"""Text in any encoding and with any line ends, as UTF-8 with newlines."""

import codecs
import re

import charset_normalizer

from pcut.errors import InputError, Notice, Remedy
from pcut_tables.limits import ReadLimits
from pcut_tables.wording import quote

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it starts
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
WINDOWS_PAGES = [f"cp{page}" for page in (932, 949, 950, 874, 1251, 1253, 1255, 1256)] + ["gb18030"]
NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined"}
CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
CODE_FENCE = re.compile(rb"\s*```\w*\n")
PIECE = 2**22


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("pcut_western", _as_western)


def to_utf8(body: bytes, encoding: str | None, limits: ReadLimits) -> tuple[bytes, list[Notice]]:
    limits.check_memory(3 * len(body))  # the text, its cells and their numbers
    notices = []
    if encoding := encoding or _marked_encoding(body):
        body = _decode(body, encoding)
    _refuse_binary(body[:4096])
    if (position := _first_invalid_byte(body)) is not None:
        body, name = _decode_by_guess(body, position)
        summary = f"The file is not UTF-8, and was read as {name}."
        advice = "If names or categories look wrong, set encoding."
        remedy = Remedy("Choose the encoding", {"encoding": None})
        notices.append(Notice.warning("encoding_guessed", summary, advice, remedy))
    body = body.removeprefix(codecs.BOM_UTF8)
    if b"\r" in body:
        body = body.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    body = body.replace(b"\0", b"").removesuffix(b"\x1a")  # padding, and DOS's end of file
    if fence := CODE_FENCE.match(body):
        body = body[fence.end() :].rstrip().removesuffix(b"```")
    if not body or body.isspace():
        raise InputError(
            "empty_table", "The file is empty. With curl, send it by --data-binary @FILE."
        )
    return body, notices


def _marked_encoding(body: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if body.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte of its digits.
    even, odd = body[:2000:2].count(0), body[1:2000:2].count(0)
    if max(even, odd) > max(len(body[:2000]) / 4, 10 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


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


def _refuse_binary(head: bytes) -> None:
    if len(CONTROL.findall(head)) > len(head) / 50 or head.count(0) > len(head) / 2:
        raise InputError(
            "unsupported_format",
            "The file is not a table in a known format. Send CSV, TSV, JSON, JSON Lines, Parquet, "
            "Arrow, xlsx or npy.",
        )


def _first_invalid_byte(body: bytes) -> int | None:
    if body.isascii():
        return None
    decoder = codecs.getincrementaldecoder("utf-8")()
    for start in range(0, len(body), PIECE):
        try:
            decoder.decode(body[start : start + PIECE], start + PIECE >= len(body))
        except UnicodeDecodeError as error:
            return start + error.start
    return None


def _decode_by_guess(body: bytes, position: int) -> tuple[bytes, str]:
    window = body[max(0, position - 2**16) : position + 2**18]
    # Digits say nothing of the encoding, and would drown the few words that do.
    cells = [cell for cell in re.split(rb'[,;\t\r\n"]', window) if not cell.isascii()]
    sample = b" ".join(dict.fromkeys(cells))
    n_high = len(re.findall(rb"[\x80-\xff]", sample))
    as_utf8 = sample.decode(errors="ignore").encode()
    if len(sample) - len(as_utf8) <= n_high / 3:
        return body.decode(errors="pcut_western").encode(), "UTF-8 with stray cp1252 bytes"
    # Western words have an accent here and there; other scripts have them in runs.
    if sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) > n_high / 3:
        match = charset_normalizer.from_bytes(sample, cp_isolation=WINDOWS_PAGES).best()
        if match is not None:
            return body.decode(match.encoding, "backslashreplace").encode(), match.encoding
    return body.decode("cp1252", "backslashreplace").encode(), "cp1252"
