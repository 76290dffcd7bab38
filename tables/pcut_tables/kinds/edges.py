"""A table of edges, or an adjacency matrix, as a table of nodes with their graph."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from pcut.errors import InputError, Notice
from pcut_tables.columns.cells import TEXT, as_text, is_text
from pcut_tables.columns.column import Reading
from pcut_tables.columns.decimal_mark import guess_decimal_mark
from pcut_tables.columns.roles import DATE_WORDS, named_as_id, words_of
from pcut_tables.kinds.distances import as_distances, numbers_in
from pcut_tables.kinds.node_labels import by_name, of_sources
from pcut_tables.limits import ReadLimits
from pcut_tables.settings import Settings
from pcut_tables.stored import as_ids
from pcut_tables.table import Matrix, Table
from pcut_tables.wording import count, name_all, name_rows, quote

ENDS = [
    re.compile(r"(?i)(?:source|src|from|start|sender)(?:[ _.-]?(?:node|id|name))*"),
    re.compile(r"(?i)(?:target|dst|dest|destination|to|end|receiver)(?:[ _.-]?(?:node|id|name))*"),
]
WEIGHT = re.compile(r"(?i)w|wt|n|value|freq\w*|.*(?:weight|count|strength|score|similarity)s?")
NO_WEIGHTS = {*DATE_WORDS, "year", "type", "kind", "key", "distance", "length", "cost"}
LEAST_MATRIX_NODES = 5  # A smaller square table is more likely a few edges.


def has_edge_for_header(table: Table) -> bool:
    """Among names, the first edge looks like a header. Its ends give it away by coming again."""
    if table.delimiter is None or table.header is None or _is_adjacency(table):
        return False
    names = pa.array(table.names[:2], TEXT)
    return not ENDS[0].fullmatch(table.names[0]) and any(
        pc.any(pc.is_in(as_ids(cells).cast(TEXT), names)).as_py() for cells in table.columns[:2]
    )


def _is_adjacency(table: Table) -> bool:
    if table.n_rows < LEAST_MATRIX_NODES or any(map(ENDS[0].fullmatch, table.names)):
        return False
    return len(table.columns) - table.n_rows in (0, 1, 2)


def as_nodes(table: Table, settings: Settings, limits: ReadLimits) -> Table:
    """The nodes are in the order in which the edges first name them."""
    if table.matrix is not None:
        return replace(table, matrix=Matrix("edges", table.matrix.rows), is_whole=False)
    if _is_adjacency(table):
        nodes = as_distances(table, settings)
        assert nodes.matrix is not None
        nodes.matrix = Matrix(
            "edges", sparse.csr_array(np.nan_to_num(nodes.matrix.rows, posinf=np.inf))
        )
        return nodes
    source, target, weight, notices = _edge_columns(table, settings)
    names, starts, ends = _numbered(table, source, target)
    limits.check_memory(200 * table.n_rows)
    is_edge, weights = (starts >= 0) & (ends >= 0), np.ones(table.n_rows)
    if weight is not None:
        reading = Reading(settings, settings.decimal or guess_decimal_mark(table)[0], True)
        weights = numbers_in(table, weight, reading)
        if len(rows := np.flatnonzero(is_edge & ~((weights >= 0) & (weights < np.inf)))):
            raise InputError(
                "invalid_edges",
                f"Column {quote(table.names[weight])} has a weight that is missing, negative or "
                f"infinite in {name_rows(rows)}. Correct it, or exclude the column.",
            )
    if len(rows := np.flatnonzero(~is_edge)):
        detail = f"An end is missing in {name_rows(rows)}, so no edge was made there."
        notices.append(Notice("edges_incomplete", detail))
    # Repeats are summed from the lightest up, so that their order does not matter.
    edges = np.flatnonzero(is_edge)[np.argsort(weights[is_edge], kind="stable")]
    pairs, repeats = np.unique(starts[edges] * len(names) + ends[edges], return_inverse=True)
    entries = np.bincount(repeats, weights[edges], len(pairs)), np.divmod(pairs, len(names))
    if n_repeats := len(edges) - len(pairs):
        detail = f"Edges that come again count as heavier: {count(n_repeats, 'row')} did."
        notices.append(Notice.note("edges_summed", detail))

    notices[:0] = [one for one in table.notices if one.code != "header_guessed" or table.header]
    nodes = Table(
        table.format, [pa.chunked_array([names])], [settings.id_column or "node"], notices
    )
    nodes.index, nodes.delimiter, nodes.is_whole = [0], table.delimiter, False
    nodes.matrix = Matrix("edges", sparse.csr_array(entries, (len(names),) * 2))
    if settings.label_column is not None:
        at = table.find(settings.label_column, "label_column")
        nodes.columns.append(of_sources(table.columns[at], starts, names))
        nodes.header = [settings.id_column or "node", table.names[at]]
    if (labels := table.labels) is not None and table.labelled_nodes is not None:
        nodes.labels = by_name(labels, table.labelled_nodes, names)
    elif labels is not None:
        nodes.labels = of_sources(labels, starts, names) if len(labels) == len(starts) else labels
    return nodes


def _edge_columns(table: Table, settings: Settings) -> tuple[int, int, int | None, list[Notice]]:
    """As `columns` has them, or else as they are named, or else as they stand."""
    taken = table.find_all(settings.exclude, "exclude") | set(table.index)
    if settings.label_column is not None:
        taken.add(table.find(settings.label_column, "label_column"))
    weight = table.find(settings.weight_column, "weight_column") if settings.weight_column else None
    free = [at for at in range(len(table.columns)) if at not in taken and at != weight]
    if settings.columns:
        free = [table.find(name, "columns") for name in settings.columns]
    named = [next((at for at in free if end.fullmatch(table.names[at])), -1) for end in ENDS]
    ends = free[:2] if -1 in named or settings.columns else named
    lacks_one = not settings.columns and any(table.names[at].lower() == "weight" for at in ends)
    if (
        len(set(ends)) < 2
        or lacks_one
        or any(pa.types.is_nested(table.columns[at].type) for at in ends)
    ):
        raise InputError(
            "invalid_edges",
            "With input=edges, the table needs a column of sources and one of targets, and may "
            f"have one of weights. It has {name_all(table.names)}.",
        )
    rest = [at for at in free if at not in ends]
    if weight is None:
        weight = next((at for at in rest if WEIGHT.fullmatch(table.names[at])), None)
    if weight is None and len(rest) == 1 and (settings.columns or _may_weigh(table, rest[0])):
        weight = rest[0]
    first, second = (quote(table.names[at]) for at in ends)
    unused = [table.names[at] for at in rest if at != weight]
    summary = (
        f"Each row is an edge between {first} and {second}, "
        + ("all of one weight" if weight is None else f"weighted by {quote(table.names[weight])}")
        + f", without regard to {name_all(unused)}" * bool(unused)
        + "."
    )
    advice = "To choose, list the source, the target and any weight in columns."
    return ends[0], ends[1], weight, [Notice.note("edge_columns", summary, advice)]


def _may_weigh(table: Table, at: int) -> bool:
    name, cells = table.names[at], table.columns[at][:1000]
    if named_as_id(name) or NO_WEIGHTS & set(words_of(name)) or pa.types.is_nested(cells.type):
        return False
    # Not words, dates or Unix times.
    number = r"^\d{0,8}(?:[.,]\d+)?(?:[eE][-+]?\d+)?$"
    return bool(pc.all(pc.match_substring_regex(as_text(cells), number)).as_py())


def _numbered(table: Table, source: int, target: int) -> tuple[pa.Array, np.ndarray, np.ndarray]:
    """The nodes' names, and each row's ends among those, or -1."""
    sides = [as_ids(table.columns[at]) for at in (source, target)]
    if sides[0].type != sides[1].type:
        sides = [side.cast(TEXT) for side in sides]
    both = pa.concat_arrays(sides).take(np.arange(2 * table.n_rows).reshape(2, -1).T.ravel())
    if is_text(both):
        both = pc.if_else(pc.equal(both, ""), None, both)
    coded = both.dictionary_encode()
    codes = coded.indices.fill_null(-1).to_numpy().astype(np.int64)
    if not len(coded.dictionary):
        raise InputError("invalid_edges", "No row names a node.")
    return coded.dictionary, codes[::2], codes[1::2]
