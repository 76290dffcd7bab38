"""Which columns have drifted from a model's, and who is told."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp

from pcut.errors import InputError
from pcut_client import Client, ModelFile
from pcut_tables.models.drift import drift_notices, drifted_columns
from pcut_tables.models.file import write_file
from pcut_tables.models.histograms import Histogram
from pcut_tables.models.keeping import keep
from pcut_tables.models.model import Model
from pcut_tables.models.trial import tried_model
from tests.models.damage import ARRAY_CHANGES
from tests.models.jobs import customers, run_job, with_income
from tests.models.test_model_file import RELEASED, WORDS
from tests.models.test_routes import pcut
from tests.support.tables import cell_counts, topics

COLUMNS = {
    "normal": lambda random, shift: random.normal(shift, 1, 3000),
    "wider": lambda random, shift: random.normal(0, 1 + 3 * shift, 3000),
    "skewed": lambda random, shift: random.lognormal(shift, 3, 3000),
    "stars": lambda random, shift: random.binomial(4, 0.3 + shift / 3, 3000) / 10,
    "mostly_zero": lambda random, shift: (
        random.exponential(9, 3000) * (random.random(3000) < 0.1 + shift / 2)
    ),
    "constant": lambda random, shift: np.full(3000, shift),
    "gaps": lambda random, shift: np.where(
        random.random(3000) < 0.1 + shift / 2, np.nan, random.random(3000)
    ),
}


def distance(old, new, weights=None):
    before = Histogram.of_numbers(old, np.ones(len(old)) if weights is None else weights)
    return before.distance(Histogram.of_numbers(new, np.ones(len(new)), before.quantiles))


def model_of(data, model=None, **settings):
    job = run_job(data, model, **settings)
    return Model.load(keep(job, job.result.select(), {}).file())


def drifts(data, model, **settings):
    return {one["name"]: one["drift"] for one in drifted_columns(run_job(data, model, **settings))}


def warning(warnings):
    return "".join(one["detail"] for one in warnings if one["code"] == "column_drift")


def warning_for(rows, model):
    return warning(ModelFile(model.file()).predict(rows).warnings)


@pytest.fixture(scope="module")
def model():
    return model_of(with_income(), n_clusters=2)


@pytest.mark.parametrize("shift", [0.0, 0.3, 1.5])
@pytest.mark.parametrize("kind", COLUMNS)
def test_the_distance_is_that_of_kolmogorov_and_smirnov(kind, shift):
    random = np.random.default_rng(0)
    old, new = COLUMNS[kind](random, 0.0), COLUMNS[kind](random, shift)
    exact = ks_2samp(np.nan_to_num(old, nan=-1), np.nan_to_num(new, nan=-1)).statistic
    assert exact - 0.02 <= distance(old, new) <= exact + 1e-9


def test_ties_stay_ties_in_single_precision():
    stars = COLUMNS["stars"](np.random.default_rng(0), 0)
    assert distance(stars, stars.astype(np.float32).astype(float)) == 0


def test_a_weight_counts_as_so_many_rows():
    random = np.random.default_rng(0)
    old, new = random.normal(size=(2, 500))
    weights = np.where(old > 0, 5, 1)
    exact = ks_2samp(np.repeat(old, weights), new).statistic
    assert distance(old, new, weights) == pytest.approx(exact, abs=0.02) and exact > 0.25


@pytest.mark.parametrize("n_categories", [0, 3, 300])
def test_the_noise_of_two_samples_is_seldom_passed_and_is_not_far_off(n_categories):
    random, ones, ratios = np.random.default_rng(0), np.ones(400), []
    for _ in range(200):
        if n_categories:
            bins = random.integers(n_categories, size=(2, 400))
            old, new = (Histogram.of_categories(one, ones, n_categories) for one in bins)
        else:
            old = Histogram.of_numbers(random.normal(size=400), ones)
            new = Histogram.of_numbers(random.normal(size=400), ones, old.quantiles)
        ratios.append(old.distance(new) / old.noise(new, 200, 0.01))
    assert np.mean(np.array(ratios) > 1) <= 0.02 and max(ratios) > 0.5


def test_a_following_job_ranks_its_columns_and_names_the_drifted(model):
    old, new = with_income(), with_income(1, unit=1000)
    new.loc[::2, "plan"] = "unheard of"
    job = run_job(new.rename(columns={"age": "Age"}), model)
    shares = [one["plan"].value_counts(normalize=True) for one in (old, new)]
    expected = {
        "income": 1,
        "plan": shares[0].sub(shares[1], fill_value=0).abs().sum() / 2,
        "Age": ks_2samp(old["age"], new["age"]).statistic,
        "spend": ks_2samp(old["spend"], new["spend"]).statistic,
    }
    found = drifted_columns(job)
    assert {one["name"]: one["drift"] for one in found} == pytest.approx(expected, abs=0.02)
    assert [(one["name"], one["drifted"]) for one in found[:2]] == [
        ("income", True),
        ("plan", True),
    ]
    (notice,) = drift_notices(job)
    assert notice.code == "column_drift" and "Age" not in notice.detail
    assert (
        f"'income' (drift 1.00, median {old['income'].quantile(0.5, 'lower'):,.0f} before"
        in notice.detail
    )
    assert drift_notices(run_job(with_income(1), model)) == []


def test_a_column_that_has_emptied_has_drifted(model):
    new = with_income(1)
    new.loc[::2, "spend"] = np.nan
    (notice,) = drift_notices(run_job(new, model))
    assert "Column 'spend' (drift 0.50, missing in 0% before and 50% now)" in notice.detail


def test_gaps_and_their_codes_are_no_drift_if_the_model_had_them():
    def table(seed):
        rows = with_income(seed)
        rows.loc[::3, "spend"], rows.loc[1::3, "age"] = np.nan, -999
        return rows

    model = model_of(table(0), n_clusters=2)
    assert max(drifts(table(1), model).values()) < 0.12
    assert not warning_for(table(1), model) and "'age'" in warning_for(with_income(1), model)


def test_a_model_of_a_following_job_has_that_jobs_profile(model):
    later = model_of(with_income(1, unit=1000), model)
    assert drifts(with_income(2, unit=1000), later)["income"] < 0.1
    assert drifts(with_income(2), later)["income"] == 1


def test_rows_count_as_their_weights_and_new_rows_may_have_none():
    rows = with_income().assign(people=[1] * 300 + [9] * 100)
    model = model_of(rows, n_clusters=2, weight_column="people")
    each_person = rows.loc[rows.index.repeat(rows["people"])]
    assert not warning_for(each_person, model) and not warning_for(rows, model)
    assert max(drifts(rows, model, weight_column="people").values()) == 0
    turned = rows.assign(people=[3] * 300 + [3] * 100)
    assert drifts(turned, model, weight_column="people")["age"] == pytest.approx(0.5, abs=0.02)


def test_a_large_table_is_sampled_by_its_weights(monkeypatch):
    monkeypatch.setattr("pcut_tables.models.sample.MOST_JOB_ROWS", 500)
    rows = with_income(0, (1500, 500)).assign(people=[1] * 1500 + [9] * 500)
    model = model_of(rows, n_clusters=2, weight_column="people")
    found = drifts(rows.assign(people=2), model, weight_column="people")
    assert found["age"] == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("kind", ["text", "matrix"])
def test_texts_and_matrices_drift_by_their_points(kind):
    def table(seed, sizes):
        if kind == "matrix":
            return cell_counts(sizes, seed=seed)[0]
        texts = topics(sizes, seed=seed)[0]
        return pd.DataFrame({"text": texts + ["Thank you for the help"] * 50})

    model = model_of(table(0, (360, 40)), n_clusters=2, **(WORDS if kind == "text" else {}))
    (name,) = model.describe()["columns"]
    same, other = table(1, (360, 40)), table(1, (0, 400))
    assert drifts(same, model)[name] < 0.25 < 0.45 < drifts(other, model)[name]
    assert not warning_for(same, model) and repr(name) in warning_for(other, model)


def test_a_column_beside_texts_drifts_by_itself():
    def table(seed, unit):
        texts = topics((300, 100), seed=seed)[0]
        return pd.DataFrame({"text": texts, "income": with_income(seed, unit=unit)["income"]})

    model = model_of(table(0, 1), n_clusters=2, columns=["text", "income"], **WORDS)
    found = drifts(table(1, 1000), model)
    assert found["income"] == 1 and found["text"] < 0.2
    assert "Column 'income'" in warning_for(table(1, 1000), model)
    assert not warning_for(table(1, 1), model)


def test_a_model_from_before_profiles_tells_of_no_drift():
    model = tried_model((RELEASED / "customers.pcut").read_bytes())
    rows = pd.concat([pd.read_csv(RELEASED / "new.csv")] * 200).assign(age=lambda one: one.age * 9)
    assert not warning_for(rows, model)
    assert drifted_columns(run_job(customers(1).assign(age=lambda one: one.age * 9), model)) == []


@pytest.mark.parametrize(
    ("part", "change"),
    [
        *((part, "dropped") for part in ("shares", "quantiles", "n_rows")),
        *(("shares", one) for one in ("shorter", "longer", "zeros", "U", "nan at 0", "-1 at 0")),
        *(("quantiles", one) for one in ("narrower", "shorter", "inf at -1", "1000000 at 0")),
        *(("n_rows", one) for one in ("zeros", "deeper", "nan at 0", "U", "document")),
    ],
)
def test_a_damaged_profile_is_refused(model, part, change):
    values, name = dict(model.values), f"profile/rows/{part}"
    if (changed := ARRAY_CHANGES[change](values.pop(name))) is not None:
        values[name] = changed
    with pytest.raises(InputError) as refusal:
        tried_model(write_file(values))
    assert refusal.value.code == "invalid_model"


def test_every_large_prediction_warns_and_the_changes_name_the_column(service, tmp_path):
    client, same, other = Client(service.url), with_income(1), with_income(1, unit=1000)
    job = client.cluster(with_income(), n_clusters=2)
    model = job.keep("monthly")
    for predictor in (job, model, ModelFile(model.download())):
        assert "Column 'income' (drift 1.00" in warning(predictor.predict(other).warnings)
        assert not warning(predictor.predict(same).warnings)
        assert not warning(predictor.predict(other[::3]).warnings)
    plain = service.http.post("/models/monthly/predict?format=csv", json=other.to_dict("records"))
    assert "column_drift" in plain.headers["PCut-Warnings"]
    (tmp_path / "model").write_bytes(model.download())
    other.to_csv(tmp_path / "new.csv", index=False)
    assert "'income' (drift" in pcut("predict", tmp_path / "model", tmp_path / "new.csv").stderr

    later = client.cluster(other, follows="monthly")
    assert "Column 'income' (drift 1.00" in warning(later.warnings)
    columns = later.drift()
    assert columns[0] == {"name": "income", "drift": 1, "drifted": True} and len(columns) == 4
    assert columns == sorted(columns, key=lambda one: -one["drift"])


def test_metrics_count_predictions_and_name_nothing(service):
    def counts():
        names = "predictions", "predicted_rows", "far_rows", "drift_warnings"
        return np.array([service.metric(f"pcut_{name}_total") for name in names])

    job = Client(service.url).cluster(with_income(), n_clusters=2)
    model, before, rows = job.keep("secret-name"), counts(), with_income()
    model.predict(rows[:5].assign(spend=[100, 100, 100, 1e6, 1e6]))
    far = service.http.post(
        f"/jobs/{job.id}/predict", json=rows.assign(income=rows["income"] / 1000).to_dict("records")
    ).json()["far"]
    assert service.http.post("/models/secret-name/predict", json=[{"age": 3}]).status_code == 422
    assert (counts() - before).tolist() == [2, 405, 2 + sum(far), 1]
    text = service.http.get("/metrics").text
    assert not any(word in text for word in ("secret-name", job.id, "income"))
