"""The steps of `cluster/method.py` as a job's tasks: proposers in batches, and then the judge."""

from dataclasses import replace

import numpy as np

from pcut.discover.empty_rows import past_junk
from pcut.discover.method import Finding, decide, find_groups, score, with_count
from pcut.discover.proposers import UNSOLVED, Proposal, propose
from pcut.discover.remarks import remarks
from pcut.errors import Notice
from pcut.graph.partitions import memberships
from pcut.hierarchy.tree import Tree
from pcut.inputs.matrix import EMPTY_ROWS
from pcut.nodes.clusters import without_small
from pcut.nodes.copies import LEAST_COPIES, Items, as_items
from pcut.nodes.dataset import Dataset
from pcut.nodes.rims import Rims
from pcut.pipeline import storage
from pcut.pipeline.presets import for_counting
from pcut.pipeline.problem import Problem
from pcut.pipeline.records import Attempt, Batch, Counts, LeafChances, Proposals
from pcut.pipeline.selection import none_solved
from pcut.pipeline.stages import notices
from pcut.pipeline.stages.sweep import (
    best_counts,
    cluster_count,
    graph_candidates,
    stored_partition,
)
from pcut.slots import Tick, Written, compact


def make_proposals(batch: int, problem: Problem, tick: Tick) -> Written:
    found, errors = [], []
    for done, proposer in enumerate(problem.facts.proposer_batches[batch], 1):
        try:
            found += propose(problem.geometry, proposer)
        except UNSOLVED as error:
            errors.append(str(error))
        tick(done)
    families = np.array([one.family for one in found], str)
    partitions = compact(np.array([one.labels for one in found], int))
    return storage.PROPOSALS.write(Proposals(families, partitions, np.array(errors, str)), batch)


def found_tree(problem: Problem) -> tuple[Tree, list[Notice], Written]:
    """Without K: the tree of the nodes, whose answer is the groups that the judge expects."""
    proposals, errors = _proposals(problem)
    if not _has_micro(proposals):
        raise none_solved(errors[0])
    items, finding = _of_copies(problem.dataset, problem.items, decide(problem.geometry, proposals))
    tree = _answer_tree(finding)
    told = [*items.notices, *remarks(finding, tree), *notices.no_proposals(errors)]
    written = _leaf_chances(finding, tree)
    if problem.n_blocks:
        rims = Rims.of(finding.atoms.geometry, tree.cut(tree.n_clusters)[tree.leaves])
        if len(rims.rims):
            nodes = items.of_items(np.arange(len(items.owners), dtype=np.int32))
            rims = Rims(rims.rims[items.owners], nodes[rims.stand_ins[items.owners]])
            written |= storage.RIMS.write(rims)
    return _of_nodes(tree, items), told, written


def _answer_tree(finding: Finding) -> Tree:
    geometry = finding.atoms.geometry
    least = (geometry.dataset.options.min_cluster_fraction or 0) * geometry.weights.sum()
    return finding.tree_around(without_small(geometry, finding.labels, least))


def _leaf_chances(finding: Finding, tree: Tree) -> Written:
    """Each leaf goes by the atom that holds most of its nodes."""
    shared = memberships(tree.leaves).T @ memberships(finding.atoms.labels)
    chances = np.rint(255 * finding.chances.matrix).astype(np.uint8)
    return storage.CHANCES.write(LeafChances(compact(shared.argmax(axis=1)), chances))


def choose_count(problem: Problem, tick: Tick) -> Written:
    """The `count` stage, for a procedure that cannot choose K: it takes the K of `auto`."""
    options = for_counting(problem.options, len(problem.nodes.counts))
    assert options.baseline_neighbors
    neighborhood = replace(problem.neighborhood, baseline_neighbors=options.baseline_neighbors)
    dataset = replace(problem.dataset, neighborhood=neighborhood, options=options)
    items = as_items(dataset)
    finding = _of_copies(dataset, items, find_groups(items.dataset))[1]
    # The other remarks point to the tree, which this job does not keep.
    tree = _answer_tree(finding)
    told = [notice for notice in remarks(finding, tree) if notice.code == "small_groups_joined"]
    return storage.COUNTS.write(Counts(best_counts(tree, tree.n_clusters), told))


def score_candidates(problem: Problem, tick: Tick) -> Written:
    """With K given: add the candidates that the proposals hold, and score all by the same rule."""
    attempts, n_clusters = graph_candidates(problem), cluster_count(problem)
    proposals, errors = _proposals(problem)
    if not _has_micro(proposals):
        return storage.SCORED.write(Batch(attempts or [Attempt("g0", {}, error=errors[0])]))
    if attempts and (problem.facts.own_graphs or n_clusters == 1):
        return storage.SCORED.write(Batch(attempts))
    geometry, items, written = problem.geometry, problem.items, Written()
    least = problem.least_fraction(n_clusters) * problem.n_observations
    finding = problem.remembered("finding", lambda: decide(geometry, proposals))
    solved = [attempt for attempt in attempts if attempt.partition]
    stored = (storage.PARTITION.read(problem.values, attempt.partition) for attempt in solved)
    candidates = [items.of_items(labels) for labels in stored]
    further = with_count(finding, n_clusters, least)
    if (cleared := _past_junk(problem, finding, n_clusters)) is not None:
        further.append(("tree", cleared))
    for number, (family, labels) in enumerate(further):
        name, of_nodes = stored_partition(labels[items.owners], renumber=True)
        written |= storage.PARTITION.write(of_nodes, name)
        parameters = (
            {"method": "sc", "rounding": "tree"} if family == "tree" else {"method": family}
        )
        measures = geometry.dataset.baseline.measure(labels, n_clusters)
        cut, boundary = measures["cut"], measures["boundary"]
        solved.append(Attempt(f"p{number}", parameters, name, cut=cut, boundary=boundary))
        candidates.append(labels)
    scores = [
        score(finding, labels, one.cut or 0) for labels, one in zip(candidates, solved, strict=True)
    ]
    if cleared is not None:  # The judge does not know that those rows are junk.
        scores[-1] = min(scores) / 2
    scored = {
        attempt.id: replace(attempt, cut=value, conductance=attempt.cut)
        for attempt, value in zip(solved, scores, strict=True)
    }
    every = {attempt.id: attempt for attempt in attempts} | scored
    return written | storage.SCORED.write(Batch(list(every.values())))


def _past_junk(problem: Problem, finding: Finding, n_clusters: int) -> np.ndarray | None:
    if EMPTY_ROWS.name not in problem.values or n_clusters == 1:
        return None
    places, is_empty = storage.PLACES.read(problem.values), EMPTY_ROWS.read(problem.values)
    of_points = np.bincount(places, is_empty) / np.bincount(places)
    return past_junk(finding, problem.items.of_items(of_points), n_clusters)


def tree_around(problem: Problem, chosen: np.ndarray) -> tuple[Tree, list[Notice], Written]:
    """With K given: the tree of the nodes, whose answer is a partition that is already `chosen`."""
    (proposals, errors), items = _proposals(problem), problem.items
    answer = items.of_items(chosen)
    if not _has_micro(proposals):
        proposals.append(Proposal("micro", answer))
    finding = problem.remembered("finding", lambda: decide(problem.geometry, proposals))
    tree, told = finding.tree_around(answer), items.notices + notices.no_proposals(errors)
    return _of_nodes(tree, items), told, _leaf_chances(finding, tree)


def _has_micro(proposals: list[Proposal]) -> bool:
    return any(one.family == "micro" for one in proposals)


def _proposals(problem: Problem) -> tuple[list[Proposal], list[str]]:
    """Also why any graph could not be solved."""
    count = len(problem.facts.proposer_batches)
    batches = [storage.PROPOSALS.read(problem.values, at) for at in range(count)]
    proposals = [
        Proposal(str(family), labels.astype(np.int64))
        for batch in batches
        for family, labels in zip(batch.families, batch.partitions, strict=True)
    ]
    return proposals, [str(error) for batch in batches for error in batch.errors]


def _of_copies(nodes: Dataset, items: Items, finding: Finding) -> tuple[Items, Finding]:
    """Begins again on the nodes, if what seemed near-copies turn out to be the groups."""
    if items.are_the_groups(finding.atoms.geometry.adjacency, finding.labels):
        finding = find_groups(nodes)
        groups = without_small(finding.atoms.geometry, items.owners, LEAST_COPIES)
        return Items(nodes, np.arange(len(groups))), replace(
            finding, groups=groups, has_groups=True
        )
    return items, finding


def _of_nodes(tree: Tree, items: Items) -> Tree:
    return replace(tree, leaves=compact(tree.leaves[items.owners]))
