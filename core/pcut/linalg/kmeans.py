"""k-means on a spectral embedding.

A sweep runs it hundreds of times on small inputs, where a library's set-up would cost more than
the work.
"""

import numpy as np

from pcut.compiled import compiled, vectorized

MOST_STEPS = 50


def kmeans(
    embedding: np.ndarray, n_clusters: int, random: np.random.Generator, starts: int = 10
) -> np.ndarray:
    """The labels of the best of several k-means++ starts."""
    # Columns are contiguous, so that the loops over nodes are vectorised.
    columns = np.ascontiguousarray(embedding.T / np.abs(embedding).max(), dtype=np.float64)
    trials = 2 + int(np.log(n_clusters))
    runs = [
        _lloyd(columns, _spread_centers(columns, random.random((n_clusters, trials))))
        for _ in range(starts)
    ]
    return min(runs, key=lambda run: run[1])[0]


@compiled
def _squared_distances(columns: np.ndarray, center: np.ndarray, out: np.ndarray) -> None:
    out[:] = 0
    for column in range(len(columns)):
        values, middle = columns[column], center[column]
        for node in range(len(out)):
            out[node] += (values[node] - middle) ** 2


@vectorized
def _spread_centers(columns: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Greedy k-means++: of a few nodes drawn by squared distance, each centre is the best."""
    n_columns, n_nodes = columns.shape
    centers = np.empty((len(draws), n_columns))
    nearest = np.full(n_nodes, 1e100)
    trial, cumulative, center = np.empty(n_nodes), np.empty(n_nodes), np.empty(n_columns)
    for cluster in range(len(draws)):
        # By hand, since `cumsum` and `searchsorted` add a second to the first start's compiling.
        whole = 0.0
        for node in range(n_nodes):
            whole = cumulative[node] = whole + nearest[node]
        least = np.inf
        for draw in draws[cluster, : draws.shape[1] if cluster else 1]:
            drawn, last = 0, n_nodes - 1
            while drawn < last:
                middle = (drawn + last) // 2
                is_beyond = cumulative[middle] < draw * whole
                drawn, last = (middle + 1, last) if is_beyond else (drawn, middle)
            for column in range(n_columns):
                center[column] = columns[column, drawn]
            _squared_distances(columns, center, trial)
            total = 0.0
            for node in range(n_nodes):
                total += min(trial[node], nearest[node])
            if total < least:
                least = total
                for column in range(n_columns):
                    centers[cluster, column] = center[column]
        _squared_distances(columns, centers[cluster], trial)
        for node in range(n_nodes):
            nearest[node] = min(trial[node], nearest[node])
    return centers


@compiled
def _lloyd(columns: np.ndarray, centers: np.ndarray) -> tuple[np.ndarray, float]:
    n_columns, n_nodes = columns.shape
    labels = np.zeros(n_nodes, np.int32)
    nearest, trial = np.empty(n_nodes), np.empty(n_nodes)
    inertia = np.inf
    for _ in range(MOST_STEPS):
        nearest[:] = np.inf
        for cluster in range(len(centers)):
            _squared_distances(columns, centers[cluster], trial)
            for node in range(n_nodes):
                closer = trial[node] < nearest[node]
                labels[node] = cluster if closer else labels[node]
                nearest[node] = trial[node] if closer else nearest[node]
        before, inertia = inertia, 0.0
        for square in nearest:
            inertia += square
        if inertia >= before * (1 - 1e-4):
            break
        sums, sizes = np.zeros(centers.shape), np.zeros(len(centers))
        for node in range(n_nodes):
            sizes[labels[node]] += 1
            for column in range(n_columns):
                sums[labels[node], column] += columns[column, node]
        for cluster in range(len(centers)):
            if sizes[cluster]:
                for column in range(n_columns):
                    centers[cluster, column] = sums[cluster, column] / sizes[cluster]
    return labels, inertia
