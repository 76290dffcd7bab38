"""The `select` stage: choose, grow the tree, give each outer point a leaf, and count the rows."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pcut.errors import InputError, NoFeasiblePartition
from pcut.graph.unreached import stray_seeds, unreached_nodes
from pcut.nodes.voting import VOTERS, vote_leaves
from pcut.pipeline import storage
from pcut.pipeline.hints import contradicted_rows
from pcut.pipeline.problem import Problem
from pcut.pipeline.records import Lists, Verdict
from pcut.pipeline.rows import outer_voters, row_leaves, unreached_rows
from pcut.pipeline.selection import (
    candidates_of,
    least_cut,
    rounded_down,
    smallest_share,
)
from pcut.pipeline.stages import judging, notices
from pcut.pipeline.stages.levels import baseline_cuts, level_verdict
from pcut.pipeline.stages.sweep import cluster_count, swept_candidates
from pcut.pipeline.stages.tally import cluster_sizes
from pcut.pipeline.storage import Written


def choose(problem: Problem, tick: Callable[[int], None]) -> Written:
    """With K given, the tree is grown around the best candidate. Without, it makes the choice."""
    if problem.facts.tree_chooses:
        tree, remarks, written = judging.found_tree(problem)
        fraction = problem.options.min_cluster_fraction or 0.0
        verdict = Verdict([], {}, fraction, None, remarks, has_tree=True)
        return storage.TREE.write(tree) | storage.CHOICE.write(verdict) | written

    verdict = _best_of_sweep(problem)
    names = [attempt.partition for attempt in verdict.candidates if attempt.id == verdict.selected]
    if not (problem.facts.mode == "partition" and names):
        return storage.CHOICE.write(verdict)
    tree, remarks, written = judging.tree_around(
        problem, storage.PARTITION.read(problem.values, names[0]).astype(np.int32)
    )
    verdict = replace(verdict, notices=verdict.notices + remarks, has_tree=True)
    return storage.TREE.write(tree) | storage.CHOICE.write(verdict) | written


def place_block(block: int, problem: Problem, tick: Callable[[int], None]) -> Written:
    if not storage.CHOICE.read(problem.values).has_tree:
        return {}
    leaves = vote_leaves(*outer_voters(problem, block), storage.TREE.read(problem.values))
    return storage.OUTER_LEAVES.write(storage.compact(leaves), block)


def conclude(problem: Problem, tick: Callable[[int], None]) -> Written:
    verdict, neighborhood = storage.CHOICE.read(problem.values), problem.neighborhood
    voters = Lists(
        neighborhood.indices[:, :VOTERS].copy(), neighborhood.distances[:, :VOTERS].copy()
    )
    written = storage.NODE_VOTERS.write(voters)
    written |= storage.NODE_SPARSENESS.write(neighborhood.sparseness)
    if verdict.has_tree:
        tree = storage.TREE.read(problem.values)
        leaf_sizes = problem.count_rows(row_leaves(problem, tree), tree.n_leaves)
        if problem.facts.tree_chooses:
            cuts = partial(baseline_cuts, problem.dataset)
            written |= level_verdict(tree, leaf_sizes, cuts, verdict.fraction, verdict.notices)
            verdict = storage.VERDICT.read(written)
        written |= storage.LEAF_SIZES.write(leaf_sizes)

    remarks = list(verdict.notices)
    if problem.has_labels:
        apart = unreached_nodes(neighborhood, problem.seeds)
        written |= storage.NODES_UNREACHED.write(apart)
        remarks += notices.unreached(unreached_rows(problem, apart))
        remarks += notices.contradicted(contradicted_rows(problem, problem.neighborhood_of(voters)))
    if problem.options.method == "auto":
        remarks += notices.strays(stray_seeds(neighborhood, problem.sources))
    return written | storage.VERDICT.write(replace(verdict, notices=remarks))


def _best_of_sweep(problem: Problem) -> Verdict:
    """Only a δ that the user set may fail the job; a preset's gives way."""
    attempts, fraction = swept_candidates(problem), problem.least_fraction(cluster_count(problem))
    remarks = notices.unsolved(sum(attempt.error is not None for attempt in attempts))
    if not problem.options.n_clusters:
        remarks += storage.COUNTS.read(problem.values).notices
    verdict = Verdict(attempts, cluster_sizes(problem, attempts), fraction, None, remarks, False)
    candidates = candidates_of(verdict)
    rare = [one for one in candidates if one.parameters.get("method") == judging.RARE]
    if rare and not problem.facts.hard_bound:
        verdict = replace(verdict, fraction=(fraction := rounded_down(smallest_share(rare[0]))))
    try:
        return replace(verdict, selected=least_cut(candidates, fraction).id)
    except NoFeasiblePartition as error:
        if problem.facts.hard_bound or not error.largest:
            return verdict
        return replace(
            verdict,
            fraction=error.largest,
            selected=least_cut(candidates, error.largest).id,
            notices=notices.bound_lowered(fraction, error.largest) + remarks,
        )
    except InputError:
        return verdict  # Nothing was solved. Selecting raises the same error for whoever reads it.
