"""A job that follows a model."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pcut.errors import InputError
from pcut.following.changes import changed_clusters
from pcut_tables.job.output import label_columns
from pcut_tables.models.keeping import keep
from pcut_tables.models.model import Model
from tests.models.jobs import customers, run_job
from tests.models.test_model_file import KINDS
from tests.support.tables import blobs, cell_counts, topics
from tests.tables.reading import describe_clusters

A, B, C, D = (0, 0), (9, 0), (0, 14), (20, 20)


def clouds(*groups, seed=1):
    """Each is a centre, a number of rows, and perhaps a deviation."""
    random = np.random.default_rng(seed)
    rows = [random.normal(at, (*spread, 1)[0], (size, 2)) for at, size, *spread in groups]
    return np.concatenate(rows), np.repeat(np.arange(len(rows)), list(map(len, rows)))


def model_of(data, names=None, **settings):
    job = run_job(data, **settings)
    return Model.load(keep(job, job.result.select(), names or {}).file())


def labels_of(job):
    return np.array(label_columns(job, job.result.select())["label"].to_pylist())


def statuses(job):
    return {one["label"]: one["status"] for one in changed_clusters(job.values)}


@pytest.fixture(scope="module")
def model():
    rows, _ = clouds((A, 300), (B, 200), (C, 100), seed=0)
    return model_of(rows, {"0": "Ants", "2": "Cats"}, n_clusters=3, scale="none")


SAME = dict.fromkeys(range(3), "continued")
CASES = {
    "same": ([(A, 300), (B, 200), (C, 100)], [0, 1, 2], SAME),
    "sizes": ([(A, 20), (B, 60), (C, 900)], [0, 1, 2], SAME),
    "drifted": ([(A, 300), (B, 200), ((0, 16.5), 100)], [0, 1, 2], SAME),
    "new": ([(A, 300), (B, 200), (C, 100), (D, 15)], [0, 1, 2, 3], SAME | {3: "new"}),
    "two_new": (
        [(A, 300), (B, 200), (C, 100), (D, 30), ((-9, 0), 200)],
        [0, 1, 2, 4, 3],
        SAME | {3: "new", 4: "new"},
    ),
    "gone": ([(A, 300), (C, 100)], [0, 2], SAME | {1: "gone"}),
    "replaced": ([(A, 300), (B, 200), (D, 100)], [0, 1, 3], SAME | {2: "gone", 3: "new"}),
    "split": (
        [((0, 2.5), 200, 0.5), ((0, -2.5), 120, 0.5), (B, 200), (C, 100)],
        [0, 3, 1, 2],
        SAME | {0: "split", 3: "split"},
    ),
    "merged": ([((4.5, 0), 500, 1.5), (C, 100)], [0, 2], SAME | {0: "merged", 1: "merged"}),
}


@pytest.mark.parametrize("case", CASES)
def test_each_kind_of_change(model, case):
    groups, numbers, expected = CASES[case]
    rows, truth = clouds(*groups)
    job = run_job(rows, model)
    assert statuses(job) == expected
    assert np.mean(labels_of(job) == np.array(numbers)[truth]) > 0.99
    changes = changed_clusters(job.values)
    assert [one["size"] for one in changes] == [sum(labels_of(job) == at) for at in expected]
    assert sum(one["share_change"] for one in changes) == pytest.approx(0)
    assert [one["name"] for one in changes[:3]] == ["Ants", None, "Cats"]


def test_numbers_last_from_week_to_week_and_are_never_used_again(model):
    second = run_job(clouds((A, 100), (C, 300), (D, 50))[0], model)
    assert [one["label"] for one in describe_clusters(second.values, second.result.select())] == [
        0,
        2,
        3,
    ]
    third = run_job(clouds((A, 100), (C, 100), seed=2)[0], keep(second, second.result.select(), {}))
    kept = Model.load(keep(third, third.result.select(), {}).file())
    assert [(one.label, one.name) for one in kept.about.clusters] == [(0, "Ants"), (2, "Cats")]
    assert statuses(run_job(clouds((C, 99), (D, 50), seed=3)[0], kept)) == {
        0: "gone",
        2: "continued",
        4: "new",
    }


def test_slices_of_a_continuum_keep_their_numbers():
    rows = np.random.default_rng(0).normal(size=(600, 3))
    first = run_job(rows, n_clusters=5)
    job = run_job(rows[30:], keep(first, first.result.select(), {}), n_clusters=5)
    assert (labels_of(job) == labels_of(first)[30:]).all()


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "distances"])
def test_each_kind_of_table_is_prepared_as_the_models_was(kind):
    make, settings = KINDS[kind]
    first = run_job(make(0), **settings)
    model = Model.load(keep(first, first.result.select(), {}).file())
    again = run_job(make(0), model)
    assert np.allclose(again.result.points(), first.result.points(), atol=1e-4)
    assert np.mean(labels_of(again) == labels_of(first)) > 0.97
    job = run_job(make(1), model, sample_size=100)
    assert "new" not in statuses(job).values()
    assert np.isfinite(job.result.points()).all() and describe_clusters(
        job.values, job.result.select()
    )
    assert Model.load(keep(job, job.result.select(), {}).file()).about.clusters


def test_a_new_type_of_cell_is_found():
    rows, truth = cell_counts((150, 60, 40))
    job = run_job(
        cell_counts((150, 60, 40), seed=1)[0], model_of(sparse.csr_array(rows[truth < 2]))
    )
    assert (labels_of(job) == cell_counts((150, 60, 40), seed=1)[1]).all()


def test_a_new_class_beside_given_ones_gets_a_number():
    model = model_of(
        customers().assign(kind=["young"] + [None] * 118 + ["old"]), label_column="kind"
    )
    job = run_job(customers(1, (40, 40, 40)).rename(columns=str.upper), model)
    assert statuses(job) == {"old": "continued", "young": "continued", "2": "new"}


def test_what_cannot_be_followed_is_refused(model):
    with pytest.raises(InputError, match="lack"):
        run_job(pd.DataFrame({"text": topics()[0]}), model)
    make, settings = KINDS["distances"]
    with pytest.raises(InputError, match="distances"):
        run_job(make(1), model_of(make(0), **settings))


def test_a_model_takes_a_new_batch_out_before_it_compares():
    def weeks(*shifts):
        parts = []
        for shift in shifts:
            rows, truth = blobs((150, 60), 6, seed=shift, distance=20)
            rows[:, :2] += [shift, -shift]
            parts.append(pd.DataFrame(rows).add_prefix("x").assign(week=f"w{shift}", truth=truth))
        return pd.concat(parts, ignore_index=True)

    model = model_of(weeks(0, 3), batch_column="week", exclude=["truth"], n_clusters=2)
    job = run_job(new := weeks(6), model, sample_size=150)
    assert statuses(job) == {0: "continued", 1: "continued"}
    assert (labels_of(job) == new["truth"]).all() and len(job.result.points()) == len(new)
