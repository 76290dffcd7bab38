"""A cytometer's channels without a marker's name: most are empty, but one may see a reporter."""

import numpy as np
from scipy import stats

from pcut_tables.base.cells import is_number
from pcut_tables.base.table import Table
from pcut_tables.columns.channels import LARGEST_TRANSFORMED, UNNAMED

MOST_EVENTS = 50_000
LEAST_EVENTS, LEAST_SHARE = 5, 0.001  # of a population
# On the arcsinh scale, where 0.7 is a factor of two and 1.6 a factor of five.
LEAST_GAP, SURE_GAP = 0.7, 1.6
LEAST_COFACTOR = 5  # A few counts are noise.


def roles_aside(table: Table) -> dict[int, str]:
    """The table's `aside`, without the unnamed channels that tell more than the others do.
    All files are judged together, since a reporter may be on in one and off in another."""
    unnamed = [at for at, role in table.aside.items() if role == UNNAMED]
    if not unnamed:
        return table.aside
    used = [
        at for at, one in enumerate(table.columns) if at not in table.aside and is_number(one.type)
    ]
    rows = np.random.default_rng(0).permutation(table.n_rows)[:MOST_EVENTS]
    values = {at: table.columns[at].take(rows).to_numpy().astype(float) for at in used + unnamed}
    # The brightest first, so that a reporter explains its own spill into the next detector.
    for at in sorted(unnamed, key=lambda at: -np.nan_to_num(values[at]).std()):
        others = np.column_stack([np.ones(len(rows)), *(values[one] for one in used)])
        if not table.columns[at].null_count and _has_own_signal(values[at], others):
            used.append(at)
    aside = table.aside | dict.fromkeys(unnamed, "bookkeeping")
    return {at: role for at, role in aside.items() if at not in used}


def _has_own_signal(values: np.ndarray, others: np.ndarray) -> bool:
    """An empty channel sees noise, autofluorescence and spill. The last two are linear in the
    other channels, so a regression on those leaves one narrow bell."""
    is_known = np.isfinite(values) & np.isfinite(others).all(axis=1)
    values, others = values[is_known], others[is_known]
    if len(values) < 2 * LEAST_EVENTS:
        return False
    expected = others @ np.linalg.lstsq(others, values)[0]
    if np.abs(others).max() >= LARGEST_TRANSFORMED:
        # Noise reaches as far above 0 as below.
        cofactor = max(-np.quantile(values, LEAST_SHARE), LEAST_COFACTOR)
        values, expected = np.arcsinh(np.array([values, np.maximum(expected, 0)]) / cofactor)
    gaps = values - expected
    far = np.clip(5 * stats.median_abs_deviation(gaps, scale="normal"), LEAST_GAP, SURE_GAP)
    n_far = np.count_nonzero(np.abs(gaps - np.median(gaps)) > far)
    # Two populations of like size leave no event far out, but a kurtosis well below a bell's 3.
    has_two_modes = 2 * gaps.std() > LEAST_GAP and stats.kurtosis(gaps, fisher=False) < 1.7
    return bool(n_far >= max(LEAST_EVENTS, LEAST_SHARE * len(gaps)) or has_two_modes)
