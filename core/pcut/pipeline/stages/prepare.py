"""The `prepare` stage: choose the nodes, and find every point's nearest among them."""

from collections.abc import Callable

import numpy as np

from pcut.neighbors.ranks import mean_distances
from pcut.neighbors.remoteness import chances, remoteness
from pcut.neighbors.search import in_metric, nearest, nearest_others
from pcut.nodes.voting import VOTERS
from pcut.pipeline import storage
from pcut.pipeline.problem import Problem
from pcut.pipeline.records import Lists, Nodes
from pcut.pipeline.sizing import NODE_COMPARED, OUTER_COMPARED, even_parts
from pcut.slots import Written


def measure_remoteness(block: int, problem: Problem, tick: Callable[[int], None]) -> Written:
    points = in_metric(storage.OUTER_POINTS.read(problem.values, block), problem.options.metric)
    return storage.REMOTENESS.write(remoteness(points, _sample_points(problem)), block)


def choose_nodes(problem: Problem, tick: Callable[[int], None]) -> Written:
    """The sample, and some of the outer points that it explains worst."""
    nodes, facts = problem.sample_as_nodes(), problem.facts
    sample, blocks = _sample_points(problem), range(problem.n_blocks)
    remote = [storage.REMOTENESS.read(problem.values, block) for block in blocks]
    share = float(nodes.counts.sum() / nodes.weights.sum())
    raised = chances(np.concatenate([remoteness(sample, sample), *remote]), len(sample), share)
    draws = np.random.default_rng([problem.options.seed, 1]).random(len(raised), np.float32)
    rows = problem.count_rows(storage.PLACES.read(problem.values), len(raised))
    is_added = (draws * (1 - share) < raised - np.float32(share)) & (rows > 0)
    is_added[: len(sample)] = False
    in_blocks = np.split(is_added, np.cumsum([len(sample), *facts.blocks]))[1:]
    added = [storage.OUTER_POINTS.read(problem.values, at)[in_blocks[at]] for at in blocks]
    counts = np.r_[nodes.counts, rows[is_added]].astype(np.int32)
    weights = counts / np.r_[raised[: len(sample)], raised[is_added]].astype(float)
    return storage.NODES.write(Nodes(np.concatenate(added), counts, weights))


def _sample_points(problem: Problem) -> np.ndarray:
    return in_metric(storage.SAMPLE_POINTS.read(problem.values), problem.options.metric)


def search_shard(shard: int, problem: Problem, tick: Callable[[int], None]) -> Written:
    nodes = problem.node_points()
    sizes = even_parts(len(nodes), len(problem.facts.shards))
    rows = range(sum(sizes[:shard]), sum(sizes[: shard + 1]))
    compared = NODE_COMPARED if problem.facts.approximate else None
    lists = Lists(*nearest_others(nodes, rows, problem.facts.depth, tick, compared))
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
    compared = OUTER_COMPARED if problem.facts.approximate else None
    indices, distances = nearest(points, problem.node_points(), max(depth, VOTERS), tick, compared)
    copies = np.zeros(len(points), int)
    sparseness = mean_distances(indices, distances, problem.nodes.counts, copies, depth)
    return Lists(indices[:, :VOTERS], distances[:, :VOTERS]), sparseness
