import re
from pathlib import Path

import pytest

from pcut.errors import InputError
from pcut.options import Options
from pcut_tables.base.settings import Settings, parse_settings


def refusal(raw):
    with pytest.raises(InputError) as raised:
        parse_settings(raw)
    assert raised.value.code == "invalid_settings"
    return raised.value.detail


def test_a_query_and_json_give_the_same_settings():
    query = {
        "n_clusters": "3",
        "lambdas": "0.2, 1",
        "columns": "a,2020",
        "header": "false",
        "mu": "",
    }
    values = {"n_clusters": 3, "lambdas": [0.2, 1], "columns": ["a", 2020], "header": False}
    assert parse_settings(query) == parse_settings(values)


@pytest.mark.parametrize(
    ("value", "names"), [('["a,b", "c"]', ["a,b", "c"]), ("[mm],c", ["[mm]", "c"]), (7, ["7"])]
)
def test_lists(value, names):
    assert parse_settings({"columns": value}).columns == names


def test_the_mathematics_gets_only_its_options():
    assert parse_settings({"seed": 4, "id_column": "id"}).options() == Options(seed=4)


@pytest.mark.parametrize(
    ("name", "nearest"),
    [
        ("n_cluster", "n_clusters"),
        ("K", "n_clusters"),
        ("neighbours", "neighbors"),
        ("ID-column", "id_column"),
    ],
)
def test_an_unknown_name_is_refused_with_the_nearest(name, nearest):
    assert refusal({name: 1}) == f"Unknown setting {name!r}. Did you mean {nearest}?"


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("n_clusters", 0, "greater than or equal to 1"),
        ("n_clusters", 2.5, "integer"),
        ("n_clusters", True, "true or false"),
        ("n_clusters", [2, 3], "integer"),
        ("lambdas", "0.5,2", "cannot be '2'"),
        ("lambdas", [], "at least 1"),
        ("preset", "best", "'auto' or 'paper'"),
        ("delimiter", "ab", "one punctuation mark"),
        ("id_column", "\ud800", "Unicode"),
    ],
)
def test_a_bad_value_is_named(name, value, words):
    detail = refusal({name: value})
    assert name in detail and words in detail and detail.encode()


def test_nan_is_not_echoed():
    assert "nan" not in refusal({"mu": float("nan"), "lambdas": [float("inf")]}).lower()


def test_every_setting_is_documented():
    page = (Path(__file__).parents[3] / "docs" / "settings.md").read_text()
    assert set(re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)) == set(Settings.model_fields)
