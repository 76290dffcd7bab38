"""Every sentence about a cluster, read back as a person would and checked against the table."""

import re

import numpy as np
import pandas as pd
import pytest

from pcut_tables.base.wording import plain_number, plain_numbers
from pcut_tables.explain.describe import Description
from pcut_tables.job.table_job import TableJob
from tests.tables.reading import csv_of, describe_clusters, describe_rows, finished

TYPICALLY = r"(higher|lower): typically (\S+), against (\S+) (?:elsewhere|there)"
IN_SHARE = r"(.+) in (.+%) of rows, against (.+%) (?:elsewhere|there)"


def number(text):
    assert "e" not in text
    return float(text.replace(",", ""))


def members_of(what, cells):
    if found := re.fullmatch(r"at most (\S+) or at least (\S+)", what):
        return (cells <= number(found[1])) | (cells >= number(found[2]))
    if found := re.fullmatch(r"between (\S+) and (\S+)", what):
        assert number(found[1]) < number(found[2])
        return cells.between(number(found[1]), number(found[2]))
    if found := re.fullmatch(r"at (least|most) (\S+)", what):
        return cells >= number(found[2]) if found[1] == "least" else cells <= number(found[2])
    return cells == (number(what) if cells.dtype.kind in "if" else what)


def check_sentence(said, cells, inside):
    if found := re.fullmatch(TYPICALLY, said):
        ours, theirs = number(found[2]), number(found[3])
        assert ours > theirs if found[1] == "higher" else ours < theirs
        for shown, part in ((found[2], inside), (found[3], ~inside)):
            last_digit = 10.0 ** -len(shown.partition(".")[2])
            error = abs(number(shown) - cells[part].median())
            assert error <= min(0.501 * last_digit, 0.06 * abs(ours - theirs))
        return
    what, *shares = re.fullmatch(IN_SHARE, said).groups()
    members = members_of(what, cells)
    for shown, share in zip(shares, (members[inside].mean(), members[~inside].mean()), strict=True):
        low, high = {"under 1%": (1e-9, 0.01), "over 99%": (0.99, 1 - 1e-9)}.get(shown, (0, 0))
        assert low <= share <= high if high else abs(number(shown[:-1]) - 100 * share) <= 0.501
    assert members[inside].mean() > members[~inside].mean()


@pytest.fixture(scope="module")
def job():
    random = np.random.default_rng(0)
    group = np.repeat([0, 1, 2], [160, 100, 40])
    noise = lambda: random.normal(size=300)  # noqa: E731
    frame = pd.DataFrame(
        {
            "year": (2011 + 3 * group + noise()).round().astype(int),
            "flag": (random.random(300) < 0.1 + 0.4 * group).astype(int),
            "income": (16_300 * np.exp(group + 0.4 * noise())).round(2),
            "tiny": (1 + group + 0.3 * noise()) * 1e-6,
            "level": 1000 + 0.01 * group + 0.003 * noise(),
            "middle": np.where(group == 1, 0.1, 5) * noise(),
            "visits": random.poisson(0.2 + group),
            "plan": np.array(["basic", "plus", "pro"])[(group + (noise() > 1)) % 3],
        }
    )
    frame.loc[::17, "income"] = np.nan
    return frame, *finished(frame.to_csv(index=False))


@pytest.mark.parametrize("n_clusters", [2, 3, 12])
def test_every_sentence_is_true(job, n_clusters):
    frame, values, result = job
    candidate = result.level(n_clusters)
    labels, n_checked = result.labels(candidate), 0
    for cluster in describe_clusters(values, candidate):
        for column in cluster["distinguishing_columns"]:
            said = column["summary"].removeprefix(f"{column['name']} is ")
            check_sentence(said, frame[column["name"]], labels == cluster["label"])
            n_checked += 1
    assert n_checked >= 2 * n_clusters


def test_every_sentence_about_a_neighbour_is_true_of_those_two_clusters(job):
    frame, kinds = job[0], np.repeat([*"abcd", ""], [160, 100, 20, 19, 1])
    values, result = finished(frame.assign(kind=kinds).to_csv(index=False), label_column="kind")
    labels, clusters = result.labels(result.select()), describe_clusters(values, result.select())
    assert [one["beside"] and one["beside"]["label"] for one in clusters] == [None, None, "b", "b"]
    for label in (2, 3):
        pair, columns = np.isin(labels, [1, label]), clusters[label]["beside"]["columns"]
        assert len(columns) == 5
        for column in columns:
            said = column["summary"].removeprefix(f"{column['name']} is ")
            check_sentence(said, frame[column["name"]][pair], labels[pair] == label)


def test_the_profile_has_each_clusters_medians_and_shares(job):
    frame, values, result = job
    groups = frame.groupby(result.labels(result.level(3)))
    profile = {
        one["name"]: one for one in Description(TableJob(values), result.level(3)).profile(20)
    }
    assert profile["income"]["values"] == pytest.approx(groups["income"].median().tolist())
    shares = groups["plan"].agg(lambda plans: (plans == "pro").mean())
    assert profile["plan = pro"]["values"] == pytest.approx(shares.tolist(), abs=1e-4)
    assert np.argmax(profile["year"]["standings"]) == groups["year"].median().argmax()


def test_many_numbers_are_written_as_each_would_be():
    values = np.array([41, -0.0, np.float32(0.1), 1 / 3, 0.333251953125, 1e300, 2.0**60, np.nan])
    assert repr(plain_numbers(values)) == repr(list(map(plain_number, values.tolist())))


def test_a_column_of_names_is_the_id():
    names = [f"{first} {last}" for first in ("Aa", "Bb", "Cc") for last in "GHIJKLMNOPQRSTUVWXYZ"]
    values, _ = finished(csv_of(country=names, size=np.sqrt(np.arange(60))), n_clusters=2)
    assert describe_rows(values, np.array([7]))[0]["id"] == names[7]
