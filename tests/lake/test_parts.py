"""Tables as they lie in lakes, with a job's tasks run in this process."""

import os
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from sklearn.metrics import adjusted_rand_score

from pcut.errors import InputError
from pcut.interface import run_plan
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission
from pcut_tables.lake import drawing, listing, parts, writing
from pcut_tables.models.keeping import keep
from tests.support.lake import files_under, part_table, run_in_place, write_parts, written_labels


@pytest.fixture(autouse=True)
def small_scale(monkeypatch):
    """So that 9,000 rows are a large table, of several tasks, chunks and files."""
    monkeypatch.setattr(drawing, "MOST_WHOLE_ROWS", 1000)
    monkeypatch.setattr(listing, "TASK_BYTES", 200_000)
    monkeypatch.setattr(parts, "CHUNK_BYTES", 90_000)
    monkeypatch.setattr(writing, "MOST_FILE_ROWS", 2500)


@pytest.fixture
def truth(tmp_path):
    return write_parts(tmp_path / "in", n_parts=3, n_rows=3000, n_rare=0)


def run(root, **settings):
    settings = {"source": root / "in", "destination": root / "out", "sample_size": 600} | settings
    return run_in_place(root, **settings)


def refusal(root, **settings):
    with pytest.raises(InputError) as caught:
        run(root, **settings)
    return caught.value


def change_part(root, number, change):
    path = root / f"in/day={number}/part.parquet"
    pq.write_table(change(pq.ParquetFile(path).read()), path)


def change_all(root, change):
    for number in range(3):
        change_part(root, number, change)


def agrees(truth, labels):
    return adjusted_rand_score(truth, labels) > 0.995


def test_every_row_is_labelled_once_even_if_every_task_runs_twice(tmp_path, truth):
    job = run(tmp_path, twice=True)
    written = pq.read_table(tmp_path / "out").sort_by("customer")
    assert written.column_names == ["customer", "cluster", "day"]
    assert written["customer"].to_pylist() == list(range(9000))
    assert written["day"].to_pylist() == [at // 3000 for at in range(9000)]
    assert agrees(truth, labels := written["cluster"].to_numpy())
    assert job.result.select().cluster_sizes == np.bincount(labels).tolist()
    assert job.encoding.n_rows < 1000
    assert sorted(one.name for one in tmp_path.iterdir()) == ["in", "out"]
    assert [name for name in files_under(tmp_path / "out") if "/part-" not in name] == ["_SUCCESS"]


@pytest.mark.parametrize("settings", [{}, {"n_clusters": 4}, {"preset": "paper", "n_clusters": 4}])
def test_clusters_of_nearly_one_size_are_numbered_by_their_full_count(tmp_path, settings):
    sizes, random = [2003, 2002, 2001, 2000], np.random.default_rng(0)
    groups = random.permutation(np.repeat(range(4), sizes))
    rows = random.normal(size=(len(groups), 4)) + 20 * np.eye(4)[groups]
    table = pa.table({"customer": np.arange(len(groups)), **dict(zip("abcd", rows.T, strict=True))})
    pq.write_table(table, tmp_path / "in", row_group_size=1000)
    grid = {"neighbors": [10], "lambdas": [1], "sigma_scales": [1]} if "preset" in settings else {}
    job = run(tmp_path, twice=True, **settings, **grid)
    chosen = job.result.select()
    assert chosen.cluster_sizes == sizes
    assert (written_labels(tmp_path / "out") == groups).all()
    sampled = job.source.take(np.arange(job.source.n_rows))["customer"].to_numpy()
    assert (job.result.labels(chosen) == groups[sampled]).all()
    assert all(sum(one.cluster_sizes) == sum(sizes) for one in job.result.candidates)


def test_a_small_table_gets_the_labels_of_an_upload(tmp_path):
    write_parts(tmp_path / "in", n_parts=3, n_rows=200, n_rare=20)
    run(tmp_path)
    table = pq.read_table(tmp_path / "in", partitioning=None)
    result = run_plan(read_submission(as_parquet_table(table), {}, ReadLimits()).plan)
    assert (written_labels(tmp_path / "out") == result.labels(result.select())).all()


def as_parquet_table(table):
    pq.write_table(table, sink := pa.BufferOutputStream())
    return bytes(sink.getvalue())


@pytest.mark.parametrize("n_rows", [200, 3000])
def test_without_an_id_rows_go_by_their_part_and_place(tmp_path, n_rows):
    truth = write_parts(tmp_path / "in", n_parts=3, n_rows=n_rows, n_rare=0)
    change_all(tmp_path, lambda table: table.drop_columns("customer"))
    run(tmp_path)
    written = pq.read_table(tmp_path / "out").sort_by([("part", "ascending"), ("row", "ascending")])
    assert written.column_names == ["part", "row", "cluster", "day"]
    assert written["row"].to_pylist() == list(range(n_rows)) * 3
    assert written["part"][n_rows].as_py() == "day=1/part.parquet"
    assert agrees(truth, written["cluster"])


def test_an_id_that_repeats_does_not_stand_alone(tmp_path, truth):
    def shared(table):
        return table.set_column(0, "customer_id", pa.array(table["customer"].to_numpy() // 3))

    change_all(tmp_path, shared)
    run(tmp_path)
    assert pq.read_table(tmp_path / "out").column_names[:4] == [
        "customer_id",
        "part",
        "row",
        "cluster",
    ]


@pytest.mark.parametrize(
    "make",
    [
        lambda at: pa.array([f"{one:06}" for one in at]),
        lambda at: pa.array([uuid.UUID(int=one).bytes for one in at], pa.uuid()),
        lambda at: pa.array([Decimal(10**25 + one) for one in at], pa.decimal128(30, 0)),
    ],
)
def test_ids_keep_their_type_and_a_column_named_cluster_keeps_its_name(tmp_path, truth, make):
    change_all(tmp_path, lambda it: it.set_column(0, "cluster", make(it["customer"].to_pylist())))
    run(tmp_path, id_column="cluster")
    written = pq.read_table(tmp_path / "out")
    assert written.column_names == ["cluster", "cluster.1", "day"]
    assert written["cluster"].combine_chunks() == make(range(9000))
    assert agrees(truth, written["cluster.1"])


def test_columns_are_matched_by_name_and_take_the_widest_type(tmp_path, truth):
    change_part(tmp_path, 1, lambda table: table.select(table.column_names[::-1]))
    change_part(tmp_path, 2, lambda it: it.set_column(1, "m0", it["m0"].cast(pa.float64())))
    change_part(tmp_path, 0, lambda it: it.set_column(8, "m7", pa.nulls(len(it))))
    pq.write_table(pa.table({"other": pa.array([], pa.int8())}), tmp_path / "in/empty.parquet")
    for name in ("_SUCCESS", ".part.crc", "_temporary/0/part.parquet"):
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "in" / name).write_text("no table")
    run(tmp_path)
    assert agrees(truth, written_labels(tmp_path / "out"))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.drop_columns("m7"), "in day=0/part.parquet, but not in day=1/"),
        (lambda it: it.set_column(8, "m7", pa.array(["a"] * len(it))), "string in day=1/"),
    ],
)
def test_an_unlike_column_is_named_and_can_be_excluded(tmp_path, truth, change, words):
    change_part(tmp_path, 1, change)
    error = refusal(tmp_path)
    assert (error.code, "'m7'" in error.detail, words in error.detail) == (
        "unlike_parts",
        True,
        True,
    )
    run(tmp_path, exclude=["m7"])
    assert agrees(truth, written_labels(tmp_path / "out"))


def test_long_ids_are_not_rounded_to_suit_a_part_that_has_floats(tmp_path, truth):
    change_part(tmp_path, 0, lambda it: it.set_column(0, "customer", it["customer"].cast("double")))
    change_part(
        tmp_path, 1, lambda it: it.set_column(0, "customer", pa.array(2**60 + np.arange(3000)))
    )
    error = refusal(tmp_path, id_column="customer")
    assert (error.code, "int64 in day=1/" in error.detail) == ("unlike_parts", True)


def test_a_partition_shapes_the_clusters_only_if_it_is_asked_to(tmp_path):
    write_parts(tmp_path / "in", n_parts=2, n_rows=3000, n_rare=0, name="shop=a%2F{}/p.parquet")
    assert "shop" not in run(tmp_path, destination=None).encoding.feature_names()
    assert "shop" in run(tmp_path, columns=["m0", "shop"]).encoding.feature_names()
    assert set(pq.read_table(tmp_path / "out")["shop"].to_pylist()) == {"a/0", "a/1"}


def test_categories_gaps_and_lists_are_read_as_a_prediction_reads_them(tmp_path):
    random, (table, truth) = np.random.default_rng(0), part_table(0, 9000)
    frame = table.to_pandas().set_index("customer")
    frame["plan"] = pd.Categorical(np.array(["basic", "plus", "pro"])[truth])
    frame.loc[random.random(9000) < 0.02, "m5"] = np.nan
    frame["vector"] = list(random.normal(size=(9000, 3)))
    (tmp_path / "in").mkdir()
    for at in range(3):
        frame.iloc[3000 * at : 3000 * (at + 1)].to_parquet(
            tmp_path / f"in/{at}.parquet", index=True
        )
    job = run(tmp_path)
    model = keep(job, job.result.select(), {})
    said = model.predict(frame.to_parquet(index=True), {}, ReadLimits())[0]["label"].to_numpy()
    assert (written_labels(tmp_path / "out") == said).all()
    assert agrees(truth, said)


def test_a_few_labels_reach_every_row(tmp_path, truth):
    given = np.full(9000, None)
    for group, name in enumerate(["big", "middle", "small"]):
        given[np.flatnonzero(truth == group)[[5, -5]]] = name

    def labelled(table):
        return table.append_column("kind", pa.array(given[table["customer"]], pa.string()))

    change_all(tmp_path, labelled)
    run(tmp_path, label_column="kind")
    labels = written_labels(tmp_path / "out")
    assert (labels == np.array(["big", "middle", "small"])[truth]).all()


def test_texts_are_labelled(tmp_path):
    topics = [
        "card payment declined at the shop",
        "cannot log in with my password",
        "parcel is late",
    ]
    random = np.random.default_rng(0)
    truth, words = random.integers(3, size=3000), ["today", "again", "please", "help", "why", "now"]
    texts = [" ".join([topics[at], *random.choice(words, 3)]) for at in truth]
    pq.write_table(pa.table({"customer": range(3000), "message": texts}), tmp_path / "in", 1000)
    run(tmp_path, text_columns=["message"], text_model="words", n_clusters=3, sample_size=300)
    assert agrees(truth, written_labels(tmp_path / "out"))


def test_a_file_of_another_format_is_read_whole(tmp_path):
    table, truth = part_table(0, 300)
    table.to_pandas().rename(columns={"customer": "id"}).to_csv(tmp_path / "in", index=False)
    run(tmp_path)
    written = pq.read_table(tmp_path / "out")
    assert list(map(int, written["id"].to_pylist())) == list(range(300))
    assert agrees(truth, written["cluster"])


@pytest.mark.parametrize(
    ("sample_size", "words"),
    [
        (100, "In day=2/part.parquet: Column 'm3' has an infinite value in row 8."),
        (9000, "row 6008 is row 8 of day=2/part.parquet."),
    ],
)
def test_a_bad_cell_is_named_with_its_part_whether_or_not_it_was_drawn(
    tmp_path, truth, sample_size, words
):
    def spoiled(table):
        values = table["m3"].to_numpy().copy()
        values[7] = np.inf
        return table.set_column(4, "m3", pa.array(values))

    change_part(tmp_path, 2, spoiled)
    error = refusal(tmp_path, sample_size=sample_size)
    assert (error.code, words in error.detail) == ("infinite_value", True), error


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("notes.txt", "unreadable_file"),
        ("_delta_log/00000.json", "unsupported_format"),
        ("metadata/v1.metadata.json", "unsupported_format"),
    ],
)
def test_a_folder_that_is_not_plain_parts_is_refused(tmp_path, truth, name, code):
    (tmp_path / "in" / name).parent.mkdir(exist_ok=True)
    (tmp_path / "in" / name).write_text("{}")
    assert refusal(tmp_path).code == code


def test_what_needs_all_rows_at_once_is_refused(tmp_path, truth):
    for name in ("group_by", "weight_column"):
        assert refusal(tmp_path, **{name: "day"}).detail.startswith(f"{name} needs all the rows")
    assert refusal(tmp_path, source=tmp_path / "nothing").code == "source_not_found"


@pytest.mark.parametrize("stage", ["sample", "search", "sweep", "label", "write"])
@pytest.mark.parametrize("harm", ["removed", "rewritten"])
def test_a_part_that_changes_or_vanishes_fails_the_job(tmp_path, truth, stage, harm):
    path = tmp_path / "in/day=0/part.parquet"

    def before(now, index):
        if (now, index) == (stage, 1) and harm == "removed":
            path.unlink()
        elif (now, index) == (stage, 1):  # With the same size, and the same time.
            facts, content = path.stat(), bytearray(path.read_bytes())
            content[30_000] ^= 1
            path.write_bytes(content)
            os.utime(path, ns=(facts.st_atime_ns, facts.st_mtime_ns))

    error = refusal(tmp_path, before=before)
    assert (error.code, "day=0/part.parquet" in error.detail) == ("source_changed", True)
    assert not (tmp_path / "out").exists()


def with_batches(random, truth):
    batch = random.integers(2, size=len(truth))
    rows = random.normal(size=(len(truth), 6)) + 10 * np.eye(6)[truth] + 3 * batch[:, None]
    return {"run": np.array(["a", "b"])[batch], **dict(zip("uvwxyz", rows.T, strict=True))}


def as_series(random, truth):
    time = np.linspace(0, 1, 12)
    shapes = np.array([time, 1 - time, np.sin(np.pi * time)])[truth]
    rows = (shapes + random.normal(0.2, 0.03, shapes.shape)) * random.uniform(1, 9, (len(truth), 1))
    return {f"2026-{month:02}": column for month, column in enumerate(rows.T, 1)}


def as_embeddings(random, truth):
    rows = (random.normal(size=(len(truth), 64)) + 15 * np.eye(64)[truth]).astype(np.float32)
    return {"embedding": list(rows / np.linalg.norm(rows, axis=1, keepdims=True))}


def as_places(random, truth):
    lat, lon = random.normal(np.array([[50, 179.9], [0, 0], [-30, 100]])[truth], 0.5).T
    return {"lat": lat, "lon": (lon + 180) % 360 - 180}


@pytest.mark.parametrize(
    ("make", "settings"),
    [
        (with_batches, {"batch_column": "run"}),
        (as_series, {}),
        (as_embeddings, {"metric": "cosine"}),
        (as_places, {"metric": "haversine"}),
        (lambda random, truth: {"amount": random.normal(20 * truth)}, {}),
        (
            lambda random, truth: {name: np.array(list("abc"))[truth] for name in ("plan", "shop")},
            {},
        ),
    ],
)
def test_other_kinds_of_table_are_labelled_and_counted(tmp_path, make, settings):
    random = np.random.default_rng(0)
    truth = random.choice(3, 6000, p=[0.6, 0.3, 0.1])
    table = pa.table({"customer": np.arange(6000), **make(random, truth)})
    pq.write_table(table, tmp_path / "in", row_group_size=2000)
    job = run(tmp_path, n_clusters=3, **settings)
    assert agrees(truth, labels := written_labels(tmp_path / "out"))
    assert job.result.select().cluster_sizes == np.bincount(labels).tolist()
