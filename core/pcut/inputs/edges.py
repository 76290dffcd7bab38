"""A graph that the user gives. Its nodes are the rows, and no points are made of them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pcut.errors import InputError, Notice
from pcut.inputs.base import Input
from pcut.slots import Values


@dataclass(frozen=True)
class Edges(Input):
    kind = "edges"

    adjacency: sparse.sparray
    order: np.ndarray | None = None  # If the nodes have an order of their own, such as by name.

    def graph(self) -> tuple[sparse.csr_array, np.ndarray, list[Notice]]:
        """Symmetric and without loops, and each row's node in it."""
        graph, notices = _undirected(self.adjacency)
        order = np.arange(graph.shape[0]) if self.order is None else self.order
        graph = graph[order][:, order]
        graph.sort_indices()
        return graph, np.argsort(order).astype(np.int32), notices

    def features(self, values: Values) -> np.ndarray:
        raise cannot_predict()


def cannot_predict() -> InputError:
    return InputError(
        "cannot_predict",
        "A graph's nodes have no features by which to place new ones, and new edges change the "
        "communities. Cluster the larger graph, perhaps with these labels as partial ones.",
    )


def _undirected(adjacency: sparse.sparray) -> tuple[sparse.csr_array, list[Notice]]:
    """An edge that is given in both directions counts once, with the larger of its weights."""
    if adjacency.shape[0] != adjacency.shape[1]:
        raise InputError(
            "invalid_edges",
            "With input=edges, a matrix must have a row and a column for each node. This has "
            f"{adjacency.shape[0]:,} rows and {adjacency.shape[1]:,} columns.",
        )
    graph, notices = sparse.csr_array(adjacency, dtype=np.float64), []
    if not ((graph.data >= 0) & (graph.data < np.inf)).all():
        raise InputError("invalid_edges", "An edge's weight cannot be negative, NaN or infinite.")
    if n_loops := np.count_nonzero(graph.diagonal()):
        detail = f"Edges from a node to itself were left out: {n_loops:,} of the nodes had one."
        notices.append(Notice.note("loops_left_out", detail))
    graph = sparse.csr_array(sparse.triu(graph, 1) + sparse.tril(graph, -1))
    graph.eliminate_zeros()
    if not graph.nnz:
        raise InputError("invalid_edges", "No edge joins two different nodes.")
    if graph.multiply(graph.T).nnz and (graph != graph.T).nnz:
        detail = "Edges have no direction here. Of two between the same nodes, the heavier counts."
        notices.append(Notice.note("directions_ignored", detail))
    graph = sparse.csr_array(graph.maximum(graph.T))
    if n_alone := np.count_nonzero(np.diff(graph.indptr) == 0):
        detail = f"{n_alone:,} of the nodes have no edge to another, and were kept together."
        notices.append(Notice("isolated_nodes", detail))
    return graph, notices
