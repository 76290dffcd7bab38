"""The steps of `cluster/method.py` as a job's tasks: proposers in batches, and then the judge."""

from dataclasses import replace

import numpy as np

from pcut.cluster import choice
from pcut.cluster.copies import Items, as_items
from pcut.cluster.dataset import Dataset
from pcut.cluster.ensemble import Ensemble
from pcut.cluster.junk import past_junk
from pcut.cluster.knots import Rims, knots
from pcut.cluster.levels import grow_tree
from pcut.cluster.method import Finding, decide, find_groups, of_family
from pcut.cluster.proposers import UNSOLVED, Proposal, propose
from pcut.cluster.remarks import remarks
from pcut.errors import Notice
from pcut.hierarchy.tree import Tree
from pcut.inputs.matrix import EMPTY_ROWS
from pcut.pipeline import notices, storage
from pcut.pipeline.presets import for_counting
from pcut.pipeline.problem import Problem
from pcut.pipeline.records import Attempt, Batch, Counts, Proposals
from pcut.pipeline.selection import none_solved
from pcut.pipeline.sweep import best_counts, cluster_count, stored_partition, swept_candidates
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


def found_tree(problem: Problem) -> tuple[Tree, list[Notice]]:
    """Without K: the tree of the nodes, whose answer is the groups that the judge lets stand."""
    proposals, errors = _proposals(problem)
    if not of_family(proposals, "density"):
        raise none_solved(errors[0])
    items, finding = _of_copies(problem.dataset, problem.items, decide(problem.geometry, proposals))
    told = [*items.notices, *remarks(finding), *notices.no_proposals(errors)]
    return _of_nodes(finding.tree, items), told


def knot_rims(problem: Problem) -> Written:
    if not problem.n_blocks or not (found := list(knots(problem.geometry))):
        return {}
    items = problem.items
    of_items = Rims.of(found, len(items.dataset.weights))
    nodes = items.of_items(np.arange(len(items.owners), dtype=np.int32))
    rims = Rims(of_items.rims[items.owners], nodes[of_items.stand_ins[items.owners]])
    return storage.RIMS.write(rims)


def choose_count(problem: Problem, tick: Tick) -> Written:
    """The `count` stage, for a procedure that cannot choose K: it takes the K of `auto`."""
    options = for_counting(problem.options, len(problem.nodes.counts))
    assert options.baseline_neighbors
    neighborhood = replace(problem.neighborhood, baseline_neighbors=options.baseline_neighbors)
    dataset = replace(problem.dataset, neighborhood=neighborhood, options=options)
    items = as_items(dataset)
    finding = _of_copies(dataset, items, find_groups(items.dataset))[1]
    # The other remarks point to the tree, which this job does not keep.
    told = [notice for notice in remarks(finding) if notice.code == "small_groups_joined"]
    return storage.COUNTS.write(Counts(best_counts(finding.tree, finding.tree.n_clusters), told))


def score_candidates(problem: Problem, tick: Tick) -> Written:
    """With K given: add the candidates that the proposals hold, and score all by the same rule."""
    attempts, n_clusters = swept_candidates(problem), cluster_count(problem)
    proposals, errors = _proposals(problem)
    if not of_family(proposals, "density"):
        return storage.SCORED.write(Batch(attempts or [Attempt("g0", {}, error=errors[0])]))
    if attempts and (problem.facts.own_graphs or n_clusters == 1):
        return {}
    geometry, items, written = problem.geometry, problem.items, Written()
    least = problem.least_fraction(n_clusters) * problem.n_observations
    finding, baseline = decide(geometry, proposals), geometry.dataset.baseline
    problem.memo["ensemble"] = finding.ensemble
    solved = [attempt for attempt in attempts if attempt.partition]
    stored = (storage.PARTITION.read(problem.values, attempt.partition) for attempt in solved)
    candidates = [("spectral", items.of_items(labels)) for labels in stored]
    further = choice.further_candidates(finding, n_clusters, least)
    if (cleared := _past_junk(problem, finding, n_clusters)) is not None:
        further.append(("tree", cleared))
    for number, (family, labels) in enumerate(further):
        name, of_nodes = stored_partition(labels[items.owners], renumber=True)
        written |= storage.PARTITION.write(of_nodes, name)
        parameters = (
            {"method": "sc", "rounding": "tree"} if family == "tree" else {"method": family}
        )
        measures = baseline.measure(labels, n_clusters)
        cut, boundary = measures["cut"], measures["boundary"]
        solved.append(Attempt(f"p{number}", parameters, name, cut=cut, boundary=boundary))
        candidates.append((family, labels))
    cuts = np.array([attempt.cut for attempt in solved])
    scores = choice.scores(geometry, candidates, cuts, finding.labels, least).tolist()
    if cleared is not None:  # All the others agree, in spending their cuts on the junk.
        scores[-1] = min(scores) / 2
    scored = {
        attempt.id: replace(attempt, cut=score, conductance=attempt.cut)
        for attempt, score in zip(solved, scores, strict=True)
    }
    every = {attempt.id: attempt for attempt in attempts} | scored
    return written | storage.SCORED.write(Batch(list(every.values())))


def _past_junk(problem: Problem, finding: Finding, n_clusters: int) -> np.ndarray | None:
    if EMPTY_ROWS.name not in problem.values or n_clusters == 1:
        return None
    places, is_empty = storage.PLACES.read(problem.values), EMPTY_ROWS.read(problem.values)
    of_points = np.bincount(places, is_empty) / np.bincount(places)
    return past_junk(finding, problem.items.of_items(of_points), n_clusters)


def tree_around(problem: Problem, chosen: np.ndarray) -> tuple[Tree, list[Notice]]:
    """With K given: the tree of the nodes, whose answer is a partition that is already `chosen`."""
    (proposals, errors), items = _proposals(problem), problem.items
    answer = items.of_items(chosen)
    micro = [answer, *of_family(proposals, "micro")][-1]
    ensemble = problem.remembered("ensemble", lambda: Ensemble(problem.geometry, proposals))
    tree = grow_tree(ensemble, micro, answer)
    return _of_nodes(tree, items), items.notices + notices.no_proposals(errors)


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
    if items.are_the_groups(finding.ensemble.geometry.adjacency, finding.labels):
        return Items(nodes, np.arange(len(nodes.weights))), find_groups(nodes)
    return items, finding


def _of_nodes(tree: Tree, items: Items) -> Tree:
    return replace(tree, leaves=compact(tree.leaves[items.owners]))
