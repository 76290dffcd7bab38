"""Archives that hold several samples of cells, and archives of very many files."""

import numpy as np
import pytest

from pcut_tables.base.limits import ReadLimits
from pcut_tables.read.files import read_table
from pcut_tables.read.samples import sheet
from tests.support.instruments import tenx_folder
from tests.support.tables import cell_counts
from tests.tables.reading import csv_of, notices, zipped

COUNTS = cell_counts((45, 15), n_genes=120)[0]
GEO = tenx_folder(COUNTS[:30], "GSM1_ctl_") | tenx_folder(COUNTS[30:50], "GSM2_ko_")


def table_of(members, **settings):
    return read_table(zipped(members), settings, ReadLimits())[0]


def runs(raw, filtered):
    members = {}
    for name, cells in {"ctl": COUNTS[:30], "ko": COUNTS[30:50]}.items():
        members |= tenx_folder(COUNTS, raw.format(name)) | tenx_folder(cells, filtered.format(name))
    return members


@pytest.mark.parametrize(
    ("raw", "filtered"),
    [
        ("{}/outs/raw_feature_bc_matrix/", "{}/outs/filtered_feature_bc_matrix/"),
        ("{}/raw_gene_bc_matrices/hg19/", "{}/filtered_gene_bc_matrices/hg19/"),
        ("outs/multi/count/raw_feature_bc_matrix/", "outs/per_sample_outs/{}/count/filtered/"),
        ("{}/Solo.out/Gene/raw/", "{}/Solo.out/Gene/filtered/"),
        ("unfiltered/{}/", "filtered/{}/"),
        ("GSM_{}_raw_", "GSM_{}_filtered_"),
        ("GSM_{}_raw_", "GSM_{}_"),
    ],
)
def test_each_samples_filtered_cells_are_joined(raw, filtered):
    table = table_of(runs(raw, filtered))
    assert list(table.files.values()) == [30, 20]
    assert np.array_equal(table.matrix.rows.toarray(), COUNTS[:50].toarray())


def test_cell_rangers_other_files_are_passed_over_and_a_sample_may_be_raw_alone():
    members = runs("{}/outs/raw_feature_bc_matrix/", "{}/outs/filtered_feature_bc_matrix/")
    members |= tenx_folder(COUNTS[50:], "late/outs/raw_feature_bc_matrix/")
    for name in ("filtered_feature_bc_matrix.h5", "molecule_info.h5", "metrics_summary.csv"):
        members[f"ctl/outs/{name}"] = b"never opened"
    assert table_of(members).files == {"ctl": 30, "ko": 20, "late": 10}
    assert table_of(members, sheet="ko").n_rows == 20


def test_of_the_files_beside_the_folders_only_a_sheet_counts():
    design = csv_of(sample=["GSM2_ko", "GSM1_ctl"], dose=[5, 0])
    others = {"filelist.txt": "name\tsize\nall.tar\t5\n", "cells.rds": b"X\n\0\0\0", "x.csv": b""}
    table = table_of(others | {"design.csv": design} | GEO)
    assert table.files == {"GSM1_ctl": 30, "GSM2_ko": 20}
    assert table.columns[-1].to_pylist() == ["0"] * 30 + ["5"] * 20
    assert "'cells.rds'" in notices(table)["file_guessed"]


@pytest.mark.parametrize(
    ("settings", "n_rows"),
    [({"sheet": "GSM2_ko"}, 20), ({"sheet": "2"}, 20), ({"all_files": False}, 30)],
)
def test_one_folder_can_be_chosen(settings, n_rows):
    assert table_of(GEO, **settings).n_rows == n_rows


def test_the_search_for_a_sheet_grows_in_step_with_the_files(monkeypatch):
    spelled, spellings = [], sheet._spellings
    monkeypatch.setattr(sheet, "_spellings", lambda name: spelled.append(name) or spellings(name))
    files = {f"{at}.csv": csv_of(kind=["a", "b"], size=[at, 0.5]) for at in range(100)}
    assert len(table_of(files).files) == 100
    assert len(spelled) <= 100 * (1 + 4)  # each file's name, and its cells
