"""The steps of `discover/method.py` as a job's tasks: proposers in batches, and then the judge."""

from dataclasses import replace

import numpy as np

from pcut.discover.favoured import with_rare
from pcut.discover.finding import Finding
from pcut.discover.given_count import consensus, pieces, score, with_count, without_empty
from pcut.discover.method import Answer, around, decide, discover, find_groups
from pcut.discover.proposers import UNSOLVED, Proposal, propose
from pcut.errors import Notice
from pcut.hierarchy.tree import Tree
from pcut.inputs.matrix import EMPTY_ROWS
from pcut.nodes.copies import as_items
from pcut.nodes.dataset import usual_fraction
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

RARE = "rare"  # The family of a candidate for which a δ that the user did not set gives way.
AHEAD = 0.999  # A candidate that is put first gets this share of the best score.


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
    tree = discover(dataset, items, find_groups(items.dataset)).tree
    smallest = tree.smallest_clusters(np.bincount(tree.leaves, dataset.weights))[: tree.n_clusters]
    count = int(np.sum(smallest >= (options.min_cluster_fraction or 0) * smallest[0]))
    told = notices.coarser(tree.n_clusters, count)
    return storage.COUNTS.write(Counts(best_counts(tree, count), told))


def score_candidates(problem: Problem, tick: Tick) -> Written:
    """With K given: add the candidates that the proposals hold, and score all by the same rule."""
    attempts, n_clusters = graph_candidates(problem), cluster_count(problem)
    proposals, errors = _proposals(problem)
    if not _has_micro(proposals):
        return storage.SCORED.write(Batch(attempts or [Attempt("g0", {}, error=errors[0])]))
    if attempts and (problem.facts.own_graphs or n_clusters == 1):
        return storage.SCORED.write(Batch(attempts))
    geometry, items, written = problem.geometry, problem.items, Written()
    # δ only chooses among the candidates, so asking for it afterwards gives the same answer.
    least = usual_fraction(problem.n_observations, n_clusters) * problem.n_observations
    finding = problem.remembered("finding", lambda: decide(geometry, proposals))
    scored, partitions = {attempt.id: attempt for attempt in attempts}, dict[str, np.ndarray]()

    def add(family: str, labels: np.ndarray, is_first: bool = False) -> None:
        name, of_nodes = stored_partition(labels[items.owners], renumber=True)
        written.update(storage.PARTITION.write(of_nodes, name))
        parameters = (
            {"method": "sc", "rounding": "tree"} if family == "tree" else {"method": family}
        )
        measures = geometry.dataset.baseline.measure(labels, n_clusters)
        id, cut = f"p{len(scored) - len(attempts)}", measures["cut"]
        judge(Attempt(id, parameters, name, cut=cut, boundary=measures["boundary"]), labels)
        if is_first:
            best = min(scored[other].cut or 0 for other in partitions)
            scored[id] = replace(scored[id], cut=AHEAD * best)

    def judge(attempt: Attempt, labels: np.ndarray) -> None:
        value, partitions[attempt.id] = score(finding, labels, attempt.cut or 0), labels
        scored[attempt.id] = replace(attempt, cut=value, conductance=attempt.cut)

    for attempt in attempts:
        if attempt.partition:
            judge(
                attempt, items.of_items(storage.PARTITION.read(problem.values, attempt.partition))
            )
    for family, labels in with_count(finding, n_clusters, least):
        add(family, labels)
    sizes = {id: np.bincount(one, geometry.weights, n_clusters) for id, one in partitions.items()}
    if (own := pieces(finding, n_clusters, least)) is not None:
        add("pieces", own, is_first=True)
    elif fit := [id for id in partitions if sizes[id].min() >= least]:
        scores = np.array([scored[id].cut for id in fit])
        add("consensus", consensus([partitions[id] for id in fit], scores), is_first=True)
    if problem.drawn is not None and (rare := with_rare(finding, n_clusters, least)) is not None:
        add(RARE, rare, is_first=True)
    # The judge does not know that those rows are empty.
    if (cleared := _without_empty(problem, finding, n_clusters)) is not None:
        add("tree", cleared, is_first=True)
    return written | storage.SCORED.write(Batch(list(scored.values())))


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
