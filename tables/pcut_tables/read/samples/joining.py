"""Several files as one table, with the column `sample`."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pcut.errors import InputError, Notice
from pcut_tables.base.cells import TEXT, join
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import INSTRUMENT_FORMATS, Table
from pcut_tables.base.wording import count, listed, name_all, quote
from pcut_tables.columns.channels import ISOTOPE
from pcut_tables.read.formats.libsvm import width_of, with_width
from pcut_tables.read.instruments.spillover import compensated_alike
from pcut_tables.read.samples.matrices import joined_matrix
from pcut_tables.read.samples.sheet import split_sheet

SAMPLE = "sample"
MOST_FILES = 1000
Places = dict[str, int]  # Of one column, in each file that has it.


def join_files(files: Iterable[tuple[str, Table]], settings: Settings, limits: ReadLimits) -> Table:
    """`files` are read one by one, so that the limits stop them before the memory is spent."""
    read, n_rows, n_cells, n_values = dict[str, Table](), 0, 0, 0
    for name, table in files:
        read[name], n_rows = table, n_rows + table.n_rows
        n_cells += table.n_rows * len(table.columns)
        n_values += table.matrix.rows.nnz if table.matrix else 0
        limits.check_shape(n_rows, n_cells // n_rows)
        limits.check_sparse(n_rows, 0, 2 * n_values)  # They are copied once more.
    tables, facts, notices = split_sheet(read)
    if all(table.format == "libsvm" for table in tables.values()):
        width = max(map(width_of, tables.values()))
        as_matrix = any(table.matrix for table in tables.values())
        limits.check_shape(n_rows, 0 if as_matrix else width)
        tables = {
            name: with_width(table, width, as_matrix, settings, limits)
            for name, table in tables.items()
        }
    tables, is_raw = compensated_alike(tables)
    first, columns = next(iter(tables.values())), _matched(tables)
    _check_alike(tables, columns)
    limits.check_shape(n_rows, len(columns) + len(facts) + 1)

    joined = Table(first.format, [], notices=[*_told_once(tables), *notices], is_raw=is_raw)
    joined.files = {name: table.n_rows for name, table in tables.items()}
    joined.delimiter = next(filter(None, (table.delimiter for table in tables.values())), None)
    partial, aliases = {}, {file: _aliases(table) for file, table in tables.items()}
    for at, (name, places) in enumerate(columns.items()):
        parts = [
            table.columns[places[file]] if file in places else _nulls(table.n_rows)
            for file, table in tables.items()
        ]
        joined.columns.append(join(parts))
        if any(place in tables[file].index for file, place in places.items()):
            joined.index.append(at)
        elif all(roles := [tables[file].aside.get(place) for file, place in places.items()]):
            joined.aside[at] = str(roles[0])
        elif lacking := [file for file in tables if file not in places]:
            joined.aside[at], partial[name] = "partial", lacking
        for file, place in places.items():
            for alias in aliases[file][place]:
                joined.aliases.setdefault(alias, at)
    if partial:
        which = listed([f"{quote(name)} (not in {name_all(partial[name])})" for name in partial])
        summary = f"Left out {count(len(partial), 'column')} that some files lack: {which}."
        advice = "To have one filled in and used, list it in columns with the rest."
        joined.notices.append(Notice.warning("columns_not_shared", summary, advice))
    if first.matrix:
        joined.matrix, lacking_genes = joined_matrix(tables)
        joined.notices += lacking_genes
    _add_samples(joined, list(columns), facts)
    return joined


def _nulls(n_rows: int) -> pa.ChunkedArray:
    return pa.chunked_array([pa.nulls(n_rows)])


def _matched(tables: dict[str, Table]) -> dict[str, Places]:
    """Under its first name, each column. Names match exactly, or else loosely or as markers."""
    columns: dict[str, Places] = {}
    by_key: dict[str, str] = {}
    for file, table in tables.items():
        keys = [_key(name, table.format) for name in table.names]
        aliases = _aliases(table)
        for at, name in sorted(enumerate(table.names), key=lambda one: one[1] not in columns):
            # A channel that one file leaves unnamed is known by its detector. So are row names.
            options = [name, by_key.get(keys[at]), by_key.get(f"/{name.casefold()}")]
            options += [by_key.get(_key(one, "fcs")) for one in aliases[at]]
            options += [by_key.get("/")] * (table.index == [at])
            free = (one for one in options if one in columns and file not in columns[one])
            known = next(free, name)
            columns.setdefault(known, {})[file] = at
            for key in [keys[at], *(f"/{one}" for one in aliases[at])]:
                by_key.setdefault(key, known)
            if table.index == [at]:
                by_key.setdefault("/", known)
    return columns


def _aliases(table: Table) -> dict[int, list[str]]:
    by_place = defaultdict(list)
    for alias, place in table.aliases.items():
        by_place[place].append(alias)
    return by_place


def _key(name: str, format: str) -> str:
    if format == "fcs":
        name = re.sub(r"(?<=\w)-(?=\w)", "", ISOTOPE.sub("", name).strip("_- ()") or name)
    return re.sub(r"[\s_]", "", name).casefold()


def _check_alike(tables: dict[str, Table], columns: dict[str, Places]) -> None:
    (first_name, first), *others = tables.items()
    for name, table in others:
        n_shared = sum(first_name in one and name in one for one in columns.values())
        is_instrument = {one.format in INSTRUMENT_FORMATS for one in (first, table)}
        kinds = {one.matrix and one.matrix.kind for one in (first, table)}
        is_near = first.matrix or 2 * n_shared >= min(len(first.columns), len(table.columns))
        if len(kinds) > 1 or not is_near or (len(is_instrument) > 1 and not n_shared):
            raise InputError(
                "unsupported_format",
                f"The files are not alike: {quote(first_name)} has {_about(first)}, and "
                f"{quote(name)} has {_about(table)}. Send files with the same columns, or name one "
                "in sheet. A sample sheet needs a column of the other files' names.",
            )
    if any(table.labels is not None for table in tables.values()):
        detail = "With several files, put the labels in a column and give its label_column."
        raise InputError("invalid_labels", detail)


def _about(table: Table) -> str:
    return f"a matrix of {table.matrix.kind}" if table.matrix else name_all(table.names)


def _told_once(tables: dict[str, Table]) -> list[Notice]:
    """What several files have in common is said once. Of each code, only a few are listed."""
    told: dict[str, dict[Notice, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, table in tables.items():
        for notice in table.notices:
            told[notice.code][notice].append(name)
    notices = []
    for alike in told.values():
        for at, (notice, files) in enumerate(list(alike.items())[:3]):
            where = f"In {'every file' if len(files) == len(tables) else name_all(files)}"
            if at == 2 and (rest := sum(map(len, list(alike.values())[3:]))):
                where += f", and similarly in {rest:,} more"
            texts = {part: f"{where}: {getattr(notice, part)}" for part in ("detail", "summary")}
            notices.append(replace(notice, **texts))  # type: ignore[arg-type]
    return notices


def _add_samples(table: Table, names: list[str], facts: dict[str, pa.ChunkedArray]) -> None:
    """`sample` and the sheet's columns keep their names. The files' own give way."""
    files = np.repeat(np.arange(len(table.files)), list(table.files.values()))
    added = {SAMPLE: pa.chunked_array([list(table.files)], TEXT)}
    added |= {f"{name}_2" if name.casefold() == SAMPLE else name: facts[name] for name in facts}
    taken = {name.casefold() for name in added}
    if clashing := [name for name in names if name.casefold() in taken]:
        detail = f"The files' own {name_all(clashing)} now end in '_in_file'."
        table.notices.append(Notice.note("columns_renamed", detail))
    table.header = [*(f"{name}_in_file" if name in clashing else name for name in names), *added]
    own = [at for at, name in enumerate(names) if name in clashing and name.casefold() == SAMPLE]
    table.aside |= dict.fromkeys([*own, *range(len(names), len(table.header))], "sample")
    table.columns += [cells.take(files) for cells in added.values()]
    detail = f"Joined {count(len(table.files), 'file')}. Column 'sample' has each row's."
    table.notices.insert(0, Notice.note("files_joined", detail))
