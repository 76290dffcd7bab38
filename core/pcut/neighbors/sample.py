"""The rows on which a preparation is fitted: a bounded number, and the same in any order."""

import numpy as np

MOST_ROWS, LEAST_ROWS = 20_000, 1000
MOST_CELLS = 1_000_000
BLOCK_CELLS = 2**16  # a block that fits the processor's cache
GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def stir(bits: np.ndarray) -> np.ndarray:
    """Mix 64-bit words in place, so that alike ones become unrelated."""
    bits *= GOLDEN
    bits ^= bits >> np.uint64(29)
    return bits


def row_hashes(rows: np.ndarray, order: np.ndarray | None = None) -> np.ndarray:
    """Equal for rows of equal values, whatever their precision, and otherwise as if random.

    With an `order` of the columns, they are those of `rows[:, order]`.
    """
    hashes = np.empty(len(rows), np.uint64)
    salts = stir(stir(np.arange(1, rows.shape[1] + 1, dtype=np.uint64)))
    salts = salts if order is None else salts[np.argsort(order)]
    step = max(1, BLOCK_CELLS // rows.shape[1])
    for start in range(0, len(rows), step):
        # Adding zero turns -0.0 into 0.0.
        bits = np.add(rows[start : start + step], 0.0, dtype=np.float64).view(np.uint64)
        bits ^= salts
        hashes[start : start + step] = stir(stir(bits)).sum(axis=1)
    return stir(hashes)


def sample_rows(
    features: np.ndarray, columns: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """Rows of `features[:, columns]`, shuffled by their content. Each recurs as its weight says.

    If rows were passed over, the columns' least and greatest values follow as two last rows,
    so that the rarest far group is still seen.
    """
    order = np.argsort(row_hashes(features, columns))
    total = len(features) if weights is None else int(weights.sum())
    size = min(total, int(np.clip(MOST_CELLS // features.shape[1], LEAST_ROWS, MOST_ROWS)))
    places = (2 * np.arange(size) + 1) * total // (2 * size)
    if weights is not None:
        places = np.searchsorted(np.cumsum(weights[order]), places, "right")
    sample = np.ascontiguousarray(features[order[places]], np.float64)
    if size < total:
        counted = features if weights is None else features[weights > 0]
        sample = np.vstack([sample, np.fmin.reduce(counted), np.fmax.reduce(counted)])
    return sample.take(columns, axis=1)
