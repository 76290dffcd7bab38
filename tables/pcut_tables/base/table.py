"""A table as a file holds it, before any column is given a role."""

import difflib
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from pcut.errors import InputError, Notice
from pcut_tables.base.settings import Settings
from pcut_tables.base.wording import name_all, quote

# Their numbers were measured, so none is an id or stands for a missing value.
INSTRUMENT_FORMATS = ("fcs", "h5ad", "10x")


@dataclass(frozen=True)
class Matrix:
    """Values beside a table, with a row for each of its rows: too wide to be columns of it."""

    kind: Literal["sparse", "cells", "peaks", "edges", "distances"]
    rows: Any  # a CSR array, but for distances
    names: list[str] | None = None  # of its columns
    variable: list[int] | None = None  # the genes that the file marks as highly variable
    whole: "Matrix | None" = None  # with the other types of feature, for a job that used those

    def chosen(self, settings: Settings) -> np.ndarray:
        """Whether each column may count, if `columns` or `exclude` name some of them."""
        if self.names is None:
            return np.ones(1, bool)
        wanted, unwanted = (
            np.isin(self.names, one or []) for one in (settings.columns, settings.exclude)
        )
        if not wanted.any():
            wanted[self.variable or slice(None)] = True
        return np.asarray(wanted & ~unwanted)

    def take(self, rows: np.ndarray) -> "Matrix":
        if self.kind in ("edges", "distances"):
            return replace(self, rows=self.rows[rows][:, rows], names=None)
        return replace(self, rows=self.rows[rows])


@dataclass
class Table:
    """Columns hold integers, floats, booleans, text, times or lists: see `cells.simplify`."""

    format: str
    columns: list[pa.ChunkedArray]
    header: Sequence[object] | None = None
    notices: list[Notice] = field(default_factory=list)
    index: list[int] = field(default_factory=list)  # the columns that the file marks as row names
    delimiter: str | None = None  # set for delimited text, whose cells have no types
    labels: pa.ChunkedArray | None = None  # partial labels sent beside the table
    labelled_nodes: list[str] | None = None  # whose those are, if they came by name
    # By position, the columns that were sent in a type that `columns` does not keep.
    sent: dict[int, pa.ChunkedArray] = field(default_factory=dict)
    is_whole: bool = True  # whether the columns hold all of the input
    # By position, the columns that are no features unless the settings name them, with their roles.
    aside: dict[int, str] = field(default_factory=dict)
    aliases: dict[str, int] = field(default_factory=dict)  # other names, in lower case
    # By position, the columns whose values have labels: as their codes, and as those words.
    labelled: dict[int, tuple[pa.ChunkedArray, pa.ChunkedArray]] = field(default_factory=dict)
    typed_header: list[str] | None = None  # a text file's or a sheet's, with its padding
    matrix: Matrix | None = None
    files: dict[str, int] = field(default_factory=dict)  # if several were joined: each one's rows
    is_raw: bool | None = None  # whether an FCS file came uncompensated, if its values show it
    as_stored: "Table | None" = None  # the same uncompensated, if they do not
    # If the table was made from the file's: the settings as they apply to its own columns,
    overrides: dict[str, Any] = field(default_factory=dict)
    summary: dict[str, Any] | None = None  # and with `group_by`, how each was summarised.

    @property
    def n_rows(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def take(self, rows: np.ndarray) -> "Table":
        """Only these rows, for a job that is refined from another."""
        columns = [cells.take(rows) for cells in self.columns]
        labels = None if self.labels is None else self.labels.take(rows)
        matrix = self.matrix and self.matrix.take(rows)
        return replace(self, columns=columns, labels=labels, sent={}, labelled={}, matrix=matrix)

    @cached_property
    def names(self) -> list[str]:
        """Distinct names. A nameless column is x0, x1, ... and a repeat is name.1, name.2, ..."""
        header = [""] * len(self.columns) if self.header is None else self.header
        return distinct_names(header, self.index)

    def cells_like(self, name: str, categories: list[str] | None) -> pa.ChunkedArray:
        """A column of new rows. Labelled values come as codes or as words, as a job's own did."""
        position = self.find(name, "columns")
        if position not in self.labelled:
            return self.columns[position]
        codes, words = self.labelled[position]
        return codes if all(map(str.isdecimal, categories or [])) else words

    def repeated_names(self) -> list[str]:
        """The new names of the columns whose own was taken."""
        pairs = zip(map(_tidy, self.header or []), self.names, strict=False)
        return [name for given, name in pairs if given and given != name]

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions = defaultdict(list)
        for position, name in enumerate(self.names):
            positions[name.casefold()].append(position)
        return positions

    def matches(self, name: str) -> list[int]:
        """The column of this name or, failing that, those that differ in case or outer spaces."""
        name = _tidy(name)
        alike = self._positions.get(name.casefold(), [])
        if not alike and name.casefold() in self.aliases:
            return [self.aliases[name.casefold()]]
        if not alike and self.header is None:
            return self._positions.get(f"x{name}", [])
        return [position for position in alike if self.names[position] == name] or alike

    def find(self, name: str, setting: str) -> int:
        """The position of the column that a setting names."""
        matches = self.matches(name)
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(
                "ambiguous_column",
                f"Setting {setting} names {quote(name)}, which could be any of "
                f"{name_all([self.names[match] for match in matches])}. Spell it exactly.",
            )
        nearest = difflib.get_close_matches(name[:100], [name[:100] for name in self.names], n=1)
        hint = f"Did you mean {quote(nearest[0])}? " if nearest else ""
        raise InputError(
            "unknown_column",
            f"Setting {setting} names {quote(name)}, but the table has no such column. "
            f"{hint}The columns are {name_all(self.names)}.",
        )

    def find_all(self, names: list[str] | None, setting: str) -> set[int]:
        """As `find`. A name with commas, which a query splits, is put together again."""
        names, found, start = names or [], set(), 0
        while start < len(names):
            ends = range(start + 1, min(start + 6, len(names)) + 1)
            end = next((end for end in ends if self.matches(",".join(names[start:end]))), start + 1)
            name = ",".join(names[start:end])
            if name.strip():
                found.add(self.find(name, setting))
            start = end
        return found


def distinct_names(header: Sequence[object], index: Sequence[int] = ()) -> list[str]:
    given = [_tidy(name) for name in header]
    taken, names = set(given), []
    repeats: dict[str, int] = {}
    for position, name in enumerate(given):
        if not name or name in repeats:
            stem = name or ("index" if position in index else f"x{position}")
            name = stem
            while name in taken:
                repeats[stem] = repeats.get(stem, 0) + 1
                name = f"{stem}.{repeats[stem]}"
            taken.add(name)
        repeats.setdefault(name, 0)
        names.append(name)
    return names


def _tidy(name: object) -> str:
    if isinstance(name, str) and name.isascii() and name.isidentifier():
        return name
    text = str(name).encode(errors="replace").decode()
    return " ".join(unicodedata.normalize("NFC", text).replace("\ufeff", "").split())
