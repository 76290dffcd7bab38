"""A graph that the user gives. Its nodes are the rows."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pcut.errors import InputError, Notice, Remedy
from pcut.inputs.base import Input
from pcut.inputs.distances import Distances
from pcut.options import EdgeValues
from pcut.slots import Values

LEAST_NEGATIVE = 10  # Fewer negative weights are taken for mistakes.
# Distances or signed weights place the nodes as points, if they are known for this share of pairs.
LEAST_PAIRS = 0.1
MOST_COMPLETED_NODES = 1000  # To fill in the other pairs takes cubic time.
WEAKEST_WEIGHT = 1e-4


@dataclass(frozen=True)
class Edges(Input):
    kind = "edges"

    adjacency: sparse.sparray
    order: np.ndarray | None = None  # If the nodes have an order of their own, such as by name.

    def undirected(self, meaning: EdgeValues) -> tuple[sparse.csr_array, list[Notice]]:
        """Symmetric and without loops."""
        graph, notices = _checked(self.adjacency, meaning)
        if n_loops := np.count_nonzero(graph.diagonal()):
            detail = f"Edges from a node to itself were left out: {n_loops:,} of the nodes had one."
            notices.append(Notice.note("loops_left_out", detail))
        graph = sparse.csr_array(sparse.triu(graph, 1) + sparse.tril(graph, -1))
        graph.eliminate_zeros()
        if not graph.nnz:
            raise InputError("invalid_edges", "No edge joins two different nodes.")
        if graph.multiply(graph.T).nnz and (graph != graph.T).nnz:
            rule = "the heavier" if meaning == "similarity" else "their mean"
            detail = f"Edges have no direction here. Of two between the same nodes, {rule} counts."
            notices.append(Notice.note("directions_ignored", detail))
        if meaning == "similarity":
            return sparse.csr_array(graph.maximum(graph.T)), notices
        is_given = (graph != 0).astype(float)
        return sparse.csr_array((graph + graph.T) * (is_given + is_given.T).power(-1)), notices

    def features(self, values: Values) -> np.ndarray:
        raise cannot_predict()


def as_distances(graph: sparse.csr_array, meaning: EdgeValues) -> Distances | None:
    """The distances between all nodes, if an undirected graph's values give enough of them."""
    n_nodes = graph.shape[0]
    share = graph.nnz / (n_nodes * (n_nodes - 1))
    if meaning == "similarity" or share < (LEAST_PAIRS if n_nodes <= MOST_COMPLETED_NODES else 1):
        return None
    values = graph.toarray()
    if meaning == "signed":  # For correlations, this is the distance between standardised rows.
        values = np.sqrt(max(values.max(), -values.min()) - values)
    elif share < 1:
        values = np.where(values > 0, values, csgraph.shortest_path(graph))
    np.fill_diagonal(values, 0)
    return Distances(values)


def as_similarities(
    graph: sparse.csr_array, meaning: EdgeValues
) -> tuple[sparse.csr_array, list[Notice]]:
    graph, notices = graph.copy(), []
    if meaning == "distance":
        graph.data = np.exp(-((graph.data / graph.data.mean()) ** 2)).clip(WEAKEST_WEIGHT)
    elif (graph.data < 0).any():
        detail = "Few pairs of nodes have an edge, so a negative one counted the same as none."
        notices.append(Notice.note("negative_edges_left_out", detail))
        graph = _positive(graph)
    if n_alone := np.count_nonzero(np.diff(graph.indptr) == 0):
        detail = f"{n_alone:,} of the nodes have no edge to another, and were kept together."
        notices.append(Notice("isolated_nodes", detail))
    return graph, notices


def cannot_predict() -> InputError:
    return InputError(
        "cannot_predict",
        "A graph's nodes have no features by which to place new ones, and new edges change the "
        "communities. Cluster the larger graph, perhaps with these labels as partial ones.",
    )


def _checked(
    adjacency: sparse.sparray, meaning: EdgeValues
) -> tuple[sparse.csr_array, list[Notice]]:
    if adjacency.shape[0] != adjacency.shape[1]:
        raise InputError(
            "invalid_edges",
            "With input=edges, a matrix must have a row and a column for each node. This has "
            f"{adjacency.shape[0]:,} rows and {adjacency.shape[1]:,} columns.",
        )
    graph = sparse.csr_array(adjacency, dtype=np.float64)
    if not np.isfinite(graph.data).all():
        raise InputError("invalid_edges", "An edge's weight cannot be NaN or infinite.")
    if meaning == "signed" or not (n_negative := np.count_nonzero(graph.data < 0)):
        return graph, []
    advice = "If they mean that two nodes belong apart, set edge_values=signed."
    if meaning == "distance" or n_negative < LEAST_NEGATIVE:
        raise InputError("invalid_edges", f"Some edges' values are negative. {advice}")
    summary = f"{n_negative:,} edges have a negative weight, and were left out."
    remedy = Remedy("Use the negative edges", {"edge_values": "signed"})
    return _positive(graph), [Notice.warning("possible_signed", summary, advice, remedy)]


def _positive(graph: sparse.csr_array) -> sparse.csr_array:
    if not (positive := sparse.csr_array(graph.maximum(0))).nnz:
        raise InputError("invalid_edges", "No edge has a positive weight.")
    return positive
