"""Batch correction: what it joins, what it leaves apart, and how new rows follow."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from pcut import PCut
from pcut.errors import InputError
from pcut.run import run_plan
from pcut.samples.harmony import fit_correction, fitted_rows
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission
from tests.support import blobs
from tests.tables.reading import csv_of, notices, read, roles

pytestmark = pytest.mark.filterwarnings("ignore::pcut.estimator.PCutWarning")


def batched(sizes, shift, width=12, seed=0):
    """`sizes` has a row for each batch. Types lie 12 deviations apart, and batches `shift`."""
    random, sizes = np.random.default_rng(seed), np.array(sizes)
    types = np.concatenate([np.repeat(np.arange(len(one)), one) for one in sizes])
    batches = np.repeat(np.arange(len(sizes)), sizes.sum(axis=1))
    shifts = random.normal(size=(len(sizes), width))
    shifts *= shift / np.sqrt(2) / np.linalg.norm(shifts, axis=1, keepdims=True)
    rows = random.normal(size=(len(types), width)) + 8.5 * np.eye(width)[types] + shifts[batches]
    order = random.permutation(len(rows))
    return rows[order], batches[order], types[order]


def corrected(rows, batches):
    some = fitted_rows(batches, 0)
    return fit_correction(rows[some], batches[some])(rows, batches)


@pytest.mark.parametrize(
    ("sizes", "shift"),
    [
        ([[150, 100, 50]] * 3, 6),
        ([[150, 100, 50]] * 3, 60),
        ([[270, 30], [30, 270]], 4),
        ([[150, 150, 0], [0, 150, 150]], 3),
        ([[150, 150, 100, 0], [150, 150, 0, 100]], 5),
        ([[200, 150, 12], [100, 250, 0], [250, 100, 0]], 6),
        ([[150, 150, 0, 0], [0, 0, 150, 150]], 2),
        ([[200, 0], [0, 200], [100, 100]], 3),
    ],
    ids=["alike", "far", "reversed", "chain", "own", "rare", "disjoint", "pure"],
)
def test_a_type_meets_itself_and_no_other(sizes, shift):
    rows, batches, types = batched(sizes, shift)
    points, parts = corrected(rows, batches), np.argwhere(np.array(sizes))
    means = np.array([points[(batches == b) & (types == t)].mean(axis=0) for b, t in parts])
    distances = np.linalg.norm(means[:, None] - means, axis=2)
    is_same = parts[:, 1, None] == parts[:, 1]
    assert distances[is_same].max() < 1.5
    assert distances[~is_same].min() > 9


def test_batches_without_an_effect_move_next_to_nothing():
    rows, batches, _ = batched([[100, 60, 10]] * 6, 0)
    assert np.abs(corrected(rows, batches) - rows).mean() < 0.01


def test_the_estimator_corrects_known_and_new_batches_in_any_order_of_rows():
    rows, batches, types = batched([[90, 50, 20], [50, 90, 20], [40, 40, 70]], 25)
    old = batches < 2
    model = PCut().fit(rows[old], batches=batches[old])
    assert adjusted_rand_score(types[old], model.labels_) == 1
    assert adjusted_rand_score(types[old], PCut().fit(rows[old]).labels_) < 0.8
    assert adjusted_rand_score(types, model.predict(rows, batches)) == 1
    assert (model.predict(rows[old][:1], batches[old][:1]) == model.labels_[:1]).all()
    turned = PCut().fit(rows[old][::-1], batches=batches[old][::-1])
    assert np.array_equal(turned._result.points()[::-1], model._result.points())


def test_a_samples_name_and_its_condition_are_no_features():
    rows, samples = blobs()[0], np.arange(80) % 4
    table = csv_of(
        x=rows[:, 0], y=rows[:, 1], sample=samples, condition=np.array([*"aabb"])[samples]
    )
    assert roles(read(table)) == {
        "x": "numeric",
        "y": "numeric",
        "sample": "sample",
        "condition": "sample",
    }
    assert "sample_columns_left_out" in notices(read(table))
    assert roles(read(table, columns="x,condition"))["condition"] == "category"


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"batch_column": "x"}, "too_many_batches"),
        ({"batch_column": "nowhere"}, "unknown_column"),
        ({"batch_column": "run", "metric": "haversine"}, "invalid_settings"),
    ],
)
def test_batches_that_cannot_work_are_refused(settings, code):
    rows = blobs()[0]
    table = csv_of(x=rows[:, 0], y=rows[:, 1], run=np.arange(80) % 2).encode()
    with pytest.raises(InputError) as refusal:
        read_submission(table, settings, ReadLimits())
    assert refusal.value.code == code


@pytest.mark.parametrize("settings", [{}, {"metric": "cosine"}, {"label_column": "kind"}])
def test_tiny_batches_and_rows_without_one_are_corrected_too(settings):
    rows, truth = blobs((40, 20), 3)
    rows[:, 2] += 9
    runs = ["", "lone", *(["a", "b"] * 29)]
    kinds = np.where(np.arange(60) < 12, truth.astype(str), "")
    table = csv_of(x=rows[:, 0], y=rows[:, 1], z=rows[:, 2], run=runs, kind=kinds).encode()
    given = {"batch_column": "run", "columns": "x,y,z", "n_clusters": 2} | settings
    submission = read_submission(table, given, ReadLimits())
    assert "batch_missing" in [notice.code for notice in submission.notices]
    result = run_plan(submission.plan)
    assert adjusted_rand_score(truth, result.labels(result.select())) > 0.9
