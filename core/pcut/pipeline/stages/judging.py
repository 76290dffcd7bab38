"""The steps of `discover/method.py` as a job's tasks: proposers in batches, and then the judge."""

from dataclasses import replace

import numpy as np

from pcut.discover.finding import Finding
from pcut.discover.given_count import score, with_count, without_empty
from pcut.discover.method import Answer, around, decide, discover, find_groups
from pcut.discover.proposers import UNSOLVED, Proposal, propose
from pcut.errors import Notice
from pcut.hierarchy.tree import Tree
from pcut.inputs.matrix import EMPTY_ROWS
from pcut.nodes.copies import as_items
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
    return _stored(
        discover(problem.dataset, problem.items, decide(problem.geometry, proposals)), errors
    )


def _stored(answer: Answer, errors: list[str]) -> tuple[Tree, list[Notice], Written]:
    chances = np.rint(255 * answer.chances.matrix).astype(np.uint8)
    written = storage.CHANCES.write(LeafChances(compact(answer.chances.atoms), chances))
    written |= storage.RIMS.write(answer.rims) if len(answer.rims.rims) else {}
    return answer.tree, answer.notices + notices.no_proposals(errors), written


def choose_count(problem: Problem, tick: Tick) -> Written:
    """The `count` stage, for a procedure that cannot choose K: it takes the K of `auto`."""
    options = for_counting(problem.options, len(problem.nodes.counts))
    assert options.baseline_neighbors
    neighborhood = replace(problem.neighborhood, baseline_neighbors=options.baseline_neighbors)
    dataset = replace(problem.dataset, neighborhood=neighborhood, options=options)
    items = as_items(dataset)
    answer = discover(dataset, items, find_groups(items.dataset))
    # The other remarks point to the tree, which this job does not keep.
    told = [notice for notice in answer.notices if notice.code == "small_groups_joined"]
    return storage.COUNTS.write(Counts(best_counts(answer.tree, answer.tree.n_clusters), told))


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
    if (cleared := _without_empty(problem, finding, n_clusters)) is not None:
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
    if cleared is not None:  # The judge does not know that those rows are empty.
        scores[-1] = min(scores) / 2
    scored = {
        attempt.id: replace(attempt, cut=value, conductance=attempt.cut)
        for attempt, value in zip(solved, scores, strict=True)
    }
    every = {attempt.id: attempt for attempt in attempts} | scored
    return written | storage.SCORED.write(Batch(list(every.values())))


def _without_empty(problem: Problem, finding: Finding, n_clusters: int) -> np.ndarray | None:
    if EMPTY_ROWS.name not in problem.values or n_clusters == 1:
        return None
    places, is_empty = storage.PLACES.read(problem.values), EMPTY_ROWS.read(problem.values)
    of_points = np.bincount(places, is_empty) / np.bincount(places)
    return without_empty(finding, problem.items.of_items(of_points), n_clusters)


def tree_around(problem: Problem, chosen: np.ndarray) -> tuple[Tree, list[Notice], Written]:
    """With K given: the tree of the nodes, whose answer is a partition that is already `chosen`."""
    (proposals, errors), items = _proposals(problem), problem.items
    if not _has_micro(proposals):
        proposals.append(Proposal("micro", items.of_items(chosen)))
    finding = problem.remembered("finding", lambda: decide(problem.geometry, proposals))
    return _stored(around(items, finding, chosen), errors)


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
