"""How a job's search is divided into tasks, and what the job will cost."""

import math
from dataclasses import dataclass, replace

from pcut.inputs.base import Items
from pcut.neighbors.search import MOST_TREE_DIMENSIONS
from pcut.nodes.voting import VOTERS
from pcut.options import Options
from pcut.pipeline.records import Facts

# In an approximate search, the nodes that each node and each outer point is compared with.
NODE_COMPARED, OUTER_COMPARED = 2400, 1200
# A search task is a second or two of work. A pair of points costs as much as its columns and this.
PAIR_OVERHEAD = 30
TASK_SEARCH_COST = 2.5e10
# Pairs that are met cell by cell cost this many times as much.
CELL_OVERHEAD = 3
# A search that costs more is halved at least, to use a second worker.
SHARED_SEARCH_COST = 3e9
MOST_BLOCK_CELLS = 8_000_000
BLOCK_WORK = 100_000  # To embed a block takes about as long as so many rows in a graph.
LIST_ENTRY_BYTES = 12  # a neighbour's number and distance
# `auto` gets up to this many candidates from one graph.
CANDIDATES_PER_GRAPH = 6
# A candidate's record is stored three times over, with its clusters' sizes.
CANDIDATE_BYTES = 1500
N_PROPOSALS, MOST_ATOMS, JUDGED = 70, 500, ("discover", "partition")


@dataclass(frozen=True)
class Cost:
    """Generous estimates, by which a service admits and queues a job."""

    n_graphs: int
    memory_bytes: int  # Of one worker.
    stored_bytes: int  # What the tasks will add to the plan's values.
    work: int  # Rows times graphs, where a graph costs more if it is cut into more clusters.


def is_approximate(options: Options, n_nodes: int, n_features: int) -> bool:
    """Whether passing over the far nodes would save enough."""
    is_costly = n_nodes > CELL_OVERHEAD * NODE_COMPARED and n_features > MOST_TREE_DIMENSIONS
    return is_costly and options.preset == "auto"


def search_parts(
    n_nodes: int, n_outer: int, n_features: int, approximate: bool
) -> tuple[list[int], list[int]]:
    """The nodes in each shard, and the outer points in each block."""

    def parts(n_queries: int, compared: int) -> list[int]:
        cost = (CELL_OVERHEAD * compared if approximate else n_nodes) * (n_features + PAIR_OVERHEAD)
        rows = max(256, min(TASK_SEARCH_COST / cost, MOST_BLOCK_CELLS // n_features))
        count = math.ceil(n_queries / rows)
        # Most hosts have an even number of workers, which then finish together.
        return even_parts(n_queries, count + count % 2 * (n_queries * cost > SHARED_SEARCH_COST))

    return parts(n_nodes, NODE_COMPARED), parts(n_outer, OUTER_COMPARED)


def even_parts(total: int, parts: int) -> list[int]:
    return [total // parts + (part < total % parts) for part in range(parts)]


def of_points(facts: Facts, n_features: int, itemsize: int = 4) -> Cost:
    n_nodes, n_graphs = facts.n_sampled, facts.n_graphs
    edges = n_nodes * (n_nodes if facts.is_dense else facts.depth)
    vectors = n_nodes * (2 * (facts.options.n_clusters or 30) + 8)
    memory = 24 * n_nodes * n_features + 150 * edges + 80 * vectors + 150 * facts.n_rows
    n_added = min(sum(facts.blocks), n_nodes // 2) if facts.adds_remote else 0
    stored = n_added * n_features * itemsize
    stored += _result_bytes(facts, n_nodes + n_added, facts.depth, n_graphs)
    return Cost(n_graphs, memory, stored, _work(facts, n_graphs))


def of_embedding(facts: Facts, items: Items, n_features: int) -> Cost:
    cost, point_bytes = of_points(facts, n_features), 4 * n_features
    n_points = sum(items.blocks) + 2 * (facts.n_sampled + sum(facts.blocks))
    return replace(
        cost,
        memory_bytes=max(cost.memory_bytes + 4 * facts.n_rows * point_bytes, items.fit_bytes),
        stored_bytes=cost.stored_bytes + n_points * point_bytes + items.fitted_bytes,
        work=cost.work + BLOCK_WORK * len(items.blocks),
    )


def of_graph(facts: Facts, n_entries: int, n_features: int) -> Cost:
    n_nodes, n_graphs = facts.n_rows, 1
    n_classes = (facts.options.n_clusters or 0) * (facts.mode == "spread_on_graph")
    memory = 150 * n_entries + n_nodes * (2000 + 24 * n_classes)
    stored = 4 * (n_entries + n_features * n_nodes) + _result_bytes(
        facts, n_nodes, VOTERS, n_graphs
    )
    return Cost(n_graphs, memory, stored, _work(facts, n_graphs) + 2 * n_entries)


def _work(facts: Facts, n_graphs: int) -> int:
    return facts.n_rows * n_graphs * max(1, (facts.options.n_clusters or 0) // 4)


def _result_bytes(facts: Facts, n_nodes: int, depth: int, n_graphs: int) -> int:
    nodes = n_nodes * (LIST_ENTRY_BYTES * (depth + VOTERS) + 60)
    outer = sum(facts.blocks) * (VOTERS * (6 if n_nodes < 2**16 else 8) + 20)
    n_candidates = n_graphs * (1 if facts.options.preset == "paper" else CANDIDATES_PER_GRAPH)
    tallies = (3 + len(facts.blocks)) * (40 + 6 * (facts.options.n_clusters or 30))
    # The proposals, and the chances between the atoms.
    judged = (N_PROPOSALS * n_nodes + 4 * min(n_nodes // 4, MOST_ATOMS) ** 2) * (
        facts.mode in JUDGED
    )
    return nodes + outer + judged + n_candidates * (n_nodes + CANDIDATE_BYTES + tallies)
