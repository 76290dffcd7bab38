"""The families of methods that propose partitions, each for a ladder of cluster counts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcut.errors import SolveError
from pcut.graph import FAMILIES, rounding
from pcut.graph.affinity import affinities, fitted_degree
from pcut.graph.grid import Graph, diagonal
from pcut.graph.louvain import louvain
from pcut.graph.partitions import renumbered
from pcut.graph.spectral import spectrum
from pcut.graph.weights import rmd_graph
from pcut.linalg.kmeans import kmeans
from pcut.linalg.mixture import Covariance, Mixture
from pcut.nodes.geometry import Geometry
from pcut.options import Options

LADDER = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 19, 24, 30)
RESOLUTIONS = (0.1, 0.25, 0.5, 1, 2, 4)
MICRO_RESOLUTION = 10
LEAST_NODES_PER_CLUSTER, MOST_MODEL_CLUSTERS, MOST_FITTED = 8, 40, 2500
# A mixture is fitted on at most so many components, and on one for each so many points.
COMPONENTS: dict[Covariance, tuple[int, int]] = {"tied": (30, 8), "full": (12, 20)}
UNSOLVED = (SolveError, np.linalg.LinAlgError)


class Proposal(NamedTuple):
    family: str  # micro, spectral, louvain, kmeans, tied or full.
    labels: np.ndarray


class Proposer(NamedTuple):
    """A share of the proposing that needs nothing from the others, and so can be a batch."""

    kind: str
    graph: Graph | None = None
    part: int = 0  # Which half of the ladder.


def proposers(options: Options) -> list[Proposer]:
    """The dearest first, so that workers finish together."""
    graphs = [Proposer("micro", graph) for graph in diagonal(options)]
    return [Proposer("graph_cuts"), *graphs, Proposer("models", part=0), Proposer("models", part=1)]


def propose(geometry: Geometry, proposer: Proposer) -> list[Proposal]:
    """May raise one of `UNSOLVED`."""
    options = geometry.dataset.options
    random = np.random.default_rng([options.seed, proposers(options).index(proposer)])
    if proposer.graph:
        return [Proposal("micro", _micro_clusters(geometry, proposer.graph, random))]
    if proposer.kind == "models":
        found = _models(geometry, _ladder(geometry)[proposer.part :: 2], random)
    else:
        found = _graph_cuts(geometry, _ladder(geometry), random)
    return [Proposal(family, renumbered(labels)) for family, labels in found]


def _micro_clusters(geometry: Geometry, graph: Graph, random: np.random.Generator) -> np.ndarray:
    """Many more than there are groups, by Louvain's method on a rank-modulated graph."""
    neighborhood, options = geometry.neighborhood, geometry.dataset.options
    k = fitted_degree(graph.k, neighborhood)
    edges = FAMILIES[options.graph].edges(neighborhood, k, graph.lam)
    adjacency = affinities(edges, neighborhood, k, geometry.tuning)
    return louvain(adjacency, max(MICRO_RESOLUTION, (options.n_clusters or 0) / 2), random)


def _ladder(geometry: Geometry) -> list[int]:
    n_nodes, given = len(geometry.weights), geometry.dataset.options.n_clusters or 0
    counts = {count for count in LADDER if count <= max(4, n_nodes // LEAST_NODES_PER_CLUSTER)}
    counts |= {given} if 1 < given <= MOST_MODEL_CLUSTERS else set()
    return sorted(count for count in counts if count < n_nodes)


def _models(
    geometry: Geometry, ladder: list[int], random: np.random.Generator
) -> Iterator[Proposal]:
    """k-means, and the mixtures that it starts. A tied covariance learns its own metric."""
    points, mixtures = geometry.components, {}
    for covariance, (most, points_each) in COMPONENTS.items():
        leading = points[:, : max(2, min(most, len(points) // points_each))]
        mixtures[covariance] = Mixture(leading, geometry.weights, covariance)
    for count in ladder:
        fitted = _some(len(points), random)
        labels = _kmeans(points, fitted, count, random, starts=3)
        yield Proposal("kmeans", labels)
        for covariance, mixture in mixtures.items():
            yield Proposal(covariance, mixture.labels(labels, fitted))


def _graph_cuts(
    geometry: Geometry, ladder: list[int], random: np.random.Generator
) -> Iterator[Proposal]:
    """Louvain's method at coarse resolutions, and spectral clustering from one set of vectors."""
    for resolution in RESOLUTIONS:
        yield Proposal("louvain", louvain(geometry.adjacency, resolution, random))
    if not ladder:
        return
    neighborhood, k = geometry.neighborhood, geometry.neighborhood.baseline_neighbors
    lam = geometry.tuning.affinity_lambda
    adjacency = rmd_graph(neighborhood, k, lam, "adaptive", 1.5, rounding.ONE_WAY_WEIGHT)
    wanted = min(ladder[-1] + rounding.SPARE_VECTORS, neighborhood.n_nodes)
    try:
        found = spectrum(adjacency, wanted, "ncut", random, tolerance=rounding.TOLERANCE)
    except UNSOLVED:
        return  # The other families are enough to judge by.
    for count in ladder:
        vectors = rounding.diffusion_map(found, count)
        fitted = _some(len(vectors), random)
        yield Proposal("spectral", _kmeans(vectors, fitted, count, random, starts=2))


def _some(n_nodes: int, random: np.random.Generator) -> slice:
    stride = -(-n_nodes // MOST_FITTED)
    return slice(random.integers(stride), None, stride)


def _kmeans(
    points: np.ndarray, fitted: slice, count: int, random: np.random.Generator, starts: int
) -> np.ndarray:
    """Each point's nearest centre, of those that k-means finds among the `fitted` ones."""
    labels = renumbered(kmeans(points[fitted], count, random, starts))
    members = labels == np.arange(labels.max() + 1)[:, None]
    centers = members.astype(float) @ points[fitted] / np.bincount(labels)[:, None]
    return renumbered(((centers**2).sum(axis=1) / 2 - points @ centers.T).argmin(axis=1))
