"""What else the files of single cells hold, and the other ways in which they come."""

import io

import h5py
import numpy as np
import pytest
from scipy import sparse

from pcut_client.upload import read_path
from tests.support.instruments import h5ad, tenx_folder
from tests.support.tables import cell_counts
from tests.tables.reading import (
    as_body,
    csv_of,
    finished,
    labels_of,
    notices,
    predicted,
    read,
    refusal,
    roles,
    zipped,
)

pytestmark = pytest.mark.filterwarnings("ignore:The 'future.infer_string' option")
RANDOM = np.random.default_rng(0)
COUNTS, TRUTH = cell_counts((90, 30), n_genes=120)
GENES = [f"GENE{at}" for at in range(120)]
# Two hashtags, which tell only a cell's sample.
TAGGED = sparse.hstack([COUNTS, 900 * np.eye(2)[np.arange(120) % 2]], "csr")
TAGGED_GENES, TYPES = [*GENES, "HTO1", "HTO2"], 120 * ["Gene Expression"] + 2 * ["Antibody Capture"]


def test_only_genes_count_where_the_file_tells_the_types():
    found = read(h5ad(TAGGED, TAGGED_GENES, {"feature_types": TYPES}))
    assert found.attached.names == GENES and "Antibody" in notices(found)["features_left_out"]
    biotypes = {"feature_type": 61 * ["protein_coding", "lncRNA"]}
    assert read(h5ad(TAGGED, TAGGED_GENES, biotypes)).attached.names == TAGGED_GENES


def test_a_job_that_used_other_types_of_feature_finds_them_in_new_cells():
    values, result = finished(h5ad(TAGGED, TAGGED_GENES), n_clusters=4)
    typed = h5ad(TAGGED, TAGGED_GENES, {"feature_types": TYPES})
    assert predicted(values, result, typed) == result.labels(result.select()).tolist()


def test_an_excluded_gene_does_not_count_in_a_cells_total():
    values, result = finished(body := h5ad(TAGGED, TAGGED_GENES), exclude="HTO1,HTO2")
    without = finished(h5ad(COUNTS))[1]
    np.testing.assert_allclose(abs(result.rows()), abs(without.rows()), atol=0.01)
    assert predicted(values, result, body) == result.labels(result.select()).tolist()


@pytest.mark.parametrize("is_binary", [False, True])
def test_peaks_are_compared_whatever_a_cells_depth(is_binary):
    rates = RANDOM.gamma(1, 0.15, 3000) * (1 + 4 * (np.arange(3000) // 200 == TRUTH[:, None]))
    counts = RANDOM.poisson(rates * RANDOM.lognormal(0, 0.6, (120, 1)))
    counts = sparse.csr_array(counts.clip(0, 1 if is_binary else None).astype(np.float32))
    result = finished(h5ad(counts, [f"chr2-{at}000-{at}500" for at in range(3000)]), n_clusters=2)[
        1
    ]
    # The shallowest cells have some 150 reads, so one may be a near tie.
    assert (result.labels(result.select()) != TRUTH).sum() <= 1
    assert "29 principal components" in notices(result)["reduced"]


def test_the_genes_that_the_file_marks_as_variable_count():
    scaled = RANDOM.normal(size=(120, 6000)).astype(np.float32)
    scaled[:, :20] += 2 * TRUTH[:, None]
    scaled = (scaled - scaled.mean(axis=0)) / scaled.std(axis=0)
    body = h5ad(scaled, var={"highly_variable": np.arange(6000) < 60})
    assert labels_of(body, n_clusters=2) == TRUTH.tolist()
    assert "the 60 genes" in notices(read(body))["features_left_out"]


def test_a_gene_may_be_named_like_an_id():
    genes = ["CD4", "ID1", "ID2", "ZIP"]
    assert [roles(read(h5ad(COUNTS[:, :4], genes)))[gene] for gene in genes] == 4 * ["numeric"]
    table = csv_of(ID1=range(500, 620), ID2=COUNTS.toarray()[:, 50], CD4=COUNTS.toarray()[:, 0])
    assert roles(read(table)) == {"ID1": "id", "ID2": "numeric", "CD4": "numeric"}


@pytest.mark.parametrize(("start", "end"), [("GSM1_", "_s1"), ("out/", ".filtered"), ("", "")])
def test_a_samples_name_may_come_before_or_after_each_files(start, end):
    assert (read(zipped(tenx_folder(COUNTS, start, end))).attached.rows != COUNTS).nnz == 0


@pytest.mark.parametrize(
    ("other", "best"),
    [
        ("unfiltered/", "filtered/"),
        ("raw_bc/", "x/"),
        ("filtered_run/raw/", "filtered_run/filtered/"),
    ],
)
def test_the_filtered_folder_is_read(other, best):
    found = read(zipped(tenx_folder(COUNTS, other) | tenx_folder(COUNTS[:50], best)))
    assert len(found.ids) == 50 and repr(other) in notices(found)["sheet_guessed"]


def test_the_client_sends_all_of_a_folder_of_peaks(tmp_path):
    members = tenx_folder(COUNTS, "GSM1_", "_s1")
    del members["GSM1_features_s1.tsv"]
    members["GSM1_peaks_s1.bed"] = "".join(f"chr1\t{at}000\t{at}500\n" for at in range(1, 121))
    for name, content in members.items():
        (tmp_path / name).write_bytes(as_body(content))
    matrix = read(read_path(tmp_path)).attached
    assert (matrix.kind, matrix.names[0]) == ("peaks", "chr1:1000-1500")


def test_gaps_among_the_genes_do_not_stop_a_job_on_an_embedding():
    values = np.where(np.arange(120) == 3, np.nan, COUNTS.toarray())
    body = h5ad(values, obsm={"X_pca": RANDOM.normal(size=(120, 5)) + 9 * TRUTH[:, None]})
    assert labels_of(body, obsm="X_pca", n_clusters=2) == TRUTH.tolist()
    assert refusal(body).code == "missing_value"


def test_mudata_gives_its_rna_unless_another_modality_is_chosen():
    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as root:
        for name, counts in {"prot": COUNTS[:, :60], "rna": COUNTS}.items():
            with h5py.File(io.BytesIO(h5ad(counts))) as part:
                part.copy("/", root, f"mod/{name}")
    body = b"MuData".ljust(512, b"\0") + file.getvalue()[512:]
    assert read(body).attached.names == GENES and "'prot'" in notices(read(body))["sheet_guessed"]
    assert read(body, sheet="prot").attached.names == GENES[:60]


def test_a_compressor_that_needs_a_plugin_is_named():
    with h5py.File(file := io.BytesIO(h5ad(COUNTS)), "a") as root:
        del root["X"]
        root.create_dataset("X", COUNTS.shape, "f4", compression=32015, allow_unknown_filter=True)
    assert "Zstandard" in (detail := refusal(file.getvalue()).detail) and "gzip" in detail
