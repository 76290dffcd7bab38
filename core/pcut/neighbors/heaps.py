"""The search's inner loops. Each query has a row of `best` scores, and of the points `found`."""

import math

import numpy as np

from pcut.compiled import compiled, vectorized


@compiled
def keep_least(
    scores: np.ndarray, queries: np.ndarray, offset: int, best: np.ndarray, found: np.ndarray
) -> None:
    """Offer a tile of scores to these queries' max-heaps of the least seen so far."""
    size = best.shape[1]
    for row in range(len(queries)):
        query = queries[row]
        for start in range(0, scores.shape[1], 64):
            chunk = scores[row, start : start + 64]
            bound = scores.dtype.type(best[query, 0])
            # Most chunks hold nothing of interest, and this loop finds that out with vector code.
            any_less = False
            for column in range(len(chunk)):
                any_less |= chunk[column] < bound
            if not any_less:
                continue
            for column in range(len(chunk)):
                score = chunk[column]
                if score >= bound:
                    continue
                parent, child = 0, 1
                while child < size:
                    if child + 1 < size:
                        child += best[query, child + 1] > best[query, child]
                    if best[query, child] <= score:
                        break
                    best[query, parent] = best[query, child]
                    found[query, parent] = found[query, child]
                    parent, child = child, 2 * child + 1
                best[query, parent] = score
                found[query, parent] = offset + start + column
                bound = scores.dtype.type(best[query, 0])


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
