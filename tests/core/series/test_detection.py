"""Which tables hold series, and in which order."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from sklearn.datasets import load_digits

from pcut.options import Options
from pcut.series.detection import find_series

RANDOM = np.random.default_rng(0)
NOISE = RANDOM.normal(size=(300, 64))


def found(rows, names=None, **settings):
    names = names or [f"x{at}" for at in range(rows.shape[1])]
    series = find_series(list(rows.T), names, Options(**settings), None)
    return series and [[names[at] for at in places] for places in series.places]


@pytest.mark.parametrize(
    "names",
    [
        "Jan Feb Mar Apr May",
        "sales_monday sales_tuesday sales_wednesday sales_thursday sales_friday",
        "2019 2020 2021 2022 2023",
        "2023-11-30 2023-12-31 2024-01-31 2024-02-29 2024-03-31",
        "Nov-2023 Dec-2023 Jan-2024 Feb-2024 Mar-2024",
        "2022Q4 2023Q1 2023Q2 2023Q3 2023Q4",
        "week_1 week_2 week_9 week_10 week_11",
        "400nm 402.5nm 405nm 407.5nm 410nm",
    ],
)
def test_names_tell_a_series_and_its_order(names):
    names = names.split()
    assert found(NOISE[:, :5], [names[at] for at in (3, 0, 4, 2, 1)]) == [names]


def test_the_table_orders_a_year_that_starts_in_autumn_and_dates_that_could_be_read_two_ways():
    for names in (
        ["Oct", "Nov", "Dec", "Jan", "Feb"],
        ["1/2/20", "1/9/20", "2/1/20", "2/8/20", "3/1/20"],
    ):
        assert found(NOISE[:, :5], names) == [names]


def test_several_quantities_are_channels():
    names = [f"{what}_day{at}" for at in range(6) for what in ("pulse", "heat")]
    assert found(NOISE[:, :13], [*names, "age"]) == [names[1::2], names[::2]]


def test_nameless_columns_are_a_series_if_neighbours_move_together():
    assert found(NOISE.cumsum(axis=1)) and found(gaussian_filter(NOISE, (0, 3)) + NOISE / 10)
    assert found(np.where(np.arange(64) < 40 + 9 * NOISE[:, -1:], NOISE.cumsum(axis=1), np.nan))
    assert not found(NOISE.cumsum(axis=1), scale="standard")


@pytest.mark.parametrize(
    "rows",
    [
        NOISE,
        NOISE + 3 * NOISE[:, :1],
        NOISE[:, :48] + 3 * NOISE[:, -6:].repeat(8, axis=1),
        np.where(NOISE[::-1] < 0, NOISE, np.nan),
        load_digits().data,
        gaussian_filter(RANDOM.normal(size=(300, 20, 14)), (0, 2, 2)).reshape(300, -1),
    ],
    ids=["noise", "one factor", "blocks of questions", "gaps", "digits", "blurred pictures"],
)
def test_ordinary_tables_are_none(rows):
    assert not found(rows)


def test_a_few_years_among_many_other_columns_are_none():
    names = [*(f"sales_{2019 + at}" for at in range(5)), *["a", "b", "c", "d", "e", "f", "g"]]
    assert not found(NOISE[:, :12], names)
    assert not found(NOISE[:, :20], [f"{1000 + at}_at" for at in range(20)])
