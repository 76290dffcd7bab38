"""Tables whose rows are not what is to be grouped."""

import numpy as np
import pandas as pd
import pytest

from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission
from tests.support.tables import blobs, cell_counts, purchases
from tests.tables.reading import csv_of, finished, labels_of, notices, predicted, read, refusal

SMALL = """who,day,shop,paid,age,note
b,2024-01-01,x,1.5,30,
a,2024-01-03,y,2,41,red
,2024-01-09,y,9,50,
b,2024-01-05,y,,30,blue
b,2024-01-02,x,4,30,
c,2024-01-04,x,7,25,
"""


def as_frame(features):
    names = [name for one in features.encoding.features for name in one.part_names()]
    return pd.DataFrame(features.matrix, features.ids.to_pylist(), names)


def test_the_summaries_are_those_worked_out_by_hand():
    found = read(SMALL, group_by="who", label_column="note")
    assert as_frame(found).to_dict("list") == {
        "row count": [3, 1, 1],
        "day recency in days": [0, 2, 1],
        "shop: x share": [2 / 3, 0, 1],
        "shop: y share": [1 / 3, 1, 0],
        "paid total": [5.5, 2, 7],
        "paid mean": [2.75, 2, 7],
        "age": [30, 41, 25],
    }
    assert found.ids.to_pylist() == ["b", "a", "c"] and found.known.tolist() == [0, 1, -1]
    assert "row 3" in notices(found)["rows_skipped"]


@pytest.mark.parametrize(
    "dates",
    [
        (45321, 45323, 45326),
        (20240130, 20240201, 20240204),
        (1706572800000, 1706745600000, 1707004800000),
        ("30.01.2024", "01.02.2024", "04.02.2024"),
    ],
)
def test_recency_is_in_days_however_dates_are_written(dates):
    table = csv_of(who=list("aabc"), date=[dates[0], *dates], shop=["X 1", "x 1", "y", "y"])
    found = as_frame(read(table, group_by="who"))
    assert found["date recency in days"].tolist() == [5, 3, 0]
    assert found["shop: X 1 share"].tolist() == [1, 0, 0]


def test_settings_name_the_files_columns_or_their_summaries():
    def used(**settings):
        return list(as_frame(read(SMALL, group_by="who", **settings)))

    assert used(columns="paid,row count") == ["row count", "paid total", "paid mean"]
    assert used(exclude="shop,day,note,paid mean") == ["row count", "paid total", "age"]
    assert refusal(SMALL, group_by="whom").code == "unknown_column"
    assert refusal(SMALL, group_by="who", transpose=True).code == "invalid_settings"


def test_customers_are_grouped_and_new_ones_summarised_alike():
    table, truth = purchases()
    values, result = finished(table.to_csv(index=False), group_by="customer_id", n_clusters=2)
    assert result.labels(result.select()).tolist() == truth.tolist()
    few = table[table.customer_id.isin(["C0", f"C{len(truth) - 1}"])]
    assert predicted(values, result, few.to_csv(index=False)) == [0, 1]


def test_small_shares_are_not_compressed():
    shares = np.random.default_rng(0).lognormal(-5, 1.2, (300, 3)).clip(0, 1)
    for suffix, is_compressed in ((" share", False), (" paid", True)):
        body = pd.DataFrame(shares, columns=list("abc")).add_suffix(suffix).to_csv(index=False)
        job = read_submission(body.encode(), {}, ReadLimits())
        assert ("tails_compressed" in notices(job)) == is_compressed


@pytest.mark.parametrize("separator", ",;")
def test_a_turned_table_is_the_table(separator):
    rows, truth = blobs((30, 12), n_features=4)
    frame = pd.DataFrame(rows.round(3), [f"s{at}" for at in range(42)], list("abcd"))
    turned = frame.T.rename_axis("measure").assign(unit=["kg", "m", "s", "K"])
    text = turned.to_csv(sep=separator, decimal="." if separator == "," else ",")
    found = read(text, transpose=True)
    pd.testing.assert_frame_equal(as_frame(found), frame)
    assert "'unit'" in notices(found)["table_transposed"]
    assert as_frame(read(text, transpose=True, exclude="s3,b")).shape == (41, 3)
    values, result = finished(text, transpose=True, n_clusters=2)
    assert predicted(values, result, turned.iloc[::-1, :5].to_csv()) == truth[:5].tolist()


def test_genes_as_rows_get_the_recipe_for_cells():
    counts, truth = cell_counts((60, 30))
    barcodes = map("".join, np.random.default_rng(0).choice(list("ACGT"), (len(truth), 16)))
    text = pd.DataFrame(counts.toarray().T, columns=barcodes).rename("G{}".format).to_csv()
    assert "possible_transposed" in notices(read(text))
    assert read(text, transpose=True).attached.kind == "cells"
    assert labels_of(text, transpose=True, n_clusters=2) == truth.tolist()
