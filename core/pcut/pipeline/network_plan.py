"""Check a job on a graph, and list its tasks."""

import numpy as np
from scipy import sparse

from pcut.cluster.network.evidence import as_counts
from pcut.cluster.network.thinning import DIMENSIONS
from pcut.cluster.voting import VOTERS
from pcut.errors import InputError, Notice
from pcut.inputs.stored import SparseBlock
from pcut.options import Options
from pcut.pipeline import checks, storage
from pcut.pipeline.network_stages import GRAPH, network_tasks
from pcut.pipeline.plan import Plan
from pcut.pipeline.presets import resolve
from pcut.pipeline.records import Facts
from pcut.pipeline.schedule import Stage
from pcut.preprocessing.preparation import Preparation
from pcut.preprocessing.scaling import Scaling

LAMBDAS = [0.0, 0.5, 1.0]
# The other settings say how to make a graph from points.
HEEDED = {"input", "n_clusters", "method", "min_cluster_fraction", "lambdas", "mu", "seed"}


def plan_network(
    adjacency: sparse.sparray,
    given: Options,
    known: np.ndarray | None = None,
    order: np.ndarray | None = None,
) -> Plan:
    """A row of the job is a node. With an `order` of their own, the rows' does not matter."""
    n_nodes, n_classes = adjacency.shape[0], 0 if known is None else int(known.max()) + 1
    graph, notices = _undirected(adjacency)
    heeded = given.model_dump(include=HEEDED) | {"lambdas": given.lambdas or LAMBDAS}
    options, resolving = resolve(Options(**heeded, scale="none"), n_classes)
    if ignored := sorted(given.model_dump(exclude=HEEDED, exclude_defaults=True)):
        detail = f"With input=edges the graph is given, so {', '.join(ignored)} had no effect."
        notices.append(Notice("setting_ignored", detail))
    checks.check_rows(n_nodes, options)

    order = np.arange(n_nodes) if order is None else order
    graph = graph[order][:, order]
    graph.sort_indices()
    graph, n_graphs = as_counts(graph), len(options.lambdas or [])
    has_labels = options.method != "sc"
    facts = Facts(
        options=options,
        hard_bound=True,
        n_rows=n_nodes,
        n_sampled=n_nodes,
        blocks=[],
        depth=VOTERS,
        shards=[],
        batches=[1] * n_graphs * has_labels,
        piece_batches=[1] * n_graphs * (not has_labels),
        in_rounds=False,
    )
    width = min(n_nodes, DIMENSIONS)
    scaling = Scaling(np.zeros(width), np.ones(width))
    preparation = Preparation((), scaling, scaling)
    values = storage.FACTS.write(facts) | preparation.stored(np.empty((0, width)))
    values |= storage.PLACES.write(np.argsort(order).astype(np.int32))
    values |= storage.SAMPLE_COUNTS.write(np.ones(n_nodes, np.int32))
    values |= GRAPH.write(SparseBlock(graph.data, graph.indices, graph.indptr, n_nodes))
    if known is not None and has_labels:
        values |= storage.KNOWN.write(known.astype(np.int32))
        values |= storage.SAMPLE_SEEDS.write(known[order].astype(np.int32))
    listed = network_tasks(facts).items()
    stages = [Stage(name, tuple(task.units for task in tasks), ()) for name, tasks in listed]
    memory = 150 * graph.nnz + n_nodes * (2000 + 24 * n_classes)
    stored, work = 4 * (graph.nnz + width * n_nodes), 2 * graph.nnz
    notices = resolving + notices
    return Plan(
        values, stages, options, notices, preparation, n_graphs, memory, facts, stored, work
    )


def cannot_predict() -> InputError:
    return InputError(
        "cannot_predict",
        "A graph's nodes have no features by which to place new ones, and new edges change the "
        "communities. Cluster the larger graph, perhaps with these labels as partial ones.",
    )


def _undirected(adjacency: sparse.sparray) -> tuple[sparse.csr_array, list[Notice]]:
    """An edge that is given in both directions counts once, with the larger of its weights."""
    if adjacency.shape[0] != adjacency.shape[1]:
        raise InputError(
            "invalid_edges",
            "With input=edges, a matrix must have a row and a column for each node. This has "
            f"{adjacency.shape[0]:,} rows and {adjacency.shape[1]:,} columns.",
        )
    graph, notices = sparse.csr_array(adjacency, dtype=np.float64), []
    if not ((graph.data >= 0) & (graph.data < np.inf)).all():
        raise InputError("invalid_edges", "An edge's weight cannot be negative, NaN or infinite.")
    if n_loops := np.count_nonzero(graph.diagonal()):
        detail = f"Edges from a node to itself were left out: {n_loops:,} of the nodes had one."
        notices.append(Notice.note("loops_left_out", detail))
    graph = sparse.csr_array(sparse.triu(graph, 1) + sparse.tril(graph, -1))
    graph.eliminate_zeros()
    if not graph.nnz:
        raise InputError("invalid_edges", "No edge joins two different nodes.")
    if graph.multiply(graph.T).nnz and (graph != graph.T).nnz:
        detail = "Edges have no direction here. Of two between the same nodes, the heavier counts."
        notices.append(Notice.note("directions_ignored", detail))
    graph = sparse.csr_array(graph.maximum(graph.T))
    if n_alone := np.count_nonzero(np.diff(graph.indptr) == 0):
        detail = f"{n_alone:,} of the nodes have no edge to another, and were kept together."
        notices.append(Notice("isolated_nodes", detail))
    return graph, notices
