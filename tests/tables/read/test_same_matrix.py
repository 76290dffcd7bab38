"""One table, written in any form, gives the same matrix."""

import csv
import gzip
import io
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pytest

from pcut_tables.read.formats import json_text
from tests.tables.reading import decoded, npy, parquet, read, roles, zipped


def people(seed):
    """A table of mixed columns, some values missing."""
    random = np.random.default_rng(seed)
    n = int(random.integers(20, 150))
    table = pd.DataFrame(
        {
            "id": [f"{number:05}" for number in random.permutation(5000)[:n]],
            "income": random.lognormal(8, 1.5, n).round(2) * random.choice([1, 1, -1], n),
            "age": random.integers(18, 90, n),
            "ratio": random.random(n).round(int(random.integers(1, 8))),
            "city": random.choice(["Köln", "Saint-Étienne", "New York, NY"], n),
            "member": random.random(n) < 0.5,
            "seen": pd.Timestamp("2024-01-01") + pd.to_timedelta(random.integers(0, 99, n), "D"),
        }
    )
    table.loc[random.choice(n, 3), "ratio"] = np.nan
    return table[list(random.permutation(table.columns))]


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def stream(table):
    def write(file):
        with pa.ipc.new_stream(file, table.schema) as writer:
            writer.write_table(table, max_chunksize=7)

    return written(write)


def money(table, style):
    return table.assign(income=table["income"].map(style))


def continental(value):
    return f"{value:,.2f} €".translate(str.maketrans(",.", ".,"))


FORMS = {
    "csv": lambda t: t.to_csv(index=False),
    "csv with an index": lambda t: t.to_csv(),
    "tsv": lambda t: t.to_csv(index=False, sep="\t", na_rep="NA"),
    "pipes": lambda t: t.to_csv(index=False, sep="|", na_rep="null"),
    "all quoted": lambda t: t.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "R": lambda t: t.to_csv(sep=" ", index_label=False, na_rep="NA"),
    "mark and CRLF": lambda t: t.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig"),
    "CR": lambda t: t.to_csv(index=False, lineterminator="\r"),
    "utf-16": lambda t: t.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda t: t.to_csv(index=False).encode("utf-16-be"),
    "cp1252": lambda t: t.to_csv(index=False, sep=";", decimal=",").encode("cp1252"),
    "euros": lambda t: money(t, continental).to_csv(index=False, sep=";", decimal=","),
    "dollars": lambda t: money(t, "${:,.2f}".format).to_csv(index=False, na_rep="#N/A"),
    "title": lambda t: "Members, 2024\n\n" + t.to_csv(index=False) + "\n\n",
    "padded": lambda t: t.to_csv(index=False, sep=";").replace(";", " ; "),
    "empty columns": lambda t: t.to_csv(index=False).replace("\n", ",,\n") + "," * 8 + "\n",
    "gzip": lambda t: gzip.compress(t.to_csv(index=False).encode()),
    "xlsx": lambda t: written(lambda file: t.to_excel(file, index=False, startrow=2, startcol=1)),
    "ods": lambda t: written(lambda file: t.to_excel(file, index=False, engine="odf")),
    "zip": lambda t: zipped({"data/members.csv": t.to_csv(index=False), "__MACOSX/._m.csv": "x"}),
    "parquet": lambda t: t.to_parquet(),
    "parquet with an index": lambda t: t.set_index("id").to_parquet(),
    "parquet with categories": lambda t: t.astype({"city": "category"}).to_parquet(
        row_group_size=9
    ),
    "feather": lambda t: written(t.to_feather),
    "arrow stream": lambda t: stream(pa.Table.from_pandas(t)),
    "json lines": lambda t: t.to_json(orient="records", lines=True, date_format="iso"),
    "json lines, gzip": lambda t: gzip.compress(FORMS["json lines"](t).encode()),
    "json lists": lambda t: json.dumps({"data": t.to_dict("list")}, default=str),
    **{
        f"json {orient}": lambda t, orient=orient: t.to_json(orient=orient, date_format="iso")
        for orient in ("records", "columns", "index", "split", "table")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_a_mixed_table(form):
    for seed in range(2):
        table = people(seed)
        expected, found = read(pa.Table.from_pandas(table)), read(FORMS[form](table))
        np.testing.assert_array_equal(found.matrix, expected.matrix)
        assert found.ids.to_pylist() == table["id"].tolist()
        assert roles(found)["seen"] == "date"
    # The reference is itself right: its numbers are the table's.
    names = [feature.name for feature in expected.encoding.features]
    cells = dict(zip(names, zip(*decoded(expected), strict=True), strict=True))
    np.testing.assert_array_equal([cells["income"], cells["age"]], table[["income", "age"]].T)
    assert list(cells["member"]) == [str(member).lower() for member in table["member"]]


def saved_text(rows, **options):
    return written(lambda file: np.savetxt(file, rows, **options))


def as_arrow(rows):
    return pa.table({f"x{at}": column for at, column in enumerate(rows.T)})


MATRIX_FORMS = {
    "rows": lambda rows: rows.tolist(),
    "request": lambda rows: {"data": rows.tolist(), "settings": {}},
    "indented": lambda rows: json.dumps({"labels": None, "data": rows.tolist()}, indent=2),
    "lines": lambda rows: "\n".join(map(json.dumps, rows.tolist())),
    "npy": npy,
    "npy, column-major": lambda rows: npy(np.asfortranarray(rows)),
    "npy, big-endian": lambda rows: npy(rows.astype(">f8")),
    "savetxt": saved_text,
    "savetxt, aligned": lambda rows: saved_text(rows, fmt="%28.17e", header="made by a test"),
    "savetxt, commas": lambda rows: saved_text(rows, delimiter=",", fmt="%.17g"),
    "pandas without names": lambda rows: pd.DataFrame(rows).to_csv(),
    "pandas parquet": lambda rows: pd.DataFrame(rows).to_parquet(),
    "embedding": lambda rows: pa.table({"vector": rows.tolist()}),
    "embedding in csv": lambda rows: pd.DataFrame({"vector": rows.tolist()}).to_csv(),
    "embedding in json": lambda rows: [{"vector": row} for row in rows.tolist()],
    **{
        f"parquet, {codec}": lambda rows, codec=codec: parquet(as_arrow(rows), compression=codec)
        for codec in ("none", "snappy", "gzip", "brotli", "lz4", "zstd")
    },
}


@pytest.mark.parametrize("form", MATRIX_FORMS)
def test_a_bare_matrix(form):
    for seed in range(4):
        random = np.random.default_rng(seed)
        rows = random.normal(size=(random.integers(5, 200), random.integers(2, 9)))
        rows *= 10.0 ** random.integers(-20, 30)
        if seed % 2:
            rows[:, 0] = np.arange(len(rows))  # without a name, this is a feature like any other
        found = read(MATRIX_FORMS[form](rows))
        np.testing.assert_array_equal(found.matrix, rows)


@pytest.mark.parametrize("form", ["json records", "json split", "json table", "json lines"])
def test_json_read_in_batches_is_the_same(form, monkeypatch):
    table = people(0).assign(note='a "quoted" ] \\ [ {')
    table.loc[:30, "age"] = np.nan  # a column's type changes between batches
    whole = read(FORMS[form](table))
    monkeypatch.setattr(json_text, "BATCH_BYTES", 300)
    batched = read(FORMS[form](table))
    np.testing.assert_array_equal(batched.matrix, whole.matrix)
    assert roles(batched) == roles(whole)


def test_the_matrix_is_float32_only_if_nothing_is_lost():
    pixels = np.random.default_rng(0).integers(0, 256, (30, 4))
    assert read(pixels.tolist()).matrix.dtype == np.float32
    assert read(npy(pixels.astype(np.uint8))).matrix.dtype == np.float32
    np.testing.assert_array_equal(read(npy(pixels + 10**9)).matrix, pixels + 10**9)
