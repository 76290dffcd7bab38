"""The tasks of a job on a graph. They leave the same records as a job on points does."""

import numpy as np
from scipy import sparse

from pcut.errors import NoFeasiblePartition, Notice, Remedy, SolveError
from pcut.network import spreading, walks
from pcut.network.blockmodel import Fit
from pcut.network.communities import find_communities
from pcut.nodes.voting import VOTERS
from pcut.pipeline import storage
from pcut.pipeline.problem import Problem
from pcut.pipeline.records import Attempt, Lists, Verdict
from pcut.pipeline.selection import meets, none_solved, rounded_down
from pcut.pipeline.stages import notices
from pcut.pipeline.stages.levels import level_verdict
from pcut.pipeline.stages.sweep import stored_partition
from pcut.slots import Tick, Written


def place_nodes(problem: Problem, tick: Tick) -> Written:
    """The places serve pictures, and each node's closest neighbours serve its confidence."""
    graph = _graph(problem)
    points = walks.places(graph, problem.options.seed).astype(np.float32)
    lengths = walks.edge_lengths(graph, points)
    counts = np.diff(graph.indptr)[:, None]
    by_length = np.append(np.lexsort((lengths, walks.edge_starts(graph))), 0)
    # A node with few neighbours lists each several times, and one with none lists itself.
    edges = by_length[
        graph.indptr[:-1, None] + np.arange(VOTERS) * counts.clip(0, VOTERS) // VOTERS
    ]
    own = np.arange(len(counts), dtype=np.int32)[:, None]
    voters = Lists(np.where(counts, graph.indices[edges], own), np.where(counts, lengths[edges], 2))
    written = storage.SAMPLE_POINTS.write(points) | storage.NODE_VOTERS.write(voters)
    return written | storage.NODE_SPARSENESS.write(walks.sparseness(graph, lengths))


def divide(problem: Problem, tick: Tick) -> Written:
    options, graph = problem.options, _graph(problem)
    fraction, random = options.min_cluster_fraction or 0.0, np.random.default_rng(options.seed)
    # Without K, δ only chooses a level, so asking for it afterwards gives the same answer.
    least = fraction * problem.n_rows * bool(options.n_clusters) - 1e-9
    tree = find_communities(graph, options.n_clusters, least, random, problem.tuning)
    if (smallest := np.bincount(tree.cut(tree.n_clusters)[tree.leaves]).min()) < least:
        raise NoFeasiblePartition(fraction, rounded_down(smallest / problem.n_rows))
    summary = "No communities stand out from chance, so all nodes are one cluster."
    is_one = tree.n_clusters == 1 and not options.n_clusters
    advice = "The tree holds the best divisions: ask for the labels with n_clusters=2, or more."
    remedy = Remedy("Show 2 clusters", {"n_clusters": 2})
    remarks = [Notice.warning("no_clear_groups", summary, advice, remedy)] if is_one else []
    return storage.TREE.write(tree) | level_verdict(
        tree,
        np.bincount(tree.leaves),
        lambda partitions: [_cut(graph, labels) for labels in partitions],
        fraction,
        remarks,
    )


def spread(problem: Problem, tick: Tick) -> Written:
    options, graph = problem.options, _graph(problem)
    fraction, random = options.min_cluster_fraction or 0.0, np.random.default_rng(options.seed)
    try:
        found = spreading.spread(graph, problem.seeds, options, random, problem.tuning)
    except SolveError as error:
        raise none_solved(str(error)) from None
    name, labels = stored_partition(found, renumber=False)
    sizes = np.bincount(labels, minlength=options.n_clusters or 0).tolist()
    if not meets(sizes, fraction):
        raise NoFeasiblePartition(fraction, rounded_down(min(sizes) / problem.n_rows))
    attempt = Attempt("g0", {"method": options.method}, name, cut=_cut(graph, found))
    unreached = ~spreading.are_reached(graph, problem.seeds)
    remarks = notices.unreached(problem.by_row(unreached, []))
    verdict = Verdict([attempt], {name: sizes}, fraction, attempt.id, remarks, has_tree=False)
    written = storage.NODES_UNREACHED.write(unreached) | storage.PARTITION.write(labels, name)
    return written | storage.VERDICT.write(verdict)


def _graph(problem: Problem) -> sparse.csr_array:
    parts = storage.GRAPH.read(problem.values)
    return sparse.csr_array((parts.data, parts.indices, parts.indptr), (parts.width,) * 2)


def _cut(graph: sparse.csr_array, labels: np.ndarray) -> float:
    """The share of the edges' weight that lies between clusters."""
    fit = Fit(graph, labels)
    return float(fit.outer / fit.total)
