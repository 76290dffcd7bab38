"""Check a job against its settings, and make the values that its first tasks start from."""

from dataclasses import dataclass, replace

import numpy as np

from pcut.errors import InputError, Notice
from pcut.graph import FAMILIES
from pcut.inputs.base import EMBEDDING, ITEM_PLACES, EmbeddedInput, Embedding, Input
from pcut.inputs.edges import Edges, as_distances, as_similarities
from pcut.inputs.matrix import SparseBlock, SparseRows
from pcut.inputs.rows import Rows, no_preparation
from pcut.inputs.side import SIDE_POINTS, WithColumns
from pcut.neighbors.points import distinct, majority_classes
from pcut.network.blockmodel import as_counts
from pcut.network.walks import DIMENSIONS
from pcut.options import Options
from pcut.pipeline import checks, sizing, storage
from pcut.pipeline.comparing import chosen_preparation
from pcut.pipeline.presets import fit_to_size, for_graph, resolve
from pcut.pipeline.records import Facts, mode_of
from pcut.pipeline.sampling import approximations, node_counts, spreading_notices
from pcut.pipeline.sizing import Cost
from pcut.pipeline.uncorrected import before_points, check_batches, uncorrected
from pcut.preprocessing.preparation import Preparation
from pcut.preprocessing.weights import counted_labels
from pcut.samples.batches import Batches
from pcut.slots import Written, compact

GRAPH_SETTINGS = {"graph", "lambdas", "neighbors", "sigma_scales", "weights", "objective"}
# An embedding heeds these settings, and its points are then taken as they are.
AS_THEY_ARE = {"metric": "euclidean", "scale": "none", "transform": "none", "cofactor": None}


@dataclass(frozen=True)
class Plan:
    values: Written
    options: Options  # As resolved.
    notices: list[Notice]
    preparation: Preparation  # Of the ordinary columns.
    cost: Cost


def make_plan(
    data: Input | np.ndarray,
    options: Options,
    known: np.ndarray | None = None,
    weights: np.ndarray | None = None,
    batches: Batches | None = None,
    drawn: np.ndarray | None = None,
) -> Plan:
    """`known` holds each row's class, from 0, or -1 if that is unknown.

    `weights` are from `whole_weights`. A row of weight 0 gets a label, but has no say.

    If the rows are a sample of a larger table, `drawn` says how many of its rows each stands for.
    Those are not copies of it, as weights are: they count in sizes, and not in distances.
    """
    if drawn is None:
        return _plan(data, options, known, weights, batches, weights)
    if weights is not None or isinstance(data, Edges):
        raise InputError("invalid_weights", "A sample cannot be of a graph, or have weights too.")
    whole = options.model_copy(update={"sample_size": max(len(drawn), 100)})
    plan = _plan(data, whole, known, None, batches, drawn)
    return replace(plan, values=plan.values | storage.DRAWN.write(drawn))


def _plan(
    data: Input | np.ndarray,
    options: Options,
    known: np.ndarray | None,
    weights: np.ndarray | None,
    batches: Batches | None,
    shares: np.ndarray | None,
) -> Plan:
    """`shares` are how much each row counts in fitting the preparation."""
    if batches:
        check_batches(batches, options)
    if isinstance(data, Edges):
        if weights is not None:
            raise InputError("invalid_weights", "A graph's weights are those of its edges.")
        return _plan_graph(data, options, known)
    if isinstance(data, EmbeddedInput | WithColumns):
        plan = _plan_embedding(data, options, known, weights)
        return replace(plan, values=plan.values | before_points(batches)) if batches else plan
    rows = data if isinstance(data, Rows) else Rows(np.asarray(data))
    return _plan_rows(rows, options, known, weights, batches, shares)


def _plan_rows(
    rows: Rows,
    given: Options,
    known: np.ndarray | None,
    weights: np.ndarray | None,
    batches: Batches | None,
    shares: np.ndarray | None,
) -> Plan:
    options, notices = resolve(given, _n_classes(known))
    checks.check_rows(len(rows.matrix), options)
    preparation, points = chosen_preparation(rows, options, shares).for_clustering(
        rows.matrix, shares
    )
    plan = plan_points(points, given, known, weights)
    values, cost = plan.values, plan.cost
    if batches:  # That plan only checks and measures the job. The `correct` stage makes another.
        values = uncorrected(points, storage.PLACES.read(values), batches, given, weights)
        values |= _given(known, weights)
        cost = replace(
            cost,
            stored_bytes=cost.stored_bytes + 2 * points.nbytes,
            memory_bytes=max(cost.memory_bytes, 4 * points.nbytes),
        )
    notices += [*preparation.notices, *plan.notices]
    return Plan(values | preparation.stored(rows.matrix), plan.options, notices, preparation, cost)


def plan_points(
    points: np.ndarray, given: Options, known: np.ndarray | None, weights: np.ndarray | None
) -> Plan:
    """For rows that are prepared already."""
    options = resolve(given, _n_classes(known))[0]
    firsts, places = distinct(points)
    counts = np.bincount(places, weights).astype(np.int64)
    checks.check_distinct(int(np.count_nonzero(counts)), len(places), options)

    known = None if options.method == "sc" else known
    seeds = np.full(len(firsts), -1, np.int32)
    if known is not None:
        seeds = majority_classes(places, counted_labels(known, weights))
    counts, sampling = node_counts(points, firsts, counts, seeds, options, _may_add_remote(options))
    nodes, outer = np.flatnonzero(counts), np.flatnonzero(counts == 0)
    facts = _facts(options, given, len(places), len(nodes), len(outer), points.shape[1])
    facts = replace(
        facts,
        total_weight=None if weights is None else int(weights.sum()),
        adds_remote=facts.adds_remote and any(notice.code == "sampled" for notice in sampling),
    )
    places = np.argsort(np.concatenate([nodes, outer])).astype(np.int32)[places]
    values = {
        **storage.FACTS.write(facts),
        **storage.PLACES.write(places),
        **storage.SAMPLE_POINTS.write(points[firsts[nodes]]),
        **storage.SAMPLE_COUNTS.write(counts[nodes].astype(np.int32)),
    }
    if weights is not None:
        values |= storage.WEIGHTS.write(compact(weights))
    for at, block in enumerate(np.split(outer, np.cumsum(facts.blocks, dtype=int))[:-1]):
        values |= storage.OUTER_POINTS.write(points[firsts[block]], at)
    if known is not None:
        values |= storage.KNOWN.write(known.astype(np.int32))
        values |= storage.SAMPLE_SEEDS.write(seeds[nodes])
    notices = [*sampling, *approximations(facts)]
    cost = sizing.of_points(facts, points.shape[1], points.itemsize)
    return Plan(values, facts.options, notices, no_preparation(points.shape[1]), cost)


def _given(known: np.ndarray | None, weights: np.ndarray | None) -> Written:
    """For a stage that plans the rest of the job."""
    values = {} if known is None else storage.GIVEN_CLASSES.write(known.astype(np.int32))
    return values | ({} if weights is None else storage.GIVEN_WEIGHTS.write(weights))


def _plan_embedding(
    data: EmbeddedInput | WithColumns,
    given: Options,
    known: np.ndarray | None,
    weights: np.ndarray | None,
) -> Plan:
    """Only the `embed` stage. Its last task plans the rest, once there are points."""
    if given.metric == "haversine":
        raise InputError("invalid_settings", "metric=haversine takes two columns of degrees only.")
    main = data.main if isinstance(data, WithColumns) else data
    main = replace(main, weights=weights) if isinstance(main, SparseRows) else main
    items, inner = main.items(given), given.model_copy(update=AS_THEY_ARE)
    values = items.values | ITEM_PLACES.write(compact(items.places))
    values |= EMBEDDING.write(Embedding(main.kind, items.blocks, items.recipe, inner))
    places, width, preparation = items.places, items.most_dimensions, no_preparation(0)
    if isinstance(data, WithColumns):
        preparation, of_side = data.prepared(given, weights)
        values, side = values | of_side, SIDE_POINTS.read(of_side)
        places, width = distinct(np.c_[places, distinct(side)[1]])[1], width + side.shape[1]
    values |= _given(known, weights)

    # What can be told from the number of distinct rows is told now, before the job is queued.
    options, n_points = resolve(inner, _n_classes(known))[0], int(places.max()) + 1
    n_counted = int(np.count_nonzero(np.bincount(places, weights)))
    checks.check_rows(len(places), options)
    checks.check_distinct(n_counted, len(places), options)
    n_nodes = min(n_counted, options.sample_size or n_counted)
    facts = _facts(options, inner, len(places), n_nodes, n_points - n_nodes, width)
    shown = facts.options.model_copy(update=given.model_dump(include=set(AS_THEY_ARE)))
    notices = [*items.notices, *preparation.notices]
    return Plan(values, shown, notices, preparation, sizing.of_embedding(facts, items, width))


def _plan_graph(edges: Edges, given: Options, known: np.ndarray | None) -> Plan:
    graph, reading = edges.undirected(given.edge_values)
    if distances := as_distances(graph, given.edge_values):
        plan = _plan_embedding(distances, given.model_copy(update={"input": "rows"}), known, None)
        shown = plan.options.model_copy(update={"input": "edges"})
        return replace(plan, options=shown, notices=reading + plan.notices)
    graph, weighing = as_similarities(graph, given.edge_values)
    options, notices = for_graph(given, _n_classes(known))
    n_nodes = graph.shape[0]
    order = np.arange(n_nodes) if edges.order is None else edges.order
    graph, places = (
        as_counts(graph[order][:, order].sorted_indices()),
        np.argsort(order).astype(np.int32),
    )
    checks.check_rows(n_nodes, options)
    facts = Facts(
        mode_of(options),
        options,
        True,
        n_nodes,
        n_nodes,
        blocks=[],
        shards=[],
        ranks_anomalies=True,
    )
    width = min(n_nodes, DIMENSIONS)
    preparation = no_preparation(width)
    values = storage.FACTS.write(facts) | preparation.stored(np.empty((0, width)))
    values |= storage.PLACES.write(places) | storage.SAMPLE_COUNTS.write(np.ones(n_nodes, np.int32))
    values |= storage.GRAPH.write(SparseBlock(graph.data, graph.indices, graph.indptr, n_nodes))
    if known is not None and facts.mode == "spread_on_graph":
        values |= storage.KNOWN.write(known.astype(np.int32))
        values |= storage.SAMPLE_SEEDS.write(known[order].astype(np.int32))
        notices += spreading_notices(options, n_nodes)
    cost = sizing.of_graph(facts, graph.nnz, width)
    return Plan(values, options, notices + reading + weighing, preparation, cost)


def _facts(
    options: Options, given: Options, n_rows: int, n_nodes: int, n_outer: int, width: int
) -> Facts:
    checks.check_nodes(n_nodes, options)
    options = fit_to_size(options, given, n_nodes)
    approximate = sizing.is_approximate(options, n_nodes, width)
    shards, blocks = sizing.search_parts(n_nodes, n_outer, width, approximate)
    return Facts(
        mode=mode_of(options),
        options=options,
        hard_bound=given.min_cluster_fraction is not None,
        n_rows=n_rows,
        n_sampled=n_nodes,
        blocks=blocks,
        shards=shards,
        adds_remote=bool(blocks) and _may_add_remote(options),
        approximate=approximate,
        own_graphs=bool(given.model_dump(include=GRAPH_SETTINGS, exclude_defaults=True)),
        ranks_anomalies=True,
    )


def _may_add_remote(options: Options) -> bool:
    return mode_of(options) == "discover" and FAMILIES[options.graph].max_nodes is None


def _n_classes(known: np.ndarray | None) -> int:
    return 0 if known is None else int(known.max(initial=-1)) + 1
