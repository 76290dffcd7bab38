"""The test of shares between conditions, on simulated studies."""

import numpy as np
import pytest
from scipy import stats

from pcut.samples.abundance import adjusted, p_values

SHARES = np.array([0.4, 0.25, 0.15, 0.1, 0.05, 0.03, 0.012, 0.005, 0.002, 0.001])
# Samples in each condition, the rows in each of those, the scatter of log shares, and pairing.
DESIGNS = {
    "2 and 2": ((2, 2), (2000, 2000), 0.3, False),
    "3 and 3": ((3, 3), (2000, 2000), 0.3, False),
    "counting alone": ((3, 3), (2000, 2000), 0, False),
    "wide scatter": ((6, 6), (2000, 2000), 1, False),
    "3 and 9": ((3, 9), (2000, 2000), 0.5, False),
    "unequal depth": ((5, 5), (300, 10_000), 0.3, False),
    "three conditions": ((4, 4, 4), (1000, 1000, 1000), 0.5, False),
    "20 and 20": ((20, 20), (500, 500), 0.6, False),
    "paired": ((4, 4), (2000, 2000), 0.3, True),
    "paired, unequal depth": ((8, 8), (300, 10_000), 0.3, True),
}


def studies(design, count, fold=1):
    """Their p-values. In the second condition, the cluster of 5% is `fold` times as common."""
    (numbers, sizes, scatter, is_paired), random = DESIGNS[design], np.random.default_rng(0)
    conditions = np.repeat(np.arange(len(numbers)), numbers)
    samples = np.arange(len(conditions)) % (numbers[0] if is_paired else len(conditions))
    for _ in range(count):
        own, shared = random.normal(size=(2, len(conditions), len(SHARES)))
        rates = SHARES * np.exp(scatter * own + 0.5 * is_paired * shared[samples])
        rates[conditions == 1, 4] *= fold
        totals = np.array(sizes)[conditions] * random.lognormal(0, 0.4, len(conditions))
        counts = random.multinomial(totals.astype(int), rates / rates.sum(axis=1, keepdims=True))
        yield p_values(counts.T, conditions, samples)


@pytest.mark.parametrize("design", DESIGNS)
def test_false_alarms_stay_at_the_stated_rate(design):
    chances = np.array(list(studies(design, 200)))
    assert np.mean(chances < 0.05) < 0.07
    assert np.mean([adjusted(one).min() < 0.05 for one in chances]) < 0.085


@pytest.mark.parametrize("design", ["3 and 3", "paired", "20 and 20"])
def test_a_fourfold_change_is_mostly_found(design):
    assert np.mean([one[4] < 0.05 for one in studies(design, 60, fold=4)]) > 0.75


def test_q_values_are_benjamini_and_hochbergs():
    chances = np.random.default_rng(0).random(30) ** 3
    assert adjusted(chances) == pytest.approx(stats.false_discovery_control(chances))
