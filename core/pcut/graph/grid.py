"""The graphs of a sweep, and how they are dealt into batches."""

import itertools
from typing import NamedTuple

from pcut.options import Options

# A batch is at most a few seconds of work, counted in edges solved.
BATCH_EDGES = 6_000_000
# Less work than this is not worth the cost of a task.
LEAST_BATCH_EDGES = 100_000
# Even a sparse graph costs as much as this many edges a node.
OVERHEAD_DEGREE = 30
# A sweep is cut at least this fine, so that workers finish together.
WANTED_BATCHES = {"paper": 24, "auto": 2}


class Graph(NamedTuple):
    k: int
    lam: float
    sigma_scale: float


def graphs(options: Options) -> list[Graph]:
    """Dearest first. Graphs that share their edges stand together, from wide σ to narrow."""
    assert options.neighbors and options.lambdas and options.sigma_scales, "options are resolved"
    axes = options.neighbors[::-1], options.lambdas[::-1], options.sigma_scales[::-1]
    return list(itertools.starmap(Graph, itertools.product(*axes)))


def diagonal(options: Options) -> list[Graph]:
    """Of the grid, dearest first: the more neighbours, the more the ranks modulate them."""
    assert options.neighbors and options.lambdas and options.sigma_scales, "options are resolved"
    degrees, lambdas = options.neighbors[::-1], options.lambdas
    count = max(len(degrees), len(lambdas))
    return [
        Graph(
            degrees[at * len(degrees) // count],
            lambdas[at * len(lambdas) // count],
            options.sigma_scales[0],
        )
        for at in range(count)
    ]


def deepest_degree(options: Options) -> int:
    """How far the one neighbour search must go."""
    assert options.neighbors and options.lambdas and options.baseline_neighbors
    deepest = round(max(options.neighbors) * (2 - min(options.lambdas)))
    if options.preset == "paper":
        return max(deepest, options.baseline_neighbors)
    return max(deepest, 2 * options.baseline_neighbors)  # Its baseline is rank-modulated.


def batch_sizes(dealt: list[Graph], options: Options, n_nodes: int, dense: bool) -> list[int]:
    """The number of graphs in each batch. It never depends on the workers, so labels don't."""
    effort = n_nodes * max(1.0, min(options.n_clusters or 8, 30) / 4)
    extra = n_nodes / 4 if dense or options.method == "gtam" else 0
    costs = [
        effort * (min(graph.k, n_nodes) + min(extra, 2000) + OVERHEAD_DEGREE) for graph in dealt
    ]
    target = min(max(sum(costs) / WANTED_BATCHES[options.preset], LEAST_BATCH_EDGES), BATCH_EDGES)
    sizes: list[int] = []
    filled = 0.0
    for cost in costs:
        if not sizes or filled + cost / 2 > target:
            sizes.append(0)
            filled = 0.0
        sizes[-1] += 1
        filled += cost
    return sizes
