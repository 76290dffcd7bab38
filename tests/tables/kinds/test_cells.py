"""Single cells and other sparse matrices, from their files to their marker genes."""

import gzip
import io

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from pcut.errors import InputError
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.output import label_columns
from pcut_tables.job.submission import read_submission
from pcut_tables.job.table_job import TableJob
from tests.support.tables import cell_counts
from tests.tables.reading import (
    describe_clusters,
    finished,
    labels_of,
    notices,
    npy,
    predicted,
    read,
    refusal,
    roles,
    zipped,
)

pytestmark = pytest.mark.filterwarnings("ignore:The 'future.infer_string' option")
COUNTS, TRUTH = cell_counts()
GENES = [f"GENE{at}" for at in range(COUNTS.shape[1])]
BARCODES = [f"AAAC{at}-1" for at in range(len(TRUTH))]


@pytest.fixture
def h5ad(tmp_path):
    def written(X=COUNTS, obs=None, genes=GENES, **parts):
        with pd.option_context("future.infer_string", False):  # which older writers lack
            obs, var = pd.DataFrame(obs, index=BARCODES), pd.DataFrame(index=genes)
            anndata.AnnData(X, obs, var, **parts).write_h5ad(tmp_path / "cells.h5ad")
        return (tmp_path / "cells.h5ad").read_bytes()

    return written


def changed(body, change):
    with h5py.File(file := io.BytesIO(body), "a") as root:
        change(root)
    return file.getvalue()


def tenx_h5(version):
    with h5py.File(file := io.BytesIO(), "w") as root:
        group = root.create_group("matrix" if version == 3 else "GRCh38")
        rows = sparse.hstack([COUNTS, np.ones((len(TRUTH), 1))], "csr") if version == 3 else COUNTS
        group.update(data=rows.data.astype("i4"), indices=rows.indices, indptr=rows.indptr)
        group.update(shape=rows.shape[::-1], barcodes=np.array(BARCODES, "S"))
        if version == 3:
            group["features/name"] = np.array([*GENES, "CD3_TotalSeqB"], "S")
            kinds = ["Gene Expression"] * len(GENES) + ["Antibody Capture"]
            group["features/feature_type"] = np.array(kinds, "S")
        else:
            group["gene_names"] = np.array(GENES, "S")
    return file.getvalue()


def mtx(matrix):
    scipy.io.mmwrite(file := io.BytesIO(), matrix)
    return file.getvalue()


def npz(matrix):
    sparse.save_npz(file := io.BytesIO(), matrix)
    return file.getvalue()


def folder(start="", genes="genes.tsv", pack=bytes, ending=""):
    lines = {
        "matrix.mtx": mtx(COUNTS.T.astype(int)),
        genes: "".join(f"ENSG{at}\t{gene}\n" for at, gene in enumerate(GENES)).encode(),
        "barcodes.tsv": "\r\n".join(BARCODES).encode(),
    }
    return {f"{start}{name}{ending}": pack(content) for name, content in lines.items()}


def test_every_file_of_cells_gives_the_same_matrix(h5ad):
    bodies = [h5ad(), h5ad(COUNTS.tocsc()), h5ad(COUNTS.toarray()), tenx_h5(2), tenx_h5(3)]
    bodies += [
        zipped(folder("hg19/")),
        zipped(folder("GSM1_", "features.tsv", gzip.compress, ".gz")),
    ]
    for body in bodies:
        found = read(body)
        assert (found.attached.rows != COUNTS).nnz == 0
        assert (found.attached.names, found.ids.to_pylist()) == (GENES, BARCODES)
    assert "'Antibody Capture'" in notices(read(tenx_h5(3)))["features_left_out"]


def test_types_are_found_and_named_by_their_genes(h5ad):
    body = h5ad(obs={"kind": pd.Categorical(TRUTH), "depth": COUNTS.sum(axis=1)})
    assert roles(read(body)) == {"barcode": "id", "genes": "matrix"} | dict.fromkeys(
        ["kind", "depth"], "annotation"
    )
    values, result = finished(body)
    labels = label_columns(TableJob(values), result.select()).to_pydict()
    assert labels == {"id": BARCODES, "label": TRUTH.tolist()}
    for kind, cluster in enumerate(describe_clusters(values, result.select())):
        markers = {column["name"] for column in cluster["distinguishing_columns"]}
        assert len(markers) == 8 and markers <= set(GENES[20 * kind : 20 * kind + 20])

    # New cells may lack some genes, and have them in another order.
    assert predicted(values, result, h5ad(COUNTS[:, :9:-1], genes=GENES[:9:-1])) == TRUTH.tolist()
    table = pd.DataFrame(COUNTS[:9].toarray(), columns=GENES).to_csv()
    assert predicted(values, result, table) == TRUTH[:9].tolist()
    with pytest.raises(InputError, match="lack 300 of the 300 genes"):
        predicted(values, result, h5ad(genes=[gene.lower() for gene in GENES]))


def test_counts_get_the_recipe_and_normalised_values_do_not(h5ad):
    logs = (COUNTS / COUNTS.sum(axis=1)[:, None] * 1e4).tocsr().log1p()
    body, points = h5ad(logs, layers={"counts": COUNTS}), []
    for layer, code in (("counts", "counts_normalized"), (None, "already_normalized")):
        submission = read_submission(body, {"layer": layer}, ReadLimits())
        assert code in [notice.code for notice in submission.notices]
        points.append(finished(body, layer=layer)[1].points()[:, 0])
    assert abs(np.corrcoef(*points)[0, 1]) > 0.9999
    assert "The file has 'counts'" in refusal(body, layer="spliced").detail


def test_obs_gives_labels_and_obsm_an_embedding(h5ad):
    given = np.where(np.arange(len(TRUTH)) < 30, np.array(["T", "B"], object)[TRUTH], None)
    places = np.random.default_rng(0).normal(size=(len(TRUTH), 3)) + 20 * TRUTH[:, None]
    body = h5ad(obs={"type": given}, obsm={"X_pca": places})
    assert labels_of(body, label_column="type") == (1 - TRUTH).tolist()
    np.testing.assert_array_equal(read(body, obsm="X_pca").matrix, places)
    values, result = finished(body, obsm="pca")
    assert (
        describe_clusters(values, result.select())[1]["distinguishing_columns"][0]["role"] == "gene"
    )
    assert predicted(values, result, body) == TRUTH.tolist()
    assert "The file has 'X_pca'" in refusal(body, obsm="X_umap").detail


def test_genes_can_be_left_out(h5ad):
    assert set(labels_of(h5ad(), exclude=GENES[:40], transform="none", scale="standard")) == {0}


def test_a_panel_of_few_markers_is_a_plain_table(h5ad):
    found = read(h5ad(COUNTS[:, :30].toarray(), {"batch": TRUTH}, GENES[:30]))
    assert found.attached is None
    np.testing.assert_array_equal(found.matrix, COUNTS[:, :30].toarray())


def test_npz_and_matrix_market():
    for body in (npz(COUNTS), npz(COUNTS.tocoo()), mtx(COUNTS), gzip.compress(mtx(COUNTS))):
        assert (read(body).attached.rows != COUNTS).nnz == 0
    assert (read(mtx(COUNTS.T), transpose=True).attached.rows != COUNTS).nnz == 0
    values, result = finished(npz(COUNTS.tocsc()))
    assert result.labels(result.select()).tolist() == TRUTH.tolist()
    assert predicted(values, result, npy(COUNTS[:9].toarray())) == TRUTH[:9].tolist()
    with pytest.raises(InputError, match="has 300"):
        predicted(values, result, npz(COUNTS[:, :200]))
    np.savez(file := io.BytesIO(), only=[[1, 2], [3, 5]])
    assert read(file.getvalue()).matrix.tolist() == [[1, 2], [3, 5]]


def test_links_to_other_files_are_refused(h5ad, tmp_path):
    other = str(tmp_path / "other.h5")
    with h5py.File(other, "w") as root:
        root["X"] = COUNTS.toarray()
    layout = h5py.VirtualLayout(COUNTS.shape, "f4")
    layout[:] = h5py.VirtualSource(other, "X", COUNTS.shape)
    for link in (
        lambda root: root.update(X=h5py.ExternalLink(other, "X")),
        lambda root: root.create_dataset("X", COUNTS.shape, "f4", external=[(other, 0, 2**20)]),
        lambda root: root.create_virtual_dataset("X", layout),
    ):
        (path := tmp_path / "linked.h5ad").write_bytes(h5ad())
        with h5py.File(path, "a") as root:
            del root["X"]
            link(root)
        assert "'X' refers to another file" in refusal(path.read_bytes()).detail


def test_damaged_and_oversized_matrices(h5ad):
    def stray(root):
        root["X/indices"][5] = 10**6

    def huge(root):
        del root["X/data"]
        root.create_dataset("X/data", (10**10,), "f4", chunks=True)

    wild = COUNTS.copy()
    wild.indices[5] = 10**6
    few_barcodes = folder() | {"barcodes.tsv": "A\n"}
    for body in (h5ad()[:5000], changed(h5ad(), stray), npz(wild), mtx(COUNTS)[:-500]):
        assert refusal(body).code == "unreadable_file"
    assert "1 barcodes do not fit" in refusal(zipped(few_barcodes)).detail
    assert "PCUT_MAX_MEMORY_BYTES" in refusal(changed(h5ad(), huge)).detail
    banner = "%%MatrixMarket matrix coordinate real general\n"
    assert "PCUT_MAX_ROWS" in refusal(f"{banner}2000000000 500 1\n1 1 1\n").detail
    assert "row 2, column 3" in refusal(f"{banner}5 500 2\n1 1 1\n2 3 nan\n").detail
    assert "neither h5ad" in refusal(changed(h5ad(), lambda root: root.pop("obs"))).detail
