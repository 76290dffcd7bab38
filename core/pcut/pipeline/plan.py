"""Check a job, and lay it out as stages of independent tasks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcut.cluster import grid
from pcut.cluster.gtam import MOST_EXACT_NODES
from pcut.cluster.voting import VOTERS
from pcut.errors import Notice, Remedy
from pcut.graph import FAMILIES
from pcut.neighbors.points import binned_counts, distinct, majority_classes, sample_counts
from pcut.options import Options
from pcut.pipeline import checks, sizing, storage
from pcut.pipeline.presets import SAMPLED_ROWS_PER_CLUSTER, fit_to_size, resolve
from pcut.pipeline.records import Facts
from pcut.pipeline.schedule import Stage, stages
from pcut.pipeline.storage import Value
from pcut.preprocessing.fitting import fit_preparation
from pcut.preprocessing.preparation import Preparation
from pcut.preprocessing.weights import counted_labels

__all__ = ["Plan", "Stage", "Value", "make_plan"]


@dataclass(frozen=True)
class Plan:
    values: dict[str, Value]
    stages: list[Stage]
    options: Options
    notices: list[Notice]
    preparation: Preparation
    n_graphs: int
    memory_bytes: int
    facts: Facts  # Of stand-ins, if the points are yet to be made.
    more_bytes: int = 0  # What making the points will store,
    more_work: int = 0  # and what it costs, in rows times graphs.


def make_plan(
    features: np.ndarray,
    options: Options,
    known: np.ndarray | None = None,
    indicators: np.ndarray | None = None,
    names: Sequence[str] | None = None,
    weights: np.ndarray | None = None,
) -> Plan:
    """`features` is finite, of shape (n, d). `known` holds classes from 0, and -1 for unknown.

    `weights` are from `whole_weights`. A row of weight 0 gets a label, but has no say.
    """
    given = options
    n_classes = 0 if known is None else int(known.max(initial=-1)) + 1
    options, notices = resolve(options, n_classes)
    checks.check_rows(len(features), options)
    preparation = fit_preparation(features, options, indicators, names, weights)
    points = preparation.apply(features)
    firsts, places = distinct(points)
    counts = np.bincount(places, weights).astype(np.int64)
    checks.check_distinct(int(np.count_nonzero(counts)), len(features), options)

    known = None if options.method == "sc" else known
    seeds = np.full(len(firsts), -1, np.int32)
    if known is not None:
        seeds = majority_classes(places, counted_labels(known, weights))
    dense = FAMILIES[options.graph].max_nodes is not None
    grows_tree = (options.preset, options.method) == ("auto", "sc")
    may_scout = grows_tree and not (options.n_clusters or dense)
    counts, thinning = _node_counts(points, firsts, counts, seeds, options, may_scout)
    nodes, outer = np.flatnonzero(counts), np.flatnonzero(counts == 0)
    checks.check_nodes(len(nodes), options)
    options = fit_to_size(options, given, len(nodes))

    approximate = sizing.is_approximate(options, len(nodes), points.shape[1])
    shards, blocks = sizing.search_parts(len(nodes), len(outer), points.shape[1], approximate)
    swept = [] if grows_tree and not options.n_clusters else grid.graphs(options)
    batches, piece_batches = (
        grid.batch_sizes(graphs, options, len(nodes), dense)
        for graphs in (swept, grid.tree_graphs(options) if grows_tree else [])
    )
    depth = min(max(grid.deepest_degree(options), VOTERS), len(nodes) - 1)

    facts = Facts(
        options=options,
        hard_bound=given.min_cluster_fraction is not None,
        n_rows=len(features),
        n_sampled=len(nodes),
        blocks=blocks,
        depth=depth,
        shards=shards,
        batches=batches,
        piece_batches=piece_batches,
        in_rounds=bool(blocks),
        total_weight=None if weights is None else int(weights.sum()),
        scouts=may_scout and any(notice.code == "sampled" for notice in thinning),
        approximate=approximate,
    )
    places = np.argsort(np.concatenate([nodes, outer])).astype(np.int32)[places]
    values = {
        **storage.FACTS.write(facts),
        **preparation.stored(features),
        **storage.PLACES.write(places),
        **storage.SAMPLE_POINTS.write(points[firsts[nodes]]),
        **storage.SAMPLE_COUNTS.write(counts[nodes].astype(np.int32)),
    }
    if weights is not None:
        values |= storage.WEIGHTS.write(storage.compact(weights))
    for at, block in enumerate(np.split(outer, np.cumsum(blocks, dtype=int))[:-1]):
        values |= storage.OUTER_POINTS.write(points[firsts[block]], at)
    if known is not None:
        values |= storage.KNOWN.write(known.astype(np.int32))
        values |= storage.SAMPLE_SEEDS.write(seeds[nodes])
    notices += [*preparation.notices, *thinning, *_approximations(facts)]
    memory = sizing.worker_bytes(options, len(features), len(nodes), points.shape[1], depth, dense)
    n_graphs = sum(batches or piece_batches)
    return Plan(values, stages(facts), options, notices, preparation, n_graphs, memory, facts)


def _node_counts(
    points: np.ndarray,
    firsts: np.ndarray,
    counts: np.ndarray,
    seeds: np.ndarray,
    options: Options,
    scouts: bool,
) -> tuple[np.ndarray, list[Notice]]:
    """The rows that each point stands for in the graphs: none, if it is not a node."""
    size = options.sample_size or len(counts)
    is_line = points.shape[1] == 1 and options.metric == "euclidean"
    if is_line and (options.preset, options.method) == ("auto", "sc") and len(counts) > 40:
        binned = binned_counts(points[firsts, 0].astype(float), counts)
        n_bins = np.count_nonzero(binned)
        if 4 * (options.n_clusters or 1) <= n_bins <= size:
            detail = f"The one feature column was clustered in {n_bins:,} narrow bins."
            return binned, [Notice.note("binned", detail)]
    if np.count_nonzero(counts) <= size:
        return counts, []
    sampled = sample_counts(counts, seeds, size, options.seed)
    summary = (
        f"The graphs hold a random sample of {sampled.sum():,} of the {counts.sum():,} rows"
        f"{', and the rows that lie furthest from it' * scouts}. Each other row follows its "
        f"{VOTERS} nearest among those."
    )
    advice = (
        "To find a group of fewer than about "
        f"{SAMPLED_ROWS_PER_CLUSTER * counts.sum() // size:,} rows"
        f"{' that touches a larger one' * scouts}, raise sample_size."
    )
    remedy = Remedy("Use a larger sample", {"sample_size": min(4 * size, len(counts))})
    return sampled, [Notice.note("sampled", summary, advice, remedy)]


def _approximations(facts: Facts) -> list[Notice]:
    options, n_nodes, notices = facts.options, facts.n_sampled, []
    if facts.approximate:
        detail = "Each row's neighbours were sought only among the rows in its part of the table."
        notices.append(Notice.note("approximate_neighbors", detail))
    if options.method == "gtam" and n_nodes > MOST_EXACT_NODES:
        detail = f"Above {MOST_EXACT_NODES:,} rows, GTAM labels many rows a step instead of one."
        notices.append(Notice.note("gtam_in_groups", detail))
    if options.preset == "paper" and max(options.neighbors or [0]) >= n_nodes:
        detail = f"With {n_nodes} distinct rows, no row can have more than {n_nodes - 1} neighbors."
        notices.append(Notice.note("neighbors_capped", detail))
    return notices + FAMILIES[options.graph].notices(n_nodes, options.neighbors or [])
