"""Divide the nodes into many more pieces than there are groups, by Louvain's method."""

import numpy as np

from pcut.cluster.grid import Graph
from pcut.cluster.ties import fitted_degree, ties
from pcut.graph import FAMILIES
from pcut.graph.edges import Neighborhood
from pcut.graph.louvain import louvain
from pcut.options import Options

# Modularity's resolution is the number of nodes over this, within these bounds.
PIECE_SCALE = 60
RESOLUTIONS = 10, 20
# It is raised to K only if that leaves fewer pieces than this, since many are slow to join.
PIECES_PER_CLUSTER = 3


def propose_pieces(
    neighborhood: Neighborhood, graph: Graph, options: Options, random: np.random.Generator
) -> np.ndarray:
    """Each node's piece. May raise SolveError."""
    k = fitted_degree(graph.k, neighborhood)
    edges = FAMILIES[options.graph].edges(neighborhood, k, graph.lam)
    resolution = float(np.clip(neighborhood.n_nodes / PIECE_SCALE, *RESOLUTIONS))
    adjacency, n_clusters = ties(edges, neighborhood, k), options.n_clusters or 0
    pieces = louvain(adjacency, resolution, random)
    if n_clusters > resolution and pieces.max() < PIECES_PER_CLUSTER * n_clusters:
        return louvain(adjacency, n_clusters, random)
    return pieces
