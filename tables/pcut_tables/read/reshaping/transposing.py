"""`transpose`: a table whose columns are to be labelled, such as samples beside a list of genes."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from pcut.errors import InputError, Notice, Remedy
from pcut_tables.base.cells import TEXT, as_text, from_python, is_number, is_text, join
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import count, name_all, quote
from pcut_tables.columns.numbers import parse_numbers, plain_numbers
from pcut_tables.columns.roles import named_as_id, words_of
from pcut_tables.read.formats.sparse import matrix_table

TURNED_WHEN_READ = ("npz", "mtx")
BARCODE = re.compile(r"[ACGT]{10,}")
SAMPLE = re.compile(r"(?i)(?:GSM|[SED]RR|TCGA-|GTEX-)\w|(?:sample|cell|patient|subject)[ _.-]?\d")
MEASURED = {
    *("gene", "genes", "geneid", "probe", "transcript", "ensembl", "protein", "peptide", "otu"),
    *("asv", "taxon", "metabolite", "compound", "feature", "variable", "marker", "analyte"),
}
LEAST_COLUMNS = 8


def transposed(table: Table, settings: Settings, limits: ReadLimits) -> Table:
    if table.matrix is not None:
        return _of_matrix(table, settings, limits)
    id_column = settings.id_column or "id"
    named = table.matches(id_column) if settings.id_column else table.index
    if not named and table.header and (named_as_id(table.names[0]) or _is_words(table.columns[0])):
        named = [0]
    # A setting may name columns of the file, which are now rows, or the new columns.
    lists = {one: getattr(settings, one) or [] for one in ("columns", "exclude")}
    wanted, unwanted = (
        {at for one in names for at in table.matches(one)} for names in lists.values()
    )
    apart = {*named, *unwanted, *table.aside}
    kept = [at for at in sorted(wanted or range(len(table.columns))) if at not in apart]
    worded = {at for at in kept if _is_words(table.columns[at])}
    if len(worded) == len(kept) and not any(pa.types.is_nested(one.type) for one in table.columns):
        worded = set()  # The values themselves are words.
    if not (kept := [at for at in kept if at not in worded]):
        raise InputError("no_usable_columns", "With transpose=true, no column is left to label.")
    limits.check_shape(len(kept), table.n_rows)

    ids = [table.names[at] for at in kept]
    header = [f"x{at}" for at in range(table.n_rows)]
    if named:
        header = as_text(table.columns[named[0]]).fill_null("").to_pylist()
    cells, notes = join([table.columns[at] for at in kept]), {id_column: from_python(ids)}
    numbers = None
    if _are_most(BARCODE, ids):
        numbers = plain_numbers(cells, ".") if is_text(cells) else cells.to_numpy()
    if numbers is not None and np.isfinite(numbers).all():
        rows = sparse.csr_array(numbers.reshape(len(kept), -1))
        result = matrix_table(table.format, rows, settings, limits, "cells", header, notes)
    else:
        cells = cells.take(np.arange(len(cells)).reshape(len(kept), -1).T.ravel())
        columns = [cells.slice(at * len(kept), len(kept)) for at in range(table.n_rows)]
        result = Table(table.format, [*notes.values(), *columns], [id_column, *header], index=[0])
    detail = f"The file's {count(len(kept), 'column')} were labelled, in place of its rows."
    if worded:
        detail += f" Left out {name_all([table.names[at] for at in sorted(worded)])}: no numbers."
    result.notices = [*table.notices, Notice.note("table_transposed", detail)]
    result.delimiter, result.labels, result.is_whole = table.delimiter, table.labels, False
    result.overrides = {"id_column": result.names[0]} | {
        one: [name for name in names if not table.matches(name)] or None
        for one, names in lists.items()
    }
    return result


def _of_matrix(table: Table, settings: Settings, limits: ReadLimits) -> Table:
    """For a file of cells that was saved with its genes as the rows."""
    assert table.matrix is not None
    rows, ids = table.matrix.rows.T, table.matrix.names
    notes = {"id": from_python(ids or list(range(rows.shape[0])))}
    names = table.columns[0].cast(TEXT).to_pylist()
    result = matrix_table(table.format, rows, settings, limits, "cells", names, notes)
    result.notices, result.is_whole = table.notices, False
    return result


def _is_words(cells: pa.ChunkedArray) -> bool:
    if not is_text(cells):
        return not (is_number(cells.type) or cells.type == "bool")
    if plain_numbers(cells[:20], ".") is not None:
        return False
    values = parse_numbers(as_text(cells[:200]).drop_null(), ".").values
    return bool(np.isnan(values).sum() > len(values) / 2)


def _are_most(pattern: re.Pattern[str], names: list[str]) -> bool:
    return sum(bool(pattern.search(name)) for name in names) > 0.8 * len(names)


def possible_transposed(table: Table) -> list[Notice]:
    """If the columns are named as cells or samples are, or the first lists what was measured."""
    if table.matrix is not None or table.header is None or len(table.names) <= LEAST_COLUMNS:
        return []
    first, others = table.names[0], table.names[1:]
    if _are_most(BARCODE, others) or _are_most(SAMPLE, others):
        sign = f"its columns are named as samples or cells are, such as {quote(others[-1])}"
    elif (
        MEASURED & {*words_of(first)[:1]}
        and _is_words(table.columns[0])
        and pc.count_distinct(table.columns[0].cast(TEXT)).as_py() > 0.9 * table.n_rows
    ):
        sign = f"each of them is a {quote(first)}"
    else:
        return []
    summary = f"The table's rows were labelled, though {sign}."
    advice = "To label the columns instead, set transpose=true."
    remedy = Remedy("Cluster the columns", {"transpose": True})
    return [Notice.warning("possible_transposed", summary, advice, remedy)]
