"""The tasks of a job on a graph. They leave the same records as a job on points does."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pcut.cluster.network import communities, spreading, thinning
from pcut.cluster.network.evidence import Fit
from pcut.cluster.voting import VOTERS
from pcut.errors import NoFeasiblePartition, Notice, Remedy, SolveError
from pcut.pipeline import notices, storage
from pcut.pipeline.problem import Problem
from pcut.pipeline.records import Attempt, Counts, Lists, Proposals, Verdict
from pcut.pipeline.selection import candidates_of, least_cut, level_attempt, rounded_down
from pcut.pipeline.sweep import best_counts, stored_partition
from pcut.slots import Array, Tick, Written

LENGTHS = Array("work/network/lengths")
WALK_STEPS = 3


def _graph(problem: Problem) -> sparse.csr_array:
    parts = storage.GRAPH.read(problem.values)
    return sparse.csr_array((parts.data, parts.indices, parts.indptr), (parts.width,) * 2)


def rank(problem: Problem, tick: Tick) -> Written:
    """The places serve pictures too, and each node's closest neighbours serve its confidence."""
    graph = _graph(problem)
    points = thinning.places(graph, WALK_STEPS, problem.options.seed).astype(np.float32)
    lengths = thinning.edge_lengths(graph, points)
    counts = np.diff(graph.indptr)[:, None]
    by_length = np.append(np.lexsort((lengths, thinning.edge_starts(graph))), 0)
    # A node with few neighbours lists each several times, and one with none lists itself.
    edges = by_length[
        graph.indptr[:-1, None] + np.arange(VOTERS) * counts.clip(0, VOTERS) // VOTERS
    ]
    own = np.arange(len(counts), dtype=np.int32)[:, None]
    voters = Lists(np.where(counts, graph.indices[edges], own), np.where(counts, lengths[edges], 2))
    written = storage.SAMPLE_POINTS.write(points) | storage.NODE_VOTERS.write(voters)
    written |= storage.NODE_SPARSENESS.write(thinning.sparseness(graph, lengths))
    return written | LENGTHS.write(lengths)


def divide(at: int, problem: Problem, tick: Tick) -> Written:
    options, graph = problem.options, _graph(problem)
    assert options.lambdas
    thin = thinning.thinned(graph, LENGTHS.read(problem.values), options.lambdas[at])
    random, errors = np.random.default_rng([options.seed, at]), []
    if not problem.has_labels:
        found = communities.propose(graph, thin, options.n_clusters, _least(problem), random)
    else:
        try:
            found = np.empty(0), spreading.spread(graph, thin, problem.seeds, options, random)
        except SolveError as error:
            found, errors = (np.empty(0), np.empty(0)), [str(error)]
    return storage.PROPOSALS.write(Proposals(found[0], found[1], np.array(errors, str)), at)


def _least(problem: Problem) -> float:
    return (problem.options.min_cluster_fraction or 0) * problem.n_rows - 1e-9


def _proposals(problem: Problem) -> list[Proposals]:
    copies = range(len(problem.options.lambdas or []))
    return [storage.PROPOSALS.read(problem.values, at) for at in copies]


def _cut(graph: sparse.csr_array, labels: np.ndarray) -> float:
    """The share of the edges' weight that lies between clusters."""
    fit = Fit(graph, labels)
    return float(fit.outer / fit.total)


def choose_communities(problem: Problem, tick: Tick) -> Written:
    graph, least = _graph(problem), _least(problem)
    best = max(_proposals(problem), key=lambda one: communities.merit(graph, one.groups, least))
    fraction = problem.options.min_cluster_fraction or 0.0
    if (smallest := np.bincount(best.groups).min()) < least:
        raise NoFeasiblePartition(fraction, rounded_down(smallest / problem.n_rows))
    tree = communities.tree_around(graph, best.pieces, best.groups)
    leaf_sizes, levels = np.bincount(tree.leaves), sorted({1, *tree.levels.tolist()})
    attempts = [level_attempt(at, _cut(graph, tree.cut(at)[tree.leaves])) for at in levels]
    sizes = {level_attempt(at).id: tree.cluster_sizes(at, leaf_sizes) for at in levels}
    summary = "No communities stand out from chance, so all nodes are one cluster."
    is_one = tree.n_clusters == 1 and not (problem.options.n_clusters or fraction)
    advice = "The tree holds the best divisions: ask for the labels with n_clusters=2, or more."
    remedy = Remedy("Show 2 clusters", {"n_clusters": 2})
    remarks = [Notice.warning("no_clear_groups", summary, advice, remedy)] if is_one else []
    verdict = Verdict(attempts, sizes, fraction, level_attempt(tree.n_clusters).id, remarks, True)
    counts = best_counts(tree, tree.n_clusters)
    written = storage.TREE.write(tree) | storage.LEAF_SIZES.write(leaf_sizes)
    return written | storage.COUNTS.write(Counts(counts)) | storage.VERDICT.write(verdict)


def choose_classes(problem: Problem, tick: Tick) -> Written:
    options, graph = problem.options, _graph(problem)
    assert options.lambdas and options.n_clusters
    unreached = ~spreading.are_reached(graph, problem.seeds)
    written, attempts, sizes = storage.NODES_UNREACHED.write(unreached), [], {}
    for at, found in enumerate(_proposals(problem)):
        attempt = Attempt(f"g{at}", {"method": options.method, "lambda": options.lambdas[at]})
        if len(found.errors):
            attempts.append(replace(attempt, error=str(found.errors[0])))
            continue
        name, labels = stored_partition(found.groups, renumber=False)
        written |= storage.PARTITION.write(labels, name)
        sizes[name] = np.bincount(labels, minlength=options.n_clusters).tolist()
        attempts.append(replace(attempt, partition=name, cut=_cut(graph, found.groups)))
    fraction = options.min_cluster_fraction or 0.0
    remarks = notices.unreached(problem.by_row(unreached, []))
    verdict = Verdict(attempts, sizes, fraction, None, remarks, False)
    selected = least_cut(candidates_of(verdict, has_labels=True), fraction).id
    return written | storage.VERDICT.write(replace(verdict, selected=selected))
