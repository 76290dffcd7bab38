"""Text files as people and programs save them."""

import numpy as np
import pytest

from tests.tables.reading import csv_of, decoded, finished, notices, predicted, read, refusal, roles

ROWS = [[1.5, 20], [2.25, 31], [-3, 47], [4.5, 58]]
BODY = "1.5,20\n2.25,31\n-3,47\n4.5,58\n"


@pytest.mark.parametrize(
    ("text", "names", "notice"),
    [
        (BODY, ["x0", "x1"], None),
        ("a,b\n" + BODY.rstrip(), ["a", "b"], None),
        ("a,b\n" + BODY + "\0" * 500, ["a", "b"], None),
        ("\n\n a , b \n" + BODY, ["a", "b"], None),
        ("a,a\n" + BODY, ["a", "a.1"], "columns_renamed"),
        ("a,b,\n" + BODY, ["a", "b"], None),
        ("a,b\n" + BODY.replace("\n", ",\n"), ["a", "b"], None),
        ("a,b\n" + BODY.replace("31", "31,,"), ["a", "b"], None),
        ("[mm],[kg]\n" + BODY, ["[mm]", "[kg]"], None),
        ("# a,b\n" + BODY, ["a", "b"], None),
        ("# a b\n" + BODY.replace(",", " "), ["a", "b"], None),
        ("# made in 2024, by a test\na,b\n" + BODY, ["a", "b"], None),
        ("sep=;\na;b\n" + BODY.replace(",", ";"), ["a", "b"], None),
        ("```csv\na,b\n" + BODY + "```\n", ["a", "b"], None),
        ('"a\n(mm)",b\n' + BODY, ["a (mm)", "b"], None),
        ("  a     b\n" + BODY.replace(",", " \t  "), ["a", "b"], None),
        ("a b\n" + BODY.replace(",", " ").replace(".", ","), ["a", "b"], None),
        (BODY.replace(",", ";").replace(".", ","), ["x0", "x1"], None),
        (
            "| a | b |\n|---|---|\n|" + BODY.replace(",", "|").replace("\n", "|\n|")[:-1],
            ["a", "b"],
            "rows_skipped",
        ),
        ("Survey of 2024\na,b\n" + BODY, ["a", "b"], "rows_skipped"),
        ("Survey,\n,\na,b\n" + BODY, ["a", "b"], "rows_skipped"),
        ("Survey of 2024\n\n" + BODY, ["x0", "x1"], "rows_skipped"),
        ("Rows,4\nSource,ERP\n\na,b\n" + BODY, ["a", "b"], "rows_skipped"),
        ("a,b\nmm,kg\n" + BODY, ["a", "b"], "rows_skipped"),
        ("a,b\n" + BODY.replace("31\n", "31\n\n  \n,\n"), ["a", "b"], "rows_skipped"),
        ("a,b\n" + BODY.replace("31\n", "31\na,b\n"), ["a", "b"], "rows_skipped"),
        ("a,b\n" + BODY.replace("31\n", "31\n# checked\n"), ["a", "b"], "rows_skipped"),
        ("a,b\n" + BODY + "Total,156\n", ["a", "b"], "rows_skipped"),
        ("a,b\n" + BODY + "\nSource: the registry\n", ["a", "b"], "rows_skipped"),
    ],
)
def test_layouts(text, names, notice):
    found = read(text)
    np.testing.assert_array_equal(found.matrix, ROWS)
    assert list(roles(found)) == names
    assert list(notices(found)) == ([notice] if notice else [])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "17", "2.000"], [1234.5, 17, 2000]),
        (["1,234.5", "17", "2,000"], [1234.5, 17, 2000]),
        (["1\u202f234,5", "12\xa0000", "3,25"], [1234.5, 12000, 3.25]),
        (["1'234.5", "12’000", "3.25"], [1234.5, 12000, 3.25]),
        (["1,23,456.5", "7", "8"], [123456.5, 7, 8]),
        (["$1,200.50", "-$3", "($40.00)"], [1200.5, -3, -40]),
        (["12,5 %", "3%", "100 %"], [12.5, 3, 100]),
        (["EUR 5,5", "EUR 6", "EUR -7"], [5.5, 6, -7]),
        (["−1.5", "２.５", "3.5-"], [-1.5, 2.5, -3.5]),
        (["1,5E+3", "2e-2", "+3"], [1500, 0.02, 3]),
        (["72.5 kg", "80 kg", "61 kg"], [72.5, 80, 61]),
        (["1.5", "2,5", "3.25"], [1.5, 2.5, 3.25]),
        (["0.125", "1.250", "3.000"], [0.125, 1.25, 3]),
    ],
)
@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_numbers_as_people_write_them(cells, values, delimiter):
    found = read(csv_of(delimiter, amount=cells, other=[5, 1, 9]))
    assert found.matrix[:, 0].tolist() == values
    assert not found.notices


@pytest.mark.parametrize(
    ("delimiter", "cells", "guess", "other", "otherwise"),
    [
        (";", ["1.234", "987", "12.500"], [1234, 987, 12500], ".", [1.234, 987, 12.5]),
        (";", ["1,234", "987", "12,500"], [1.234, 987, 12.5], ".", [1234, 987, 12500]),
        ("\t", ["1,234", "987", "12,500"], [1234, 987, 12500], ",", [1.234, 987, 12.5]),
    ],
)
def test_an_ambiguous_mark_is_reported_and_can_be_set(delimiter, cells, guess, other, otherwise):
    text = csv_of(delimiter, amount=cells, other=[5, 1, 9])
    assert read(text).matrix[:, 0].tolist() == guess
    assert f"set decimal to '{other}'" in notices(read(text))["ambiguous_decimal"]
    assert read(text, decimal=other).matrix[:, 0].tolist() == otherwise


def test_another_column_settles_the_decimal_mark():
    found = read(csv_of("\t", count=["1.234", "987", "12.500"], share=["0,5", "1,25", "2"]))
    assert found.matrix.tolist() == [[1234, 0.5], [987, 1.25], [12500, 2]]


def test_mixed_currencies_are_reported():
    assert "'$', '€'" in notices(read(csv_of(price=["$5", "€7", "$9"], n=[4, 2, 9])))["mixed_units"]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1.5\n2\n7\n", [1.5, 2, 7]),
        ("body mass\n1.5\n2\n7\n", [1.5, 2, 7]),
        ("mass\n1,5\n2\n7,25\n", [1.5, 2, 7.25]),
        ('mass\n"1,200.5"\n2\n7\n', [1200.5, 2, 7]),
        ('mass\n1\n""\n2\n7\n\n', [1, np.nan, 2, 7]),
        ("mass\nunknown\n1\n2\n7\n", [np.nan, 1, 2, 7]),
    ],
)
def test_one_column(text, values):
    np.testing.assert_array_equal(read(text).matrix, np.c_[values])


@pytest.mark.parametrize(
    "header", ["country,2019,2020,2021", "id,400.5,410.2,433", "sample,400,410,420", ",0,1,2"]
)
def test_numbers_can_be_column_names(header):
    name = "" if header.startswith("id") else "A"
    found = read(f"{header}\n{name}11,0.5,3.5,1.5\n{name}27,0.7,1.2,8.5\n{name}35,0.1,2.2,3.5\n")
    assert found.matrix.shape == (3, 3)
    assert "header=false" in notices(found)["header_guessed"]


def test_a_first_row_of_data_is_not_lost_as_a_header():
    assert len(read("0,1,2\n5,3,1\n7,7,2\n").matrix) == 3
    assert len(read("oops,0.5\n1.5,2\n2.5,3\n4,1\n").matrix) == 4
    assert len(read("red,1.5\nblue,2\nred,3\nblue,9\n").matrix) == 4
    assert len(read("red,big\nblue,small\nred,small\nblue,big\n").matrix) == 4
    assert len(read("a,b,c\n1,,\n2,5,6\n3,7,9\n9,1,1\n").matrix) == 4


def test_settings_override_each_guess():
    assert read("1,2\n3,4\n5,7\n", header="true").encoding.names == ["1", "2"]
    assert len(read("a,b\n" + BODY, header="false").matrix) == 5
    assert read("9,9\n8,8\n" + BODY, skip_rows=2).matrix.tolist() == ROWS
    assert read(BODY.replace(",", ":"), delimiter=":").matrix.tolist() == ROWS
    polish = read(("długość,b\n" + BODY).encode("cp1250"), encoding="cp1250")
    assert polish.encoding.names[0] == "długość"
    assert "encoding" in refusal(BODY, encoding="base64").detail
    assert "byte 1" in refusal(b"a\xff,b\n1,2\n", encoding="utf-8").detail


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", ["Größe", "Besançon"]),
        ("cp1250", ["Łódź", "Gdańsk"]),
        ("cp1254", ["Eskişehir", "Muğla"]),
        ("cp1251", ["Северный район города", "Южная часть области"]),
        ("cp932", ["東京都の北にある町", "大阪府の南にある村"]),
    ],
)
def test_code_pages(encoding, words):
    found = read(csv_of(place=words * 3, size=range(6)).encode(encoding))
    assert sorted(found.encoding.features[0].categories) == sorted(words)
    assert encoding in notices(found)["encoding_guessed"]


def test_a_few_words_far_down_a_table_tell_its_encoding():
    places = ["Bonn", "Kiel"] * 20_000 + ["München", "Köln"] * 3
    for encoding in ("cp1252", "utf-8", "utf-16", "utf-16-be"):
        found = read(csv_of(place=places, size=range(len(places))).encode(encoding))
        assert set(found.encoding.features[0].categories) == set(places)


def test_a_bad_byte_after_much_utf8_is_noticed():
    body = csv_of(place=["é", "a"] * 60_000, size=[1, 2] * 60_000).encode() + b"b,3\xc3"
    assert f"not valid utf-8 at byte {len(body) - 1:,}" in refusal(body).detail


@pytest.mark.parametrize("form", ["£{}.50", "{} €", "{}°C", "{} µg"])
@pytest.mark.parametrize("n_rows", [4, 200])
def test_signs_among_digits_are_read_as_western_ones(form, n_rows):
    text = csv_of(
        **{"Price (£)": [form.format(at * at) for at in range(n_rows)]}, b=[2, 7] * (n_rows // 2)
    )
    found, clean = read(text.encode("cp1252")), read(text)
    assert (found.encoding.names, decoded(found)) == (clean.encoding.names, decoded(clean))


def test_new_rows_are_in_the_jobs_code_page_or_in_unicode():
    text = csv_of(city=["Москва", "Казань", "Уфа"] * 10)
    values, result = finished(text.encode("cp1251"), n_clusters=3)
    for encoding in ("cp1251", "utf-8"):
        labels = predicted(values, result, "city\nУфа\n".encode(encoding))
        assert labels == [result.labels(result.select())[2]]


def test_a_line_break_in_a_cell_keeps_its_row():
    found = read('a,note,b\n1,"one, two\nand three",2\n3,x y,4\n5,y z,7\n')
    assert found.matrix.tolist() == [[1, 2], [3, 4], [5, 7]]


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("a,b\n1,2\n3\n5,6\n", "ragged_rows", "Row 2 (line 3) has 1 value"),
        ("a,b\n1,2\n3,4\n5,6,7\n", "ragged_rows", "column 3 is one too many"),
        ("1\n2,3\n4,5\n6,7\n", "ragged_rows", "Row 1 (line 1)"),
        ("a,b,c\n1,2,3\n4,5,6\n7,8", "ragged_rows", "Row 3 (line 4)"),
        ("a,b,c\n1,2\n3,4\n5,6\n", "ragged_rows", "header names 3 columns"),
        ("a,b\n1.5,2,3\n2.5,4,5\n3.5,6,7\n", "ragged_rows", "header names 2 columns"),
        ('a,b\n1,x\n2,"y\n3,z\n4,w\n', "unreadable_file", "line 3"),
        ("a,b\n1,2\n3,-inf\n5,6\n", "infinite_value", "'b' has an infinite value in row 2"),
        ("a,b\n1,2\n3,1e999\n5,6\n", "infinite_value", "row 2"),
        ("a,b\n", "empty_table", "no rows"),
        (" \n", "empty_table", "empty"),
        ("a,b1,23,45,6", "too_few_rows", "--data-binary"),
        ("Dear reader\nthis is no table\nat all, really\n", "empty_table", "no rows"),
        ("<!DOCTYPE html><p>Sign in</p>", "unsupported_format", "HTML"),
        (bytes(range(256)) * 4, "unsupported_format", "known format"),
        (b"\x1f\x8b\x08 cut", "unreadable_file", "gzip"),
        (b"PAR1\x15 cut short", "unreadable_file", "Parquet"),
        (b"\xd0\xcf\x11\xe0 old", "unreadable_file", "xls"),
    ],
)
def test_refusals_name_their_cause(text, code, words):
    error = refusal(text)
    assert (error.code, words in error.detail) == (code, True), error.detail
