"""A table of edges, or an adjacency matrix, as a table of nodes with their graph."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from pcut.errors import InputError, Notice
from pcut.interface import LEAST_NEGATIVE
from pcut_tables.base.cells import TEXT, is_text
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Matrix, Table
from pcut_tables.base.wording import count, name_rows, quote
from pcut_tables.columns.column import Reading
from pcut_tables.columns.decimal_mark import guess_decimal_mark
from pcut_tables.columns.encoding import as_ids
from pcut_tables.read.reshaping.distances import as_distances, numbers_in
from pcut_tables.read.reshaping.edge_columns import ENDS, edge_columns
from pcut_tables.read.reshaping.edge_hints import possible_bipartite, similar_names
from pcut_tables.read.reshaping.node_labels import by_name, of_sources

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
    if settings.bipartite and table.matrix is not None:
        detail = "bipartite=true takes a list of edges. Send a matrix without input=edges."
        raise InputError("invalid_settings", detail)
    if table.matrix is not None:
        return replace(table, matrix=Matrix("edges", table.matrix.rows), is_whole=False)
    if _is_adjacency(table) and not settings.bipartite:
        nodes = as_distances(table, settings)
        assert nodes.matrix is not None
        nodes.matrix = Matrix(
            "edges", sparse.csr_array(np.nan_to_num(nodes.matrix.rows, posinf=np.inf))
        )
        return nodes
    source, target, weight, notices = edge_columns(table, settings)
    names, starts, ends = _numbered(table, source, target, bool(settings.bipartite))
    notices += similar_names(names)
    if table.header and settings.bipartite is None:
        n_shared = len(np.intersect1d(starts[starts >= 0], ends))
        notices += possible_bipartite(table.names[source], table.names[target], n_shared)
    limits.check_memory(200 * table.n_rows)
    is_edge, weights = (starts >= 0) & (ends >= 0), np.ones(table.n_rows)
    if weight is not None:
        reading = Reading(settings, settings.decimal or guess_decimal_mark(table)[0], True)
        weights = numbers_in(table, weight, reading)
        _check_weights(weights, is_edge, table.names[weight], settings)
    if len(rows := np.flatnonzero(~is_edge)):
        detail = f"An end is missing in {name_rows(rows)}, so no edge was made there."
        notices.append(Notice("edges_incomplete", detail))
    # Repeats are summed from the lightest up, so that their order does not matter.
    edges = np.flatnonzero(is_edge)[np.argsort(weights[is_edge], kind="stable")]
    pairs, repeats = np.unique(starts[edges] * len(names) + ends[edges], return_inverse=True)
    sums, rule = np.bincount(repeats, weights[edges], len(pairs)), "count as heavier"
    if settings.edge_values == "distance":  # A distance of 0 is an edge too.
        sums, rule = (sums / np.bincount(repeats)).clip(1e-30), "count by their mean"
    entries = sums, np.divmod(pairs, len(names))
    if n_repeats := len(edges) - len(pairs):
        detail = f"Edges that come again {rule}: {count(n_repeats, 'row')} did."
        notices.append(Notice.note("edges_summed", detail))

    notices[:0] = [one for one in table.notices if one.code != "header_guessed" or table.header]
    nodes = Table(
        table.format, [pa.chunked_array([names])], [settings.id_column or "node"], notices
    )
    nodes.index, nodes.delimiter, nodes.is_whole = [0], table.delimiter, False
    nodes.overrides = {"id_column": settings.id_column or "node"}  # Even if they count up.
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


def _check_weights(weights: np.ndarray, is_edge: np.ndarray, name: str, settings: Settings) -> None:
    is_negative, advice = is_edge & (weights < 0), "Correct it, or exclude the column."
    is_wrong = is_edge & ~np.isfinite(weights)
    is_plain = settings.edge_values == "similarity"
    if settings.edge_values == "distance" or (is_plain and 0 < is_negative.sum() < LEAST_NEGATIVE):
        is_wrong |= is_negative
        if is_negative.any():
            advice = (
                "Correct it or, if it means that two nodes belong apart, set edge_values=signed."
            )
    if is_wrong.any():
        faults = "missing" if settings.edge_values == "signed" else "missing, negative"
        raise InputError(
            "invalid_edges",
            f"Column {quote(name)} has a weight that is {faults} or infinite in "
            f"{name_rows(np.flatnonzero(is_wrong))}. {advice}",
        )


def _numbered(
    table: Table, source: int, target: int, is_bipartite: bool
) -> tuple[pa.Array, np.ndarray, np.ndarray]:
    """The nodes' names, and each row's ends among those, or -1."""
    sides = [as_ids(table.columns[at]) for at in (source, target)]
    if is_bipartite:
        sides = [
            _of_kind(table.names[at], side)
            for at, side in zip((source, target), sides, strict=True)
        ]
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


def _of_kind(kind: str, names: pa.Array) -> pa.Array:
    names = names.cast(TEXT)
    return pc.if_else(pc.equal(names, ""), None, pc.utf8_replace_slice(names, 0, 0, f"{kind}:"))
