"""Many files as one table, and back to the files that they were."""

import io
import zipfile

import anndata
import flowio
import numpy as np
import pytest

from pcut.errors import InputError
from pcut.run import run_plan
from pcut_tables.base.limits import ReadLimits
from pcut_tables.export.files import write_table
from pcut_tables.job.submission import read_submission
from pcut_tables.job.table_job import TableJob
from pcut_tables.read.files import read_table
from pcut_tables.read.instruments.fcs_segments import data_sets
from tests.support.instruments import fcs, h5ad
from tests.support.tables import blobs, cell_counts
from tests.tables.reading import csv_of, notices, read, refusal, roles, zipped

pytestmark = pytest.mark.filterwarnings("ignore:The 'future.infer_string' option")
ROWS, TRUTH = blobs()
X, Y = ROWS.T.round(3)
COUNTS, TYPES = cell_counts((45, 15), n_genes=120)
TWO = {"a.csv": csv_of(x=X, y=Y), "b.csv": csv_of(Y=Y[:30], x=X[:30], z=X[:30] * 2)}


def joined(members, **settings):
    table = read_table(zipped(members), settings, ReadLimits())[0]
    return table, dict(zip(table.names, (one.to_pylist() for one in table.columns), strict=True))


def exported(body, format, **settings):
    submission = read_submission(body, {"n_clusters": 2} | settings, ReadLimits())
    job = TableJob({**submission.values, **run_plan(submission.plan).values})
    file = b"".join(write_table(job, job.result.select(), format))
    return file, job.result.labels(job.result.select())


def test_columns_are_matched_by_name_and_what_some_lack_is_said():
    features = read(zipped(TWO))
    assert roles(features) == {"x": "numeric", "y": "numeric", "z": "partial", "sample": "sample"}
    assert features.matrix[80:] == pytest.approx(np.c_[X, Y][:30])
    assert "'z' (not in 'a.csv')" in notices(features)["columns_not_shared"]
    assert joined(TWO)[1]["sample"] == ["a.csv"] * 80 + ["b.csv"] * 30


@pytest.mark.parametrize("names", [["b.csv", "a.csv"], ["B", "A"], ["data/b.csv", "data/a.csv"]])
def test_a_sheet_gives_each_file_its_condition(names):
    table, columns = joined(TWO | {"design.csv": csv_of(file=names, condition=["drug", "none"])})
    assert columns["condition"] == ["none"] * 80 + ["drug"] * 30
    assert table.aside[table.names.index("condition")] == "sample"


def test_a_file_that_the_sheet_lacks_and_a_column_called_sample_are_reported():
    files = TWO | {"c.csv": csv_of(x=X, y=Y, sample=["own"] * 80)}
    table, columns = joined(files | {"s.csv": csv_of(sample=["a", "b"], dose=[1, 2])})
    assert {"file_not_in_sheet", "columns_renamed"} <= {notice.code for notice in table.notices}
    assert (columns["sample"][-1], columns["sample_in_file"][-1]) == ("c.csv", "own")


def test_a_refusal_names_the_file_and_limits_count_the_whole():
    assert "'b.csv'" in refusal(zipped(TWO | {"b.csv": csv_of(p=X, q=Y)})).detail
    assert "In 'b.csv'" in refusal(zipped(TWO | {"b.csv": b"%PDF-1.4"})).detail
    assert refusal(zipped(TWO), ReadLimits(max_rows=100)).code == "limit_exceeded"


def test_each_fcs_file_has_its_own_compensation_and_goes_back_with_a_cluster_channel():
    def file(spill, detectors, markers):
        pure = {"CD3": 100 * X + 900, "CD4": 100 * Y + 900}
        first, second = (pure[name[-3:]] for name in markers)
        return fcs(
            dict(zip(detectors, (first, second + spill * first), strict=True)),
            SPILLOVER=f"2,{','.join(detectors)},1,{spill},0,1",
            **{"P1S": markers[0], "P2S": markers[1], "CYT": "Größe/1"},
        )

    files = {
        "a.fcs": file(0.1, ["FL1-A", "FL2-A"], ["CD3", "CD4"]),
        "b.fcs": file(0.4, ["FL1-A", "FL2-A"], ["CD4", "CD3"]),
    }
    columns = joined(files)[1]
    assert columns["CD3"] == pytest.approx(np.tile(100 * X + 900, 2), rel=1e-4)
    back, labels = exported(zipped(files), "fcs")
    for at, name in enumerate(files):
        ours = flowio.FlowData(io.BytesIO(zipfile.ZipFile(io.BytesIO(back)).read(name)))
        sent = next(iter(data_sets(files[name])))
        assert ours.pnn_labels == ["FL1-A", "FL2-A", "cluster"]
        assert ours.text["spillover"] == sent.text["spillover"]
        assert np.array_equal(
            ours.as_array(), np.c_[np.transpose(sent.events(ReadLimits())), labels[80 * at :][:80]]
        )


def test_genes_are_matched_by_name_and_only_a_rare_one_counts_as_zero_where_it_lacks():
    counts, genes = COUNTS.toarray(), [f"GENE{at}" for at in range(120)]
    counts[2:, 119] = 0
    counts[:2, 119] = 1
    table = joined({"a.h5ad": h5ad(counts), "b.h5ad": h5ad(counts[:, 118:0:-1], genes[118:0:-1])})[
        0
    ]
    assert table.matrix.names == genes[1:]
    assert np.array_equal(table.matrix.rows[60:, :-1].toarray(), counts[:, 1:-1])
    assert "'GENE0'" in next(one.detail for one in table.notices if one.code == "genes_missing")


@pytest.mark.parametrize("is_one", [True, False])
def test_cells_go_back_as_an_h5ad(tmp_path, is_one):
    body = h5ad(COUNTS, layers={"twice": 2 * COUNTS}, uns={"lab": "ours"})
    file, labels = exported(body if is_one else zipped({"a.h5ad": body, "b.h5ad": body}), "h5ad")
    (tmp_path / "back.h5ad").write_bytes(file)
    cells = anndata.read_h5ad(tmp_path / "back.h5ad")
    assert cells.obs["cluster"].tolist() == labels.astype(str).tolist()
    assert cells.obs["confidence"].between(0, 1).all() and cells.obs_names.is_unique
    assert cells.obsm["X_pcut"].shape == (len(labels), 2)
    assert np.array_equal(cells.X[:60].toarray(), COUNTS.toarray())
    if is_one:
        assert (cells.uns["lab"], list(cells.layers)) == ("ours", ["twice"])
    else:
        assert set(cells.obs["sample"]) == {"a.h5ad", "b.h5ad"}


@pytest.mark.parametrize("format", ["h5ad", "fcs"])
def test_a_plain_table_goes_back_as_neither(format):
    with pytest.raises(InputError, match="came as"):
        exported(TWO["a.csv"].encode(), format)
