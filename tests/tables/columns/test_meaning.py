"""Cells are read for what they mean, however they are spelled."""

import numpy as np
import pytest

from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.new_rows import read_new_rows
from pcut_tables.job.submission import read_submission
from tests.tables.reading import (
    as_body,
    csv_of,
    describe_clusters,
    describe_rows,
    finished,
    notices,
    read,
    refusal,
    roles,
)

RANDOM = np.random.default_rng(0)
AGREEMENT = [
    "Strongly disagree",
    "Disagree",
    "Neither agree nor disagree",
    "Agree",
    "Strongly agree",
]
SCALES = [
    AGREEMENT,
    ["1 - very dissatisfied", "2 - somewhat dissatisfied", "3 - Satisfied", "4 - VERY SATISFIED"],
    ["Not at all important", "Slightly important", "Very important", "Extremely important"],
    ["Never", "Rarely", "Sometimes", "Often", "Always"],
    ["Never", "Once a year", "Every three months", "Weekly", "More than once a week", "Daily"],
    ["Poor", "Fair", "Good", "Very good", "Excellent"],
    ["I hate it!-2", "-1", "0", "+1", "I love it!+2"],
    ["1 (worst)", "2", "3", "4", "5 = best"],
    ["0", "1", "2", "3 or more"],
]


def submit(content, **settings):
    return read_submission(as_body(content), settings, ReadLimits())


def actions(submission):
    return {column["name"]: column["action"] for column in submission.dataset["columns"]}


@pytest.mark.parametrize("steps", SCALES)
def test_words_on_a_scale_are_evenly_spaced_numbers(steps):
    places = RANDOM.permutation(np.arange(60) % len(steps))
    found = read(csv_of(answer=[steps[at] for at in places], size=RANDOM.random(60)))
    assert (found.matrix[:, 0] - found.matrix[:, 0].min()).tolist() == places.tolist()
    assert "read as a scale" in found.columns[0].actions[0]
    assert not found.notices


@pytest.mark.parametrize(
    "words",
    [["Store 1", "Store 2", "Store 3", "Store 4"], ["Agree", "Disagree", "Neutral", "Paris"]],
)
def test_other_words_stay_categories(words):
    assert read(csv_of(kind=words * 10, size=RANDOM.random(40))).matrix.shape == (40, 5)


def test_a_scale_can_be_read_as_categories_and_no_answer_is_missing():
    text = csv_of(answer=[*AGREEMENT, "Don't know"] * 10, size=RANDOM.random(60))
    assert read(text, categorical="answer").matrix.shape == (60, 7)
    assert "Filled in 10 missing values" in notices(read(text))["missing_values_filled"]


def test_scales_come_back_in_words_and_apply_to_new_rows():
    fan = np.arange(120) < 40
    answers = np.array(AGREEMENT)[np.where(fan, 4, RANDOM.integers(0, 4, 120))]
    likes = np.where(fan, "I love it!+2", RANDOM.choice(["-2", "-1", "0", "+1"], 120))
    text = csv_of(answer=answers, like=likes, size=RANDOM.normal(size=120) + 9 * fan)
    values, result = finished(text, n_clusters=2)
    row = describe_rows(values, np.array([0]))[0]["values"]
    assert (row["answer"], row["like"]) == ("Strongly agree", 2)
    columns = describe_clusters(values, result.select())[1]["distinguishing_columns"]
    assert "answer is Strongly agree in 100%" in " ".join(column["summary"] for column in columns)
    new = as_body(csv_of(answer=["strongly agree"], like=["I love it!+2"], size=[9]))
    assert read_new_rows(new, {}, ReadLimits(), values).features.tolist() == [[4, 2, 9]]


@pytest.mark.parametrize("delimiter", "\t,|")
def test_points_that_group_thousands(delimiter):
    text = csv_of(delimiter, spend=["635", "1.006", "11", "58.138"], visits=[5, 1, 9, 2])
    assert read(text).matrix[:, 0].tolist() == [635, 1006, 11, 58138]
    assert "set decimal to '.'" in notices(read(text))["ambiguous_decimal"]
    assert read(text, decimal=".").matrix[:, 0].tolist() == [635, 1.006, 11, 58.138]


@pytest.mark.parametrize(
    "cells", [["635.000", "1.006", "58.138"], ["635", "1.006", "58.13"], ["635", "1.006", "0.138"]]
)
def test_three_decimals_alone_are_decimals(cells):
    found = read(csv_of("\t", spend=cells, visits=[5, 1, 9]))
    assert (found.matrix[:, 0].tolist(), found.notices) == (list(map(float, cells)), [])


@pytest.mark.parametrize("with_numbers", [True, False])
def test_renaming_categories_changes_no_point(with_numbers):
    kinds, flags = np.arange(90) % 3, RANDOM.permutation(np.arange(90) % 2)
    other = RANDOM.normal(size=90) if with_numbers else RANDOM.choice(list("pqqrrr"), 90)

    def matrix(names, answers):
        return read(csv_of(kind=np.array(names)[kinds], ok=np.array(answers)[flags], other=other))

    first, second = (
        matrix(["ash", "elm", "oak"], ["no", "yes"]),
        matrix(["ясень", "榆", "oak"], ["нет", "да"]),
    )
    np.testing.assert_array_equal(first.matrix, second.matrix)


def test_a_prepared_table_is_told_summed_up_and_predicted_in_its_own_units():
    big = np.arange(400) < 80
    spend = np.exp(RANDOM.normal(3, 0.8, 400) + 6 * big).round(2)
    age = (RANDOM.normal(30, 3, 400) + 25 * big).round(1)
    age[[5, 200]] = -999
    text = csv_of(spend=spend, age=age)
    told = actions(submit(text))
    assert "compared by ratios" in told["spend"]
    assert "-999 read as missing" in told["age"]
    assert "'age' has -999 in row 6" in refusal(text, missing="refuse").detail

    values, result = finished(text, n_clusters=2)
    chosen = result.select()
    assert result.labels(chosen).tolist() == big.tolist()
    assert describe_rows(values, np.array([5]))[0]["values"] == {"spend": spend[5], "age": None}
    new = as_body(csv_of(age=[-999, -999, 55], spend=[20, 9000, 8000]))
    prediction = result.predict(read_new_rows(new, {}, ReadLimits(), values).features, chosen)
    assert (prediction.labels.tolist(), prediction.notices) == ([0, 1, 1], [])


def test_latitude_and_longitude_are_known_by_name():
    text = csv_of(Lng=RANDOM.uniform(-180, 180, 30), Lat=RANDOM.uniform(-80, 80, 30))
    assert "read as a latitude" in actions(submit(text))["Lat"]
    assert actions(submit(text, transform="none"))["Lat"] == ""
    assert roles(read(text)) == {"Lng": "numeric", "Lat": "numeric"}
