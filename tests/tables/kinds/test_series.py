"""Series, profiles and paths, from the file to the names and to new rows."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from pcut import PCut
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission
from pcut_tables.job.table_job import TableJob
from pcut_tables.models.keeping import keep
from pcut_tables.models.trial import tried_model
from pcut_tables.report.anonymous import AnonymousDescription
from pcut_tables.report.html import HtmlReport
from tests.models.jobs import run_job
from tests.support import series
from tests.support.series import TRUTH
from tests.tables.reading import describe_clusters, finished, labels_of, predicted, refusal

TRENDS = ["Rises, then levels off", "Falls", "Rises, then falls"]
SEASONS = ["Peaks in March", "Peaks in December", "Peaks in August"]
# Each kind's settings, its clusters' names, and how its new rows differ.
KINDS = {
    "seasons": ({}, SEASONS, {}),
    "uneven": ({}, TRENDS, {"lengths": (70, 90)}),
    "listed": ({}, TRENDS, {"lengths": (15, 25)}),
    "written": ({}, TRENDS, {"lengths": (70, 90)}),
    "shifted": ({}, ["One peak", "Two peaks", "A peak, then a dip"], {}),
    "prices": ({}, None, {}),
    "visits": ({"group_by": "patient"}, TRENDS, {}),
    "trips": ({"group_by": "trip_id"}, None, {}),
    "monthly": (
        {"group_by": "shop_id"},
        [f"Peaks in 2023-{at}" for at in ("03", "12", "08")],
        {"year": 2024},
    ),
    "paths": ({}, None, {}),
    "clicks": ({"group_by": "session"}, None, {}),
    "animals": ({}, None, {}),
}


def table(kind, *arguments, **changes):
    frame = getattr(series, kind)(*arguments, **changes)
    return frame.to_parquet(index=False) if kind == "listed" else frame.to_csv(index=False).encode()


@cache
def job(kind):
    return finished(table(kind), **KINDS[kind][0])


def notices(frame, **settings):
    body = frame.to_csv(index=False).encode()
    return {one.code: one for one in read_submission(body, settings, ReadLimits()).notices}


@pytest.mark.parametrize("kind", KINDS)
def test_the_groups_are_found_and_named_and_new_rows_join_them(kind):
    (values, result), (_, names, changes) = job(kind), KINDS[kind]
    assert adjusted_rand_score(result.labels(result.select()), TRUTH) > 0.9
    clusters = describe_clusters(values, result.select())
    assert not names or [one["suggested_name"] for one in clusters] == names
    assert np.mean(predicted(values, result, table(kind, 1, **changes)) == TRUTH) > 0.93


@pytest.mark.parametrize("kind", KINDS)
def test_its_model_opens_and_is_followed(kind):
    values, result = job(kind)
    model = tried_model(keep(TableJob(values), result.select(), {}).file())
    changes = {"lengths": (25, 65)} if "lengths" in KINDS[kind][2] else KINDS[kind][2]
    followed = run_job(table(kind, 2, **changes), model)
    chosen = followed.result.select()
    assert (
        np.mean(np.take(followed.cluster_labels(chosen), followed.result.labels(chosen)) == TRUTH)
        > 0.9
    )
    assert bool(describe_clusters(followed.values, chosen)[0]["curves"]) == (
        kind not in ("paths", "clicks")
    )


def test_a_curve_is_the_median_of_its_rows_between_two_deciles():
    frame = series.seasons()
    values, result = finished(frame.to_csv(index=False), compare_by="values", n_clusters=2)
    (curve,) = describe_clusters(values, result.select())[1]["curves"]
    own = frame[result.labels(result.select()) == 1]
    assert curve["steps"][-1] == "December" and not curve["relative"]
    for name, share in (("low", 0.1), ("middle", 0.5), ("high", 0.9)):
        np.testing.assert_allclose(curve[name], own.quantile(share), rtol=1e-3)


def test_the_report_draws_each_curve():
    values, result = job("seasons")
    about = AnonymousDescription(TableJob(values), result.select())
    shown = {"file_name": "a", "finished_at": "", "refined_from": None, "warnings": []}
    page = (
        HtmlReport(about, shown | {"dataset": {"columns": [], "n_rows": 1}}, None).html().decode()
    )
    assert page.count("<polyline") == 3 and "Peaks in December" in page


def test_the_order_of_rows_and_of_named_steps_changes_no_label():
    frame, random = series.prices(), np.random.default_rng(0)
    rows, columns = random.permutation(len(frame)), random.permutation(frame.shape[1])
    labels = np.array(labels_of(frame.to_csv(index=False), n_clusters=7))
    shuffled = labels_of(frame.iloc[rows, columns].to_csv(index=False), n_clusters=7)
    assert adjusted_rand_score(labels[rows], shuffled) == 1


def test_a_missing_month_is_bridged_and_moves_no_other():
    frame = series.seasons()
    frame.iloc[::3, :2], frame.iloc[1::7, 5], frame.iloc[5] = np.nan, np.nan, 0
    assert adjusted_rand_score(labels_of(frame.to_csv(index=False), n_clusters=3), TRUTH) > 0.9
    assert "missing_values_filled" not in notices(frame)


def test_profiles_are_used_if_only_they_show_groups_and_offered_if_both_do():
    assert "compared_by_profile" in notices(series.animals())
    random = np.random.default_rng(0)
    level = random.integers(2, size=len(TRUTH))
    liked = 2.5 * (np.arange(12) % 3 == TRUTH[:, None])
    rows = 12 * level[:, None] + liked + random.normal(0, 0.8, liked.shape)
    frame = series.wide(rows, [f"q{at}" for at in range(12)])
    remedy = notices(frame)["possible_profiles"].remedy
    assert adjusted_rand_score(labels_of(frame.to_csv(index=False), **remedy.settings), TRUTH) > 0.9
    assert not {"possible_profiles", "compared_by_profile"} & {*notices(frame - liked)}


def test_purchases_are_still_summed_unless_a_time_column_is_named():
    random = np.random.default_rng(0)
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(random.integers(900, size=1500), "D")
    frame = pd.DataFrame({"customer_id": np.arange(1500) % 100, "date": days})
    frame["amount"] = random.lognormal(frame.customer_id % 3, 0.5).round(2)
    assert "'amount total'" in notices(frame, group_by="customer_id")["rows_grouped"].detail
    assert "compared_as_series" in notices(frame, group_by="customer_id", time_column="date")


@pytest.mark.parametrize(
    ("month", "years", "name"),
    [
        ("%b", 1, "Peaks in December"),
        ("%m", 2, "Peaks in 2023-12 and 2024-12"),
        ("%B", 2, "Peaks in 2023-12 and 2024-12"),
    ],
)
def test_months_order_a_long_table_also_within_years(month, years, name):
    frame = pd.concat([series.monthly(0, 2023 + at) for at in range(years)])
    dates = pd.to_datetime(frame.pop("date"))
    frame = frame.assign(year=dates.dt.year, month=dates.dt.strftime(month))
    values, result = finished(frame.to_csv(index=False), group_by="shop_id")
    assert describe_clusters(values, result.select())[1]["suggested_name"] == name


def test_lists_of_words_are_paths_and_level_rows_are_compared_by_their_values():
    assert adjusted_rand_score(labels_of([{"pages": one} for one in series.walks()]), TRUTH) == 1
    rows = (20 * TRUTH + np.random.default_rng(0).normal(size=len(TRUTH)))[:, None] * np.ones(12)
    assert labels_of(series.wide(rows, series.MONTHS).to_csv(index=False)) == TRUTH.tolist()


def test_a_panel_is_offered_group_by():
    frame = series.monthly().rename(columns={"shop_id": "town"})
    frame["town"] = "Town " + frame.town.astype(str)
    assert notices(frame)["possible_transactions"].remedy.settings == {"group_by": "town"}


def test_angles_in_radians_go_round():
    angles = np.random.default_rng(0).vonmises(
        np.array([[np.pi, 1], [0, np.pi], [1.5, -1]])[TRUTH], 20
    )
    frame = series.wide(angles, ["phi", "chi1"])
    assert adjusted_rand_score(labels_of(frame.to_csv(index=False)), TRUTH) == 1


def test_the_estimator_takes_series_too():
    fitted = PCut().fit(series.shifted().to_numpy())
    assert adjusted_rand_score(fitted.predict(series.shifted(1).to_numpy()), TRUTH) > 0.9


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"compare_by": "shape", "columns": "score"}, "not_series"),
        ({"time_column": "weeks_in"}, "invalid_settings"),
        ({"time_column": "when", "group_by": "patient"}, "unknown_column"),
        ({"time_column": "patient", "group_by": "weeks_in"}, "unusable_column"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, code):
    frame = series.visits().replace({"patient": {"P1": "Ann", "P2": "Bob"}})
    assert refusal(frame.to_csv(index=False), **settings).code == code
