"""Divide the nodes into many more pieces than there are groups."""

import numpy as np
from scipy.sparse import csgraph

from pcut.graphs import FAMILIES
from pcut.graphs.edges import Neighborhood
from pcut.job.grid import Graph, graphs
from pcut.options import Options

NODES_PER_PIECE = 8
MOST_CENTERS = 400


def piece_graphs(options: Options) -> list[Graph]:
    """The graphs that propose pieces."""
    return graphs(options)[:1]


def propose_pieces(
    neighborhood: Neighborhood,
    weights: np.ndarray,
    graph: Graph,
    options: Options,
    random: np.random.Generator,
) -> np.ndarray:
    """Each node's piece: the nearest along the graph of some random centres.

    `weights` are the rows that each node stands for. May raise SolveError.
    """
    edges = FAMILIES[options.graph].edges(neighborhood, graph.k, graph.lam)
    lengths, n_nodes = edges.adjacency(edges.lengths), neighborhood.n_nodes
    n_centers = min(MOST_CENTERS, n_nodes // NODES_PER_PIECE + 1)
    centers = random.choice(n_nodes, n_centers, replace=False, p=weights / weights.sum())
    nearest = csgraph.dijkstra(lengths, indices=centers, return_predecessors=True, min_only=True)[2]
    return np.where(nearest >= 0, nearest, n_nodes + csgraph.connected_components(lengths)[1])
