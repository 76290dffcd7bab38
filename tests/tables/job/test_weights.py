import numpy as np
import pytest

from pcut import PCut
from tests.tables.reading import csv_of, describe_clusters, finished, notices, read, refusal

RANDOM = np.random.default_rng(0)
GROUP = np.repeat([0, 1, 2], [150, 60, 5])
ROWS = (RANDOM.normal(size=(215, 2)) + 12 * np.eye(3, 2)[GROUP]).round(3)
WEIGHTS = RANDOM.integers(1, 4, 215) * np.array([1, 5, 12])[GROUP]


def table(rows=ROWS, **more):
    return csv_of(a=rows[:, 0], b=rows[:, 1], **more)


@pytest.mark.filterwarnings("ignore::pcut.PCutWarning")
@pytest.mark.parametrize("settings", [{}, {"n_clusters": 3}, {"n_clusters": 3, "sample_size": 150}])
def test_weights_give_the_clusters_of_repeated_rows(settings):
    values, weighted = finished(table(n=WEIGHTS), weight_column="n", **settings)
    _, repeated = finished(table(ROWS.repeat(WEIGHTS, axis=0)), **settings)
    labels = weighted.labels(chosen := weighted.select())
    assert labels.repeat(WEIGHTS).tolist() == repeated.labels(repeated.select()).tolist()
    assert chosen.cluster_sizes == np.bincount(labels, WEIGHTS).tolist()
    assert [one["size"] for one in describe_clusters(values, chosen)] == chosen.cluster_sizes
    assert PCut(**settings).fit_predict(ROWS, sample_weight=WEIGHTS).tolist() == labels.tolist()


def test_a_row_of_no_weight_gets_a_label_but_has_no_say():
    values, result = finished(table(n=1 * (GROUP < 2)), weight_column="n", n_clusters=2)
    assert result.select().cluster_sizes == [150, 60]
    assert len(result.labels(result.select())) == 215
    assert describe_clusters(values, result.select())[1]["distinguishing_columns"]


def test_fractions_are_rounded_with_a_warning():
    found = read(csv_of(a=[1, 5, 2, 7], w=[0.5, 0.5, 1.6, 0]), weight_column="w")
    assert (found.weights.tolist(), found.matrix.shape) == ([1, 1, 3, 0], (4, 1))
    assert "multiples of 0.5" in notices(found)["weights_rounded"]


@pytest.mark.parametrize(
    ("weights", "words"),
    [([1, -2, 1], "-2 in row 2"), ([1, 1, "many"], "no number in row 3"), ([0, 0, 0], "zero")],
)
def test_unusable_weights_are_refused(weights, words):
    assert words in refusal(csv_of(a=[1, 5, 2], w=weights), weight_column="w").detail
