"""Parse JSON and JSON Lines, a long list of rows a batch at a time.

Parsed whole, such a list takes many times its size as Python objects, and keeps every other
thread waiting for seconds.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from pcut.errors import InputError
from pcut_tables.base.limits import ReadLimits

BATCH_BYTES = 2**21
BYTES_PER_OBJECT = 100  # as a Python value in a list or dict, and in the parser's own tree
PLACEHOLDER = "\0rows"
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1
_STRUCTURE = bytes(byte in b'[]{}"' for byte in range(256))
_DIGITS = bytes(48 if byte in b"0123456789" else 46 if byte == 46 else 32 for byte in range(256))


@dataclass(frozen=True)
class Rows:
    """A list that is still text. Its items lie between the `cuts`."""

    text: bytes
    cuts: list[int]
    as_lines: bool
    limits: ReadLimits

    def __iter__(self) -> Iterator[list[Any]]:
        for start, end in zip(self.cuts, self.cuts[1:], strict=False):
            piece = self.text[start:end]
            _check_memory(piece, self.limits)
            if not self.as_lines:
                # A stand-in for the next item, so that the comma before it is checked too.
                is_last = end == self.cuts[-1]
                items = _parse(b"[" + piece + (b"]" if is_last else b" 0]"), self.text, start - 1)
                yield items if is_last else items[:-1]
                continue
            batch = []
            for line in piece.split(b"\n"):
                if line.strip():
                    batch.append(_parse(line.rstrip().removesuffix(b","), self.text, start))
                start += len(line) + 1
            yield batch


def load_json(text: bytes, limits: ReadLimits) -> Any:
    """The document, with `Rows` in place of JSON Lines or of a long list of rows."""
    positions, depths, opens = _brackets(text, limits)
    tops = positions[opens & (depths == 1)]
    if (
        len(tops) > 1
        and b"\n" in text[tops[0] : tops[1]]
        and b"\n" not in text[tops[0] : tops[1]].rstrip()
    ):
        limits.check_shape(len(tops), 1)
        return Rows(text, [0, *_thin(tops[1:]), len(text)], True, limits)
    if len(text) > BATCH_BYTES and len(tops) == 1 and not opens[-1] and depths[-1] == 1:
        depth = 1 if text[tops[0]] == ord("[") else 2
        edges = positions[depths == depth].reshape(-1, 2)
        start, end = edges[np.diff(edges).argmax()].tolist() if len(edges) else (0, 0)
        items = positions[opens & (depths == depth + 1) & (positions > start) & (positions < end)]
        is_data = depth == 1 or b"".join(text[max(0, start - 40) : start].split()).endswith(
            b'"data":'
        )
        if len(items) and is_data and text[start] + 2 == text[end] == ord("]"):
            limits.check_shape(len(items), 1)
            rows = Rows(text, [start + 1, *_thin(items[1:]), end], False, limits)
            rest = text[:start] + orjson.dumps(PLACEHOLDER) + text[end + 1 :]
            _check_memory(rest, limits)
            document = _parse(rest, rest, 0)
            if depth == 1:
                return rows
            return {key: rows if value == PLACEHOLDER else value for key, value in document.items()}
    _check_memory(text, limits)
    return _parse(text, text, 0)


def _thin(positions: np.ndarray) -> list[int]:
    """One position for each batch."""
    return list(positions[np.flatnonzero(np.diff(positions // BATCH_BYTES, prepend=0))].tolist())


def _check_memory(text: bytes, limits: ReadLimits) -> None:
    limits.check_memory(2 * len(text) + BYTES_PER_OBJECT * text.count(b","))


def _brackets(text: bytes, limits: ReadLimits) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The outer brackets that are not in strings: where, how deep, and whether they open."""
    if b"\\" in text:
        text = text.replace(b"\\\\", b"__").replace(b'\\"', b"__")
    found, depth, n_quotes, n_found = [], 0, 0, 0
    for start in range(0, len(text), BATCH_BYTES):
        piece = text[start : start + BATCH_BYTES]
        places = np.flatnonzero(np.frombuffer(piece.translate(_STRUCTURE), bool))
        steps = _STEPS[np.frombuffer(piece, np.uint8)[places]]
        quotes = n_quotes + np.cumsum(steps == 0)
        n_quotes += int(np.count_nonzero(steps == 0))
        outside = (steps != 0) & (quotes % 2 == 0)
        places, steps = places[outside], steps[outside]
        depths = depth + np.cumsum(steps) + (steps < 0)
        depth += int(steps.sum())
        limits.check_json_depth(int(depths.max(initial=0)))
        outer = (depths >= 1) & (depths <= 3)
        found.append((start + places[outer], depths[outer].astype(np.int8), steps[outer] > 0))
        n_found += len(found[-1][0])
        limits.check_memory(len(text) + 30 * n_found)
    positions, depths, opens = map(np.concatenate, zip(*found, strict=True))
    return positions, depths, opens


def _parse(piece: bytes, text: bytes, offset: int) -> Any:
    """`piece` lies at `offset` in `text`, which an error's line and column refer to."""
    # orjson would round an id too long for 64 bits.
    if b" " + b"0" * 19 not in piece.translate(_DIGITS):
        try:
            return orjson.loads(piece)
        except orjson.JSONDecodeError:
            pass  # Python's parser also takes the NaN that Python writes
    try:
        return json.loads(piece.decode())
    except json.JSONDecodeError as error:
        position = offset + len(error.doc[: error.pos].encode())
        line, column = text.count(b"\n", 0, position) + 1, position - text.rfind(b"\n", 0, position)
        problem = f"at line {line:,}, column {column:,}: {error.msg.removesuffix(' at')}"
    except (ValueError, RecursionError):
        problem = "because a number is too long, or it is nested too deep"
    raise InputError("invalid_json", f"The JSON is not valid {problem}. Correct it there.")
