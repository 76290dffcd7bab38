"""What each column is taken for, and what the job says about it."""

import numpy as np
import pytest

from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission
from tests.tables.reading import as_body, csv_of, decoded, finished, notices, read, refusal, roles

N = 40
RANDOM = np.random.default_rng(0)
SIZES = RANDOM.normal(size=N).round(3).tolist()
DISTINCT = (RANDOM.permutation(900)[:N] + 100).tolist()


@pytest.mark.parametrize(
    ("name", "cells", "role"),
    [
        ("Unnamed: 0", range(N), "row_number"),
        ("#", range(1, N + 1), "row_number"),
        ("patient", RANDOM.permutation(N) + 1, "row_number"),
        ("CustomerID", DISTINCT, "id"),
        ("store_id", [3, 9] * 20, "id"),
        ("order no", DISTINCT, "id"),
        ("account", [f"{number:06}" for number in DISTINCT], "id"),
        ("card", [10**18 + number for number in DISTINCT], "id"),
        ("sample", [f"S-{number}" for number in DISTINCT], "id"),
        ("x0", range(N), "numeric"),
        ("x", range(N), "numeric"),
        ("year", range(1980, 1980 + N), "numeric"),
        ("income", sorted(DISTINCT), "numeric"),
        ("humid", DISTINCT, "numeric"),
        ("heat_index", DISTINCT, "numeric"),
        ("index", SIZES, "numeric"),
        ("phone_calls", [3, 9] * 20, "numeric"),
        ("month", ["01", "02", "11", "12"] * 10, "numeric"),
        ("bytes", [10**9 + number for number in DISTINCT], "numeric"),
        ("sales_to_date", [30_000 + number for number in DISTINCT], "numeric"),
        ("lead", [*SIZES[:30], *["<0.1"] * 10], "numeric"),
        ("zip", [10115, 80331] * 20, "category"),
        ("rooms", ["1", "2", "3", "4+"] * 10, "category"),
        ("risk", ["None", "Low", "High", "Low"] * 10, "category"),
        ("month", ["May", "June"] * 20, "category"),
        ("note", [f"called about order {number}" for number in DISTINCT], "text"),
        ("note", ["checked", *[""] * (N - 1)], "text"),
        ("seen", ["2024-01-31", "2024-02-01T10:00:00Z"] * 20, "date"),
        ("seen", ["31.01.2024", "1/2/24 9:30 PM", "31 Jan 2024", "Feb 1 2024"] * 10, "date"),
        ("created_at", [1_700_000_000 + number for number in DISTINCT], "date"),
        ("order date", [45_000 + number for number in DISTINCT], "date"),
        ("version", [7] * N, "constant"),
        ("country", ["Peru"] * N, "constant"),
        ("blank", ["", "NA"] * 20, "empty"),
        ("sparse", [1, 2, *[""] * (N - 2)], "empty"),
    ],
)
def test_roles(name, cells, role):
    found = read(csv_of(**{name: cells, "size": SIZES}))
    assert roles(found) == {name: role, "size": "numeric"}
    if role not in ("numeric", "category"):
        assert found.matrix[:, 0].tolist() == SIZES
        assert repr(name) in notices(found)[f"{role}_columns_left_out"]


def test_the_only_usable_column_is_kept_whatever_it_looks_like():
    assert read(csv_of(value=range(N))).matrix[:, 0].tolist() == list(range(N))
    found = read(csv_of(sample=[f"S{at}" for at in range(N)], depth=range(N)))
    assert found.matrix[:, 0].tolist() == list(range(N))


def test_a_nameless_column_that_counts_up_is_kept_with_a_warning():
    found = read(list(enumerate(SIZES)))
    assert (found.matrix.shape, list(notices(found))) == ((N, 2), ["possible_row_numbers"])


def test_ids_come_back_as_typed():
    ids = ["007", "1.50", "NA", "12345678901234567890123", "1e5"]
    found = read(csv_of(code=ids, size=SIZES[:5]), id_column=" CODE ")
    assert (found.ids.to_pylist(), found.notices) == (ids, [])


def test_settings_choose_the_columns():
    text = csv_of(id=range(N), Size=SIZES, **{'"mass, kg"': DISTINCT}, kind=[1, 2, 3, 4] * 10)
    assert read(text, columns="size").matrix.shape == (N, 1)
    assert read(text, columns="size").ids is not None
    assert read(text, columns="ID,mass, kg").matrix[1].tolist() == [1, DISTINCT[1]]
    assert roles(read(text, exclude=["kind"]))["kind"] == "excluded"
    assert decoded(read(text, categorical="kind"))[1][2:] == ["2"]
    assert read([[1, 2, 3], [4, 5, 7]], columns=[0, "x2"]).matrix.tolist() == [[1, 3], [4, 7]]
    assert "Did you mean 'kind'?" in refusal(text, exclude="kinds").detail
    assert refusal(text, exclude="size,kind,mass, kg").code == "no_usable_columns"


def test_a_name_in_another_case_must_be_unambiguous():
    text = csv_of(Mass=SIZES, MASS=DISTINCT)
    assert read(text, columns="MASS").matrix[:, 0].tolist() == DISTINCT
    assert "any of 'Mass', 'MASS'" in refusal(text, columns="mass").detail


def test_a_column_that_was_asked_for_is_not_quietly_dropped():
    text = csv_of(seen=["2024-01-31", "2024-02-01"] * 20, size=SIZES)
    assert read(text, columns="seen,size").matrix[:2, 0].tolist() == [19753, 19754]
    worded = csv_of(seen=["31 Jan 2024", "1 Feb 2024"] * 20, size=SIZES)
    assert refusal(worded, columns="seen,size").code == "unusable_column"
    assert roles(read(text, categorical="seen"))["seen"] == "category"


def test_spellings_of_a_category_are_joined_but_short_codes_are_not():
    found = read(
        csv_of(city=["Köln", "KÖLN", "Ko\u0308ln", "Köln", "Lyon"] * 4, gene=["Aa", "aa"] * 10)
    )
    assert found.matrix[:5, 0].tolist() == [0, 0, 0, 0, 1]
    assert found.encoding.features[1].categories == ["Aa", "aa"]
    assert "'KÖLN'" in notices(found)["categories_merged"]


def test_rare_categories_are_pooled():
    found = read(csv_of(place=[f"P {at % 70}" for at in range(280)], size=SIZES * 7))
    assert found.matrix.shape == (280, 51)
    assert "80 rows" in notices(found)["categories_pooled"]


def test_a_stray_word_leaves_a_column_numeric_and_its_row_is_named():
    text = csv_of(mass=[*DISTINCT[:6], "heavy", *DISTINCT[7:]], size=SIZES)
    found = read(text)
    assert found.matrix[7:, 0].tolist() == DISTINCT[7:]
    assert "row 7 ('heavy')" in notices(found)["non_numeric_value"]
    assert "row 7 has 'heavy'" in refusal(text, missing="refuse").detail


@pytest.mark.parametrize("marker", ["", "NA", "NaN", "null", "#N/A", "n/a", "None", "-", "?"])
def test_missing_values_are_filled_or_refused(marker):
    text = csv_of(mass=[*DISTINCT[:2], marker, *DISTINCT[3:]], size=SIZES)
    found = read(text)
    assert finished(text)[1].rows()[2, 0].round(6) in DISTINCT
    assert list(notices(found)) == ["missing_values_filled"]
    assert "'mass' has no value in row 3" in refusal(text, missing="refuse").detail


def test_a_number_can_mean_missing():
    for content in ("a,b\n1,2\n-999.0,3\n5,9\n", {"a": [1, -999, 5], "b": [2, 3, 9]}):
        np.testing.assert_equal(read(content, missing_values="-999").matrix[:, 0], [1, np.nan, 5])


def test_cosine_keeps_a_constant_column():
    assert read([[1, 5], [2, 5], [3, 5]], metric="cosine").matrix.shape == (3, 2)


def test_equal_rows_are_refused_with_what_was_left_out():
    error = refusal([{"a": 1, "b": 2, "extra": {"c": at}} for at in range(9)], n_clusters=2)
    assert "only one distinct row" in error.detail
    assert "nested or binary values: 'extra'" in error.detail


def test_the_job_reports_every_column():
    text = csv_of(
        id=DISTINCT,
        income=[50_000 * size for size in SIZES],
        size=["", *SIZES[1:]],
        kind=["p", "q"] * 20,
        version=[1] * N,
    )
    dataset = read_submission(as_body(text), {}, ReadLimits()).dataset
    assert (dataset["n_rows"], dataset["n_features"], dataset["scale"]) == (N, 3, "auto")
    actions = {column["name"]: column["action"] for column in dataset["columns"]}
    assert actions["id"] == "returned with the labels"
    assert actions["size"].startswith("1 missing value filled in; put on a common scale")
    assert actions["kind"] == "encoded as categories: 'p', 'q'"
    assert actions["version"] == "left out as constant"
    assert [column["used"] for column in dataset["columns"]] == [False, True, True, True, False]


def test_a_category_can_mark_a_group_but_does_not_split_a_clear_one():
    random, rare = np.random.default_rng(0), np.arange(300) < 50
    income, noise = 20_000 * random.normal(size=300), random.normal(size=300)
    by_age = csv_of(income=income, age=noise + 8 * rare, color=random.choice(["red", "tan"], 300))
    by_plan = csv_of(income=income, plan=np.where(rare, "gold", "basic"))
    for table in (by_age, by_plan):
        _, result = finished(table, n_clusters=2)
        assert np.mean(result.labels(result.select()) == rare) > 0.97
