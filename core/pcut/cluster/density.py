"""The groups that density valleys part, as rank-modulated graphs propose them.

These are the only proposals that can hold a cluster of any shape, or of 30 rows beside 30,000.
"""

import math

import numpy as np

from pcut.cluster.borders import DEEPEST_VALLEY, Border, Clusters
from pcut.cluster.geometry import Geometry
from pcut.cluster.grid import Graph
from pcut.graph import FAMILIES
from pcut.graph.affinity import affinities, fitted_degree
from pcut.graph.louvain import louvain
from pcut.graph.partitions import common_refinement, settled
from pcut.hierarchy.aggregate import AggregateGraph

# Modularity's resolution is the number of nodes over this, within these bounds.
NODES_PER_RESOLUTION, RESOLUTIONS = 60, (10, 20)
# It is raised to K only if that leaves fewer micro-clusters than this for each cluster.
LEAST_PER_CLUSTER = 3


def micro_clusters(geometry: Geometry, graph: Graph, random: np.random.Generator) -> np.ndarray:
    """Many more than there are groups, by Louvain's method. May raise SolveError."""
    neighborhood, options = geometry.neighborhood, geometry.dataset.options
    k, n_clusters = fitted_degree(graph.k, neighborhood), options.n_clusters or 0
    edges = FAMILIES[options.graph].edges(neighborhood, k, graph.lam)
    adjacency = affinities(edges, neighborhood, k, geometry.tuning)
    resolution = float(np.clip(neighborhood.n_nodes / NODES_PER_RESOLUTION, *RESOLUTIONS))
    labels = louvain(adjacency, resolution, random)
    if n_clusters > resolution and labels.max() < LEAST_PER_CLUSTER * n_clusters:
        return louvain(adjacency, n_clusters, random)
    return labels


def density_groups(geometry: Geometry, labels: np.ndarray) -> np.ndarray:
    """What is left of a finer partition when only the borders in valleys stand."""
    heaps = np.cumsum(geometry.heaps) * geometry.heaps
    clusters = Clusters(geometry, common_refinement([labels, heaps]))
    clusters.merge_unless(_is_in_a_valley)
    return clusters.labels()


def majority_groups(geometry: Geometry, partitions: list[np.ndarray]) -> np.ndarray:
    """The borders that most of the partitions draw, and that still stand once they have settled."""
    common = AggregateGraph(geometry.adjacency, common_refinement(partitions), geometry.weights)
    # For each cluster, its rows in each cluster of each partition.
    votes = [
        {(at, int(labels[members[0]])): rows for at, labels in enumerate(partitions)}
        for members, rows in zip(common.members, common.sizes, strict=True)
    ]

    def are_mostly_together(first: int, second: int) -> bool:
        one, other = votes[first], votes[second]
        pairs = sum(one[key] * other[key] for key in one.keys() & other)
        if pairs <= common.sizes[first] * common.sizes[second] * len(partitions) / 2:
            return False
        votes.append({key: one.get(key, 0) + other.get(key, 0) for key in one | other})
        return True

    common.agglomerate(are_mostly_together)
    return density_groups(geometry, settled(geometry.adjacency, common.labels()))


def _is_in_a_valley(border: Border) -> bool:
    tuning = border.geometry.tuning
    distance = min(max(border.distance, tuning.distance_bounds[0]), tuning.distance_bounds[1])
    leak = (border.conductance / tuning.usual_conductance + 1e-6) ** tuning.conductance_power
    needed = (distance / tuning.usual_distance) ** 2 / leak
    if needed <= DEEPEST_VALLEY:  # Most pairs are so close that no valley need be measured.
        return False
    # More nodes give chance more tries.
    tries = math.log(len(border.geometry.weights), tuning.nodes_per_error) - 1
    errors = max(tuning.least_errors, tries)
    if border.geometry.is_thin:  # There a border can wind its way through the chance gaps.
        needed = min(needed, tuning.thin_valley)
        return (
            border.edge_density() < tuning.thin_valley and border.depth(tuning.thin_errors) < needed
        )
    return border.depth(errors) < needed and border.depth(errors + tuning.further_errors) < 1
