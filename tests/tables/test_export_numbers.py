"""Which of a text file's columns are handed back as numbers."""

import io

import pyarrow.parquet as pq
import pytest

from pcut.run import run_plan
from pcut_tables.base import source
from pcut_tables.base.limits import ReadLimits
from pcut_tables.export.files import write_table
from pcut_tables.job.submission import read_submission
from pcut_tables.job.table_job import TableJob

N_ROWS = 30
# For each column: its cells but the last, the last, and what those two come back as.
COLUMNS = {
    "whole": ("7", "-8", [7, -8]),
    "late_fraction": ("7", "0.5", [7.0, 0.5]),
    "late_word": ("7", "seven", ["7", "seven"]),
    "late_number": ("NA", "3", [None, 3]),
    "late_zero": ("7", "007", ["7", "007"]),
    "version": ("1.10", "1.2", ["1.10", "1.2"]),
    "missing": ("NA", "NA", ["NA", "NA"]),
}


@pytest.mark.parametrize("mark", ".,")
def test_each_column_is_typed_by_all_its_blocks_and_by_no_other_column(mark, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_CELLS", 0)
    monkeypatch.setattr(source, "LEAST_BLOCK_ROWS", 8)
    measures = [row // 15 * 100 + row / 4 for row in range(N_ROWS)]
    lines = [";".join(["x", *COLUMNS])]
    for row, x in enumerate(measures):
        lines.append(";".join([f"{x:.2f}", *(one[row == N_ROWS - 1] for one in COLUMNS.values())]))
    body = "\n".join(lines).replace(".", mark).encode()
    sent = read_submission(body, {"columns": "x", "n_clusters": 2}, ReadLimits())
    job = TableJob({**sent.values, **run_plan(sent.plan).values})
    back = pq.read_table(io.BytesIO(b"".join(write_table(job, job.result.select(), "parquet"))))
    assert back["x"].to_pylist() == measures
    for name, (_, _, expected) in COLUMNS.items():
        assert repr(back[name].to_pylist()[-2:]) == repr(expected).replace("1.", f"1{mark}")
