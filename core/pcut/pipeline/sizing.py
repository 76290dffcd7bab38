"""How a job's search is divided into tasks, and how much memory one of them may need."""

import math

from pcut.neighbors.search import MOST_TREE_DIMENSIONS
from pcut.options import Options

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


def worker_bytes(
    options: Options, n_rows: int, n_nodes: int, n_features: int, depth: int, dense: bool
) -> int:
    """A generous estimate: coordinates, edges with their temporaries, vectors, and the rows."""
    edges = n_nodes * (n_nodes if dense else depth)
    vectors = n_nodes * (2 * (options.n_clusters or 30) + 8)
    return 24 * n_nodes * n_features + 150 * edges + 80 * vectors + 150 * n_rows
