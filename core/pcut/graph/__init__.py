"""The graph families. A new one is a file and a line in `FAMILIES`."""

from collections.abc import Callable
from dataclasses import dataclass

from pcut.errors import Notice
from pcut.graph.b_matching import b_matching_edges, b_matching_notices
from pcut.graph.dense import MOST_NODES, complete_edges, epsilon_edges
from pcut.graph.edges import Edges, Neighborhood
from pcut.graph.rmd import rmd_edges
from pcut.options import Weights


@dataclass(frozen=True)
class GraphFamily:
    edges: Callable[[Neighborhood, int, float], Edges]  # Takes k and λ; may raise SolveError.
    modulated: bool = False  # Whether λ applies.
    weights: Weights | None = None  # The weights that define the family, if any do.
    max_nodes: int | None = None  # Set for a family that needs all n² distances.
    # What a user must be told, given the number of nodes and the grid's k.
    notices: Callable[[int, list[int]], list[Notice]] = lambda n_nodes, neighbors: []


FAMILIES: dict[str, GraphFamily] = {
    "rmd": GraphFamily(rmd_edges, modulated=True),
    "knn": GraphFamily(rmd_edges),
    "epsilon": GraphFamily(epsilon_edges, max_nodes=MOST_NODES),
    "full_rbf": GraphFamily(complete_edges, weights="rbf", max_nodes=MOST_NODES),
    "full_arbf": GraphFamily(complete_edges, weights="local", max_nodes=MOST_NODES),
    "b_matching": GraphFamily(b_matching_edges, max_nodes=MOST_NODES, notices=b_matching_notices),
}
