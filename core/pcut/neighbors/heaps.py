"""The search's inner loops. Each query has a row of `best` scores, and of the points `found`."""

import math

import numpy as np

from pcut.compiled import compiled, vectorized

CHUNK = 64


@compiled
def keep_least(
    scores: np.ndarray, queries: np.ndarray, offset: int, best: np.ndarray, found: np.ndarray
) -> None:
    """Offer a tile of scores to these queries' max-heaps of the least seen so far."""
    # Unsigned places spare the loops their checks for negative ones.
    size, width, one = np.uint64(best.shape[1]), np.uint64(scores.shape[1]), np.uint64(1)
    less = np.empty(CHUNK + 1, np.uint64)
    for row in range(len(queries)):
        query = np.uint64(queries[row])
        for start in range(np.uint64(0), width, np.uint64(CHUNK)):
            bound, count = scores.dtype.type(best[query, 0]), min(np.uint64(CHUNK), width - start)
            # Most chunks hold nothing of interest, and this loop finds that out with vector code.
            any_less = False
            for at in range(count):
                any_less |= scores[row, start + at] < bound
            if not any_less:
                continue
            n_less = np.uint64(0)
            for at in range(count):  # With no branch, which would be taken unpredictably.
                less[n_less] = start + at
                n_less += np.uint64(scores[row, start + at] < bound)
            for at in range(n_less):
                score = scores[row, less[at]]
                if score >= best[query, 0]:
                    continue
                parent, child = np.uint64(0), one
                while child < size:
                    if child + one < size:
                        child += np.uint64(best[query, child + one] > best[query, child])
                    if best[query, child] <= score:
                        break
                    best[query, parent] = best[query, child]
                    found[query, parent] = found[query, child]
                    parent, child = child, child + child + one
                best[query, parent] = score
                found[query, parent] = offset + np.int64(less[at])


@vectorized
def measure_and_sort(
    queries: np.ndarray, points: np.ndarray, turns: np.ndarray, best: np.ndarray, found: np.ndarray
) -> None:
    """Turn the heaps into lists of exact distances, nearest first. Empty places stay infinite."""
    size = found.shape[1]
    for query in turns:
        for place in range(size - 1, -1, -1):
            index, total = found[query, place], 0.0
            for column in range(points.shape[1]):
                total += np.float64(queries[query, column] - points[index, column]) ** 2
            distance = math.sqrt(total) if best[query, place] < np.inf else np.inf
            at = place + 1
            while at < size and (
                best[query, at] < distance
                or (best[query, at] == distance and found[query, at] < index)
            ):
                best[query, at - 1], found[query, at - 1] = best[query, at], found[query, at]
                at += 1
            best[query, at - 1], found[query, at - 1] = distance, index
