"""The `prepare` stage: choose the nodes, and find every point's nearest among them."""

from collections.abc import Callable

import numpy as np

from pcut.job import storage
from pcut.job.problem import Problem
from pcut.job.records import Lists
from pcut.job.storage import Written
from pcut.readout.extension import VOTERS
from pcut.space.neighbors import in_metric, nearest, nearest_others
from pcut.space.ranks import mean_distances


def choose_nodes(problem: Problem, tick: Callable[[int], None]) -> Written:
    return storage.NODES.write(problem.sample_as_nodes())


def search_shard(shard: int, problem: Problem, tick: Callable[[int], None]) -> Written:
    nodes = problem.node_points()
    sizes = even_parts(len(nodes), len(problem.facts.shards))
    rows = range(sum(sizes[:shard]), sum(sizes[: shard + 1]))
    lists = Lists(*nearest_others(nodes, rows, problem.facts.depth, tick))
    return storage.SHARD_LISTS.write(lists, shard)


def search_block(block: int, problem: Problem, tick: Callable[[int], None]) -> Written:
    voters, sparseness = find_voters(
        problem, storage.OUTER_POINTS.read(problem.values, block), tick
    )
    voters = Lists(storage.compact(voters.indices), voters.distances.astype(np.float32))
    return storage.OUTER_VOTERS.write(voters, block) | storage.OUTER_SPARSENESS.write(
        sparseness, block
    )


def find_voters(
    problem: Problem, points: np.ndarray, tick: Callable[[int], None] = lambda done: None
) -> tuple[Lists, np.ndarray]:
    """For points outside the sample: their nearest nodes, and their η."""
    depth = problem.options.baseline_neighbors or VOTERS
    points = in_metric(points, problem.options.metric)
    indices, distances = nearest(points, problem.node_points(), max(depth, VOTERS), tick)
    copies = np.zeros(len(points), int)
    sparseness = mean_distances(indices, distances, problem.nodes.counts, copies, depth)
    return Lists(indices[:, :VOTERS], distances[:, :VOTERS]), sparseness


def even_parts(total: int, parts: int) -> list[int]:
    return [total // parts + (part < total % parts) for part in range(parts)]
