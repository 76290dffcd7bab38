"""Cells and events come back with all that their files held."""

import gzip
import io

import anndata
import flowio
import numpy as np
import pytest

from pcut.run import run_plan
from pcut_tables.base import source
from pcut_tables.base.limits import ReadLimits
from pcut_tables.export.files import write_table
from pcut_tables.job.refinement import Refinement, read_refinement
from pcut_tables.job.table_job import TableJob
from pcut_tables.read.instruments.fcs_segments import data_sets
from tests.support.instruments import fcs, h5ad, tenx_folder
from tests.support.tables import blobs, cell_counts
from tests.tables.reading import finished, predicted, read, roles, zipped

pytestmark = pytest.mark.filterwarnings("ignore:The 'future.infer_string' option")
X, Y = (100 * blobs()[0] + 900).T
COUNTS = cell_counts((45, 15), n_genes=120)[0]
PLANE, LENGTHS = np.arange(120.0).reshape(60, 2), np.arange(120)


def back(values, format, *include):
    job = TableJob(values)
    return b"".join(write_table(job, job.result.select(), format, include))


def cells_back(values):
    return anndata.read_h5ad(io.BytesIO(back(values, "h5ad")))


def within(values, cluster):
    job, asked = TableJob(values), Refinement({"n_clusters": 2}, cluster=cluster)
    refined = read_refinement(job, {}, {"columns": []}, asked, job.result.select(), ReadLimits())
    shared = {name: value for name, value in values.items() if name.startswith("source/")}
    return {**shared, **refined.values, **run_plan(refined.plan).values}


def full_h5ad(**changes):
    parts = {"layers": {"twice": 2 * COUNTS}, "obsm": {"plane": PLANE}, "uns": {"lab": "ours"}}
    parts |= {"raw": {"X": 3 * COUNTS}, "var": {"length": LENGTHS}}
    return h5ad(COUNTS, **parts | changes)


def assert_whole(cells, rows):
    assert (cells.layers["twice"] != 2 * COUNTS[rows]).nnz == 0
    assert (3 * COUNTS[rows] != cells.raw.X).nnz == 0
    assert np.array_equal(cells.obsm["plane"], PLANE[rows])
    assert np.array_equal(cells.var["length"], LENGTHS) and cells.uns["lab"] == "ours"


def test_events_keep_their_names_keywords_and_digits():
    ticks = 2**30 + np.arange(len(X))
    body = fcs(
        {"Time": ticks, "FL1-A": X, "FL1-H": X, "FL2-A": Y, "FL3-A": Y},
        "<u4",
        **{"P3E": "4,0", "P3R": 4096, "P4S": "IFNγ", "P5S": "NK1/1", "FIL": "C:/a|b/Größe\f.fcs"},
    )
    values, result = finished(body, n_clusters=2)
    file, labels = back(values, "fcs", "confidence", "rank"), result.labels(result.select())
    assert predicted(values, result, file) == labels.tolist()
    assert roles(read(file)).items() > roles(read(body)).items()
    assert np.array_equal(read(file).matrix, read(body).matrix)

    theirs = flowio.FlowData(io.BytesIO(file))
    assert theirs.pns_labels[3:6] == ["IFNγ", "NK1/1", "cluster"]
    assert np.array_equal(theirs.as_array()[:, [0, 5]], np.c_[ticks, labels])
    # flowCore splits at every delimiter, and refuses an empty keyword.
    text = file[58 : int(file[18:26]) + 1]
    words = text[1:-1].decode().split(chr(text[0]))
    assert all(words) and dict(zip(words[::2], words[1::2], strict=True))["$FIL"][:7] == "C:/a|b/"


def test_an_export_of_an_export_has_distinct_channels():
    file = fcs({"FL1-A": X, "FL2-A": Y})
    for _ in range(3):
        file = back(finished(file, n_clusters=2)[0], "fcs")
    names = [data_sets(file)[0].of_channel(at, "n") for at in range(2, 5)]
    assert names == ["cluster_before", "cluster_before_before", "cluster"]


@pytest.mark.parametrize("wrap", [bytes, gzip.compress, lambda body: zipped({"a/b.h5ad": body})])
def test_an_h5ad_comes_back_whole_from_any_number_of_pieces(wrap, monkeypatch):
    monkeypatch.setattr(source, "UPLOAD_PIECE_BYTES", 5000)
    assert_whole(cells_back(finished(wrap(full_h5ad()), n_clusters=2)[0]), np.arange(60))


@pytest.mark.slow
def test_a_large_h5ad_comes_back_whole():
    body = full_h5ad(obsm={"plane": PLANE, "wide": np.ones((60, 600_000))})
    assert len(body) > 2**28
    assert_whole(cells_back(finished(body, n_clusters=2)[0]), np.arange(60))


def test_several_files_and_some_of_their_cells_come_back_whole():
    files = {"a.h5ad": full_h5ad(), "b.h5ad": full_h5ad(), "sheet.csv": "file,arm\na,x\nb,y\n"}
    values = finished(zipped(files), n_clusters=2)[0]
    cells = cells_back(values)
    assert_whole(cells, np.arange(120) % 60)
    assert cells.obs["arm"].tolist() == ["x"] * 60 + ["y"] * 60

    rows = np.flatnonzero(cells.obs["cluster"] == "0")
    some = cells_back(within(values, 0))
    assert_whole(some, rows % 60)
    assert some.obs_names.tolist() == cells.obs_names[rows].tolist()


def test_what_files_do_not_share_is_kept_for_each():
    other = h5ad(COUNTS[:, :110], var={"length": -LENGTHS[:110], "is_long": LENGTHS[:110] > 9})
    cells = cells_back(finished(zipped({"a.h5ad": full_h5ad(), "b.h5ad": other}), n_clusters=2)[0])
    first, second = cells.uns["pcut_files"].values()
    assert (first["raw_X"] != 3 * COUNTS).nnz == 0 and first["uns"] == {"lab": "ours"}
    assert second["var"]["length"].tolist() == (-LENGTHS[:110]).tolist()
    assert cells.layers["twice"].sum() == 2 * COUNTS.sum()
    assert np.array_equal(cells.obsm["plane"][:60], PLANE)


def test_a_10x_folder_keeps_its_ids_and_antibodies():
    members = tenx_folder(COUNTS)
    members["features.tsv"] = members["features.tsv"].replace("Gene Expression", "ADT", 3)
    cells = cells_back(finished(zipped(members), n_clusters=2)[0])
    assert (cells.X != COUNTS).nnz == 0
    assert cells.var.iloc[2].tolist() == ["ENSG2", "ADT"] and cells.var_names[3] == "GENE3"
