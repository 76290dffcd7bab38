"""Count the rows in the clusters of every partition that the sweep made."""

from collections.abc import Callable

import numpy as np

from pcut.graph.partitions import common_refinement
from pcut.nodes.voting import vote, vote_weights
from pcut.pipeline import storage
from pcut.pipeline.problem import Problem
from pcut.pipeline.records import Attempt, Tally
from pcut.pipeline.stages.sweep import cluster_count, swept_candidates
from pcut.slots import Written


def tally_block(block: int, problem: Problem, tick: Callable[[int], None]) -> Written:
    partitions, n_clusters = _partitions(problem, swept_candidates(problem)), cluster_count(problem)
    if not partitions:
        return storage.TALLY.write(Tally({}), block)
    voters = storage.OUTER_VOTERS.read(problem.values, block)
    first = problem.facts.n_sampled + sum(problem.facts.blocks[:block])
    rows = _unlabelled_rows(problem, first, len(voters.indices))
    # Where every partition keeps a point's voters together, no vote is needed.
    pieces = common_refinement(list(partitions.values()))[voters.indices]
    is_split = (pieces != pieces[:, :1]).any(axis=1)
    settled = np.bincount(voters.indices[~is_split, 0], rows[~is_split], len(problem.nodes.counts))
    indices, rows = voters.indices[is_split].astype(np.int32), rows[is_split]
    weights = vote_weights(voters.distances[is_split])
    sizes = {}
    for name, labels in partitions.items():
        voted = np.bincount(vote(indices, weights, labels), rows, n_clusters)
        sizes[name] = (voted + np.bincount(labels, settled, n_clusters)).astype(int).tolist()
        tick(len(is_split) * len(sizes) // len(partitions))
    return storage.TALLY.write(Tally(sizes), block)


def cluster_sizes(problem: Problem, attempts: list[Attempt]) -> dict[str, list[int]]:
    """Over all rows: those of the sample, those with a given label, and the blocks' tallies."""
    n_clusters, n_sampled = cluster_count(problem), problem.facts.n_sampled
    rows = _unlabelled_rows(problem, 0, n_sampled)
    given = np.zeros(n_clusters, int)
    if problem.has_labels:
        known = storage.KNOWN.read(problem.values)
        given = problem.count_rows(known[known >= 0], n_clusters, known >= 0)
    tallies = [storage.TALLY.read(problem.values, block) for block in range(problem.n_blocks)]
    sizes = {}
    for name, labels in _partitions(problem, attempts).items():
        sampled = np.bincount(labels[:n_sampled], rows, n_clusters).astype(int)
        sizes[name] = (given + sampled + sum(np.array(one.sizes[name]) for one in tallies)).tolist()
    return sizes


def _partitions(problem: Problem, attempts: list[Attempt]) -> dict[str, np.ndarray]:
    names = [attempt.partition for attempt in attempts if attempt.partition]
    return {name: storage.PARTITION.read(problem.values, name) for name in names}


def _unlabelled_rows(problem: Problem, first: int, n_points: int) -> np.ndarray:
    """How many lie at each of these points."""
    places = storage.PLACES.read(problem.values)
    wanted = (places >= first) & (places < first + n_points)
    if problem.has_labels:
        wanted &= storage.KNOWN.read(problem.values) < 0
    return problem.count_rows(places[wanted] - first, n_points, wanted)
