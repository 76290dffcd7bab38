"""Tables as survey programs, Orange and Eurostat save them, and lists of names."""

import csv
import io
import json

import numpy as np
import openpyxl
import pytest

from pcut_tables.base.limits import ReadLimits
from pcut_tables.columns.encoding import ENCODING
from pcut_tables.job.new_rows import read_new_rows
from tests.tables.reading import csv_of, finished, read, roles

RANDOM = np.random.default_rng(0)
ANSWERS = [
    [9100 + 7 * at, *map(str, RANDOM.choice(["Bus", "Car", "Foot"], 3)), int(RANDOM.integers(9))]
    for at in range(30)
]
NAMES = ["ResponseId", "Q1", "Q2", "Q3", "Q4"]
QUESTIONS = ["Response ID", "To work?", "To shops?", "To friends?", "2024"]


def as_csv(rows):
    csv.writer(file := io.StringIO()).writerows(rows)
    return file.getvalue()


def as_xlsx(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("save", [as_csv, as_xlsx])
@pytest.mark.parametrize(
    ("header", "names"),
    [
        ([NAMES, QUESTIONS, [json.dumps({"ImportId": name}) for name in NAMES]], NAMES),
        ([NAMES, QUESTIONS, [], ['{"ImportId":"x"}'] * 5], NAMES),
        ([["A survey"], NAMES, [*QUESTIONS[:4], "Trips"]], NAMES),
        ([NAMES, ["", "Response", "Response", "Response", "Open-Ended Response"]], NAMES),
        ([NAMES, ["", "Antwort", "Antwort", "Antwort", "Antwort"]], NAMES),
        (
            [["Respondent ID", "Ever?", "", "Now?", ""], ["", "Bus", "Car", "Bus", "1"]],
            ["Respondent ID", "Ever? - Bus", "Car", "Now? - Bus", "Now? - 1"],
        ),
        ([NAMES, ["c", "d", "Bus Car Foot", "discrete", "c"], [""] * 5], NAMES),
    ],
)
def test_further_header_rows_are_no_respondents(save, header, names):
    found = read(save(header + ANSWERS))
    assert found.encoding.names == names
    np.testing.assert_array_equal(found.matrix, read(as_csv([NAMES, *ANSWERS])).matrix)


@pytest.mark.parametrize("second", [QUESTIONS[1:4], ["Response"] * 3, ["d", "d", "d"]])
def test_so_too_in_a_table_of_words_alone(second):
    third = [["", "", "class"]] * (second[0] == "d")
    assert len(read(as_csv([NAMES[1:4], second, *third, *(r[1:4] for r in ANSWERS)])).matrix) == 30


@pytest.mark.parametrize(
    "first",
    [
        ["", "Bus", "Car", "Foot", 3],
        ["", "Response", "Car", "Foot", ""],
        [9001, "Why do you ask?", "Why do you ask?", "Why do you ask?", ""],
        ["test", "Tram", "Ship", "Horse", ""],
        ["", "Tram", "Ship", "Horse", ""],
        [9001, "c", "d", "s", 1],
    ],
)
def test_an_odd_first_respondent_is_kept(first):
    assert len(read(as_csv([NAMES, first, *ANSWERS])).matrix) == 31


def test_a_time_saved_as_a_spreadsheets_number_is_a_date():
    table = csv_of(
        StartDate=45352 + RANDOM.random(30),
        respondentid=[row[0] for row in ANSWERS],
        n=RANDOM.random(30),
    )
    assert list(roles(read(table)).values()) == ["date", "id", "numeric"]


def test_oranges_classes_and_notes_are_no_features():
    header = [["part", "a", "b", "c", "n"], list("sdddc"), ["meta", "class", "ignore", "", ""]]
    found = read(as_csv(header + [[f"p{row[0]}", *row[1:]] for row in ANSWERS]))
    assert list(roles(found).values()) == ["id", "annotation", "annotation", "category", "numeric"]


def test_a_job_that_took_one_header_row_for_the_names_finds_its_columns():
    header = [["Respondent ID", "Ever?", "", "", "Trips"], ["", "Work", "Shops", "Pub", "Number"]]
    values = finished(as_csv([header[1], *ANSWERS]), n_clusters=2)[0]
    new = read_new_rows(as_csv(header + ANSWERS).encode(), {}, ReadLimits(), values)
    np.testing.assert_array_equal(new.features, read(as_csv([header[1], *ANSWERS])).matrix)


@pytest.mark.parametrize(
    "years", ["2019 \t2020 \t2021 ", "2021\t2015\t2010", "2019.0\t2020.0\t2021.0"]
)
def test_eurostats_own_file(years):
    rows = ["AT\t3.83 p\t: \t7 ", "BE\t: c\t2.5 be\t: z", "CZ\t4 \t1.5 \t9 e", "DE\t5.5 e\t3 \t: "]
    found = read(f"freq,unit,geo\\TIME_PERIOD\t{years}\n" + "".join(f"A,PC,{r}\n" for r in rows))
    gap = np.nan
    expected = [[3.83, gap, 7], [gap, 2.5, gap], [4, 1.5, 9], [5.5, 3, gap]]
    np.testing.assert_array_equal(found.matrix, expected)
    assert found.ids[0].as_py() == "A,PC,AT"
    assert not {"non_numeric_value", "mixed_units"} & {one.code for one in found.notices}


def test_a_sheets_columns_of_flags_are_no_features():
    rows = [[f"R{at}", at / 7, "p" if at % 2 else "", at % 5, "e" * (at > 9)] for at in range(20)]
    assert read(as_xlsx([["TIME", 2020, "", 2021, ""], *rows])).matrix.shape == (20, 2)


def test_rows_of_years_are_data():
    assert len(read("Ann,1950,1990\nBob,1961,2001\nCy,1940,2020\n").matrix) == 3
    assert len(read("n,a,b,c\nAnn,1990,1995,2000\nBob,5,7,9\nCy,8,1,3\n").matrix) == 3


def test_a_job_that_read_no_flags_reads_none_in_new_rows():
    values = finished(csv_of(a=[1, 2, 3, 20, 21, 23], b=[1, 3, 2, 9, 8, 7]), n_clusters=2)[0]
    body = b"a,b\n50 p,1\n2,2\n3,3\n"
    assert read_new_rows(body, {}, ReadLimits(), values).features[0, 0] == 50
    for feature in values[ENCODING]["features"]:
        del feature["allows_flags"]
    assert read_new_rows(body, {}, ReadLimits(), values).features[0, 0] < 24


WORDS = ["".join(RANDOM.choice(list("aeioulmnrst"), 6)).title() for _ in range(40)]
PAIRS = list(zip(WORDS[:20], WORDS[20:], strict=True))


@pytest.mark.parametrize(
    ("header", "lines"),
    [
        (["supplier"], [f"{a} {b}" + " Ltd" * (a < "M") for a, b in PAIRS]),
        (["Supplier name"], [f"{a} {b}" for a, b in PAIRS]),
        (["author"], [f"{a}, {b}" for a, b in PAIRS]),
        (["firm"], [a + ", Inc." * (a < "I") for a, _ in PAIRS]),
        (["address"], [f"{at + 3} {a} Road" for at, (a, _) in enumerate(PAIRS)]),
        ([], [f"{a} {b}" for a, b in PAIRS]),
    ],
)
def test_a_column_of_names_is_not_split(header, lines):
    assert read("\n".join(header + lines)).texts == lines


@pytest.mark.parametrize("mark", [" ", ", "])
@pytest.mark.parametrize("places", [slice(1, 4), slice(1, 5)])
def test_a_table_of_words_is_still_split(mark, places):
    text = "\n".join(mark.join(map(str, row[places])) for row in [NAMES, *ANSWERS])
    assert read(text).encoding.names == NAMES[places]
