"""The test of shares between conditions, on simulated studies."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

from pcut.samples.abundance import adjusted, p_values

SHARES = np.array([0.4, 0.25, 0.15, 0.1, 0.05, 0.03, 0.012, 0.005, 0.002, 0.001])
# Samples in each condition, the rows in each of those, the scatter of log shares, and how
# many samples are in both conditions.
DESIGNS = {
    "2 and 2": ((2, 2), (2000, 2000), 0.3, 0),
    "3 and 3": ((3, 3), (2000, 2000), 0.3, 0),
    "counting alone": ((3, 3), (2000, 2000), 0, 0),
    "wide scatter": ((6, 6), (2000, 2000), 1, 0),
    "3 and 9": ((3, 9), (2000, 2000), 0.5, 0),
    "unequal depth": ((5, 5), (300, 10_000), 0.3, 0),
    "three conditions": ((4, 4, 4), (1000, 1000, 1000), 0.5, 0),
    "20 and 20": ((20, 20), (500, 500), 0.6, 0),
    "paired": ((4, 4), (2000, 2000), 0.3, 4),
    "paired, unequal depth": ((8, 8), (300, 10_000), 0.3, 8),
    "2 pairs among 22": ((12, 12), (2000, 2000), 0.3, 2),
    "1 pair among 5": ((3, 3), (2000, 2000), 0.3, 1),
    "4 pairs among 12, unequal depth": ((8, 8), (300, 10_000), 0.3, 4),
    "8 pairs among 9": ((9, 8), (2000, 2000), 0.3, 8),
}


def studies(design, count, fold=1, test=p_values):
    """Their p-values. In the second condition, the cluster of 5% is `fold` times as common."""
    (numbers, sizes, scatter, n_pairs), random = DESIGNS[design], np.random.default_rng(0)
    conditions = np.repeat(np.arange(len(numbers)), numbers)
    samples = np.arange(len(conditions))
    samples[numbers[0] :][:n_pairs] = range(n_pairs)
    for _ in range(count):
        own, shared = random.normal(size=(2, len(conditions), len(SHARES)))
        rates = SHARES * np.exp(scatter * own + 0.5 * bool(n_pairs) * shared[samples])
        rates[conditions == 1, 4] *= fold
        totals = np.array(sizes)[conditions] * random.lognormal(0, 0.4, len(conditions))
        counts = random.multinomial(totals.astype(int), rates / rates.sum(axis=1, keepdims=True))
        yield test(counts.T, conditions, samples)


@pytest.mark.parametrize(
    "design", [pytest.param(one, marks=[pytest.mark.slow] * ("pairs" in one)) for one in DESIGNS]
)
def test_false_alarms_stay_at_the_stated_rate(design):
    chances = np.array(list(studies(design, 200)))
    assert np.mean(chances < 0.05) < 0.07
    assert np.mean([adjusted(one).min() < 0.05 for one in chances]) < 0.085


@pytest.mark.parametrize("design", ["3 and 3", "paired", "20 and 20"])
def test_a_fourfold_change_is_mostly_found(design):
    assert np.mean([one[4] < 0.05 for one in studies(design, 60, fold=4)]) > 0.75


def t_test(counts, conditions, samples, is_paired):
    logs = np.log((counts + 0.5) / counts.sum(axis=0))
    kept = np.bincount(samples)[samples] > is_paired
    test = stats.ttest_rel if is_paired else stats.ttest_ind
    return test(*(logs[:, kept & (conditions == one)] for one in (0, 1)), axis=1).pvalue


@pytest.mark.parametrize("design", ["2 pairs among 22", "8 pairs among 9"])
def test_a_partly_paired_study_is_as_telling_as_the_better_of_two_t_tests(design):
    ours, *theirs = (
        np.mean([one[4] < 0.05 for one in studies(design, 60, 2, test)])
        for test in (p_values, partial(t_test, is_paired=True), partial(t_test, is_paired=False))
    )
    assert ours > max(theirs) - 0.1


def test_q_values_are_benjamini_and_hochbergs():
    chances = np.random.default_rng(0).random(30) ** 3
    assert adjusted(chances) == pytest.approx(stats.false_discovery_control(chances))
