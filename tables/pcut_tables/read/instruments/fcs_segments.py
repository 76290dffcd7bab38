"""The keywords and the events of an FCS file, as ISAC's standards 2.0 to 3.2 lay them out.

FlowIO misreads CellQuest's empty keywords, and refuses 24-bit integers and FCS 3.2.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcut.errors import InputError
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.wording import quote

MOST_DATA_SETS = 2000  # A plate's wells may share one file.
FLOAT_BYTES = {"F": 4, "D": 8}


@dataclass(frozen=True)
class DataSet:
    body: memoryview  # The file from this data set's header on, which is where offsets count from.
    keywords: dict[str, str]  # As the file spells them.

    @classmethod
    def at(cls, body: memoryview) -> "DataSet":
        start, end = _header_offsets(body, 10)
        if end >= len(body):
            raise ValueError("it ends within its keywords")
        data = cls(body, _keywords(bytes(body[start : end + 1])))
        start, end = (int(data.text.get(name) or 0) for name in ("beginstext", "endstext"))
        if 0 < start < end < len(body):
            return cls(body, _keywords(bytes(body[start : end + 1])) | data.keywords)
        return data

    @cached_property
    def text(self) -> dict[str, str]:
        """By keyword, in lower case and without the $."""
        return {name.removeprefix("$").lower(): value for name, value in self.keywords.items()}

    def of_channel(self, at: int, name: str) -> str:
        """Such as $P1N for (0, "n"), and empty if there is none."""
        return self.text.get(f"p{at + 1}{name}", "")

    def data_type(self, at: int) -> str:
        return (self.of_channel(at, "datatype") or self.text["datatype"]).upper()

    def events(self, limits: ReadLimits) -> list[np.ndarray]:
        """Each channel's values as they are stored."""
        n_channels = int(self.text["par"])
        limits.check_shape(0, n_channels)
        if self.text.get("mode", "L").upper() != "L":
            raise _unsupported("holds histograms")
        sizes = [self._n_bytes(at) for at in range(n_channels)]
        spans = [_header_offsets(self.body, 26)]
        if self.text.get("begindata"):  # Which is right more often, and alone holds large offsets.
            spans.insert(0, (int(self.text["begindata"]), int(self.text["enddata"])))
        n_events = int(self.text.get("tot") or (spans[0][1] + 1 - spans[0][0]) // sum(sizes))
        limits.check_shape(n_events, n_channels)
        n_bytes = n_events * sum(sizes)
        for start, end in spans:
            # Writers often miss the end by a byte.
            if start > 0 and start + n_bytes <= min(end + 2, len(self.body)):
                rows = np.frombuffer(self.body, np.uint8, n_bytes, start).reshape(-1, sum(sizes))
                parts = np.split(rows, np.cumsum(sizes)[:-1], axis=1)
                return [self._numbers(at, part) for at, part in enumerate(parts)]
        raise ValueError(f"it lacks some of its {n_events:,} events")

    def _n_bytes(self, at: int) -> int:
        if (data_type := self.data_type(at)) in FLOAT_BYTES:
            return FLOAT_BYTES[data_type]
        if data_type != "I":
            raise _unsupported("holds numbers as text")
        if (bits := int(self.text[f"p{at + 1}b"])) not in range(8, 65, 8):
            raise _unsupported("packs its numbers in an odd number of bits")
        return bits // 8

    def _numbers(self, at: int, cells: np.ndarray) -> np.ndarray:
        """`cells` has a row of bytes for each event."""
        order = [int(place) for place in self.text["byteord"].split(",")]
        if order != sorted(order):
            if order != sorted(order, reverse=True):
                raise _unsupported(f"has the byte order {quote(self.text['byteord'])}")
            cells = cells[:, ::-1]
        if self.data_type(at) in FLOAT_BYTES:
            return cells.copy().view(f"<f{cells.shape[1]}")[:, 0]
        padded = np.zeros((len(cells), 8), np.uint8)
        padded[:, : cells.shape[1]] = cells
        # The bits above the channel's range may hold an instrument's flags.
        n_bits = (int(float(self.of_channel(at, "r") or 0)) - 1).bit_length()
        mask = 2 ** (n_bits if 1 < n_bits < 64 else 64) - 1
        return np.asarray(padded.view("<u8")[:, 0] & np.uint64(mask))


def data_sets(body: bytes) -> list[DataSet]:
    found = [DataSet.at(memoryview(body))]
    while len(found) < MOST_DATA_SETS and (step := int(found[-1].text.get("nextdata") or 0)) > 0:
        if (rest := found[-1].body[step:])[:3] != b"FCS":
            break
        found.append(DataSet.at(rest))
    return found


def _header_offsets(body: memoryview, at: int) -> tuple[int, int]:
    start, end = (int(bytes(body[one : one + 8]).strip() or 0) for one in (at, at + 8))
    return start, end


def _keywords(segment: bytes) -> dict[str, str]:
    """The first letter is the delimiter. Doubled within a value it stands for itself, but doubled
    right after a keyword it encloses an empty value, which the standard forbids."""
    try:
        text = segment.decode()
    except UnicodeDecodeError:
        text = segment.decode("latin-1")
    parts, at, found = text[1:].split(text[0]), 0, {}
    while at + 1 < len(parts):
        keyword, value = parts[at], [parts[at + 1]]
        at += 2
        while value[0] and at + 1 < len(parts) and not parts[at]:
            value.append(parts[at + 1])
            at += 2
        found[keyword.strip()] = text[0].join(value).strip(" \0\r\n")
    return found


def _unsupported(finding: str) -> InputError:
    return InputError("unsupported_format", f"The FCS file {finding}. Export it as FCS 3.1.")
