"""The total to which cells are brought when they were read at two very different depths.

Scaled up to 10,000, a shallow cell's single count is a large number and its zeros stay 0, so the
logarithms of one type differ by depth. At a total that the shallow cells really have, they do not.
"""

import numpy as np

from pcut.preprocessing.reduction import CELL_TOTAL

LEAST_TOTAL, EMPTY_TOTAL, LEAST_CELLS = 300, 250, 100
# The best split in two explains this much of the variance of log depth. Of one normal hump, 0.64.
TWO_HUMPS = 0.7
LEAST_RATIO = 2


def shallow_total(totals: np.ndarray) -> float:
    """0 if the depths form one hump, or are all large."""
    logs = np.sort(np.log(totals[totals >= EMPTY_TOTAL].astype(float)))
    if len(logs) < LEAST_CELLS:
        return 0
    sizes = np.arange(len(logs) // 20, len(logs) - len(logs) // 20)
    shares, lows = sizes / len(logs), np.cumsum(logs)[sizes - 1] / sizes
    gaps = (logs.mean() - lows) / (1 - shares)
    between = shares * (1 - shares) * gaps**2
    best = between.argmax()
    if between[best] <= TWO_HUMPS * logs.var() or gaps[best] < np.log(LEAST_RATIO):
        return 0
    total = max(float(f"{np.exp(lows[best]) * 0.7:.1g}"), LEAST_TOTAL)
    return total if total < CELL_TOTAL else 0
