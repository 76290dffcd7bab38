"""The table with a cluster column, as CSV, xlsx or Parquet, or as the h5ad or FCS that it was."""

import io
from collections.abc import Collection, Iterator
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pcut.interface import Candidate
from pcut_tables.explain.describe import Description
from pcut_tables.export.cells import check_cells, write_h5ad
from pcut_tables.export.events import write_fcs
from pcut_tables.export.numbers import as_numbers, number_types, plain_blocks
from pcut_tables.export.workbook import check_fits, write_workbook
from pcut_tables.job.output import csv_header, csv_lines, label_columns
from pcut_tables.job.table_job import TableJob

TableFormat = Literal["csv", "xlsx", "parquet", "h5ad", "fcs"]


def write_table(
    job: TableJob, candidate: Candidate, format: TableFormat, include: Collection[str] = ()
) -> Iterator[bytes]:
    """The file in pieces. Whatever can be refused is refused before the first."""
    names = job.source.names
    include = [*include, *["confidence"] * (format == "h5ad")]
    added = label_columns(job, candidate, include, with_ids=False)
    about = Description(job, candidate)
    if format != "fcs" and any(about.given_names):  # An FCS file holds only numbers.
        added = added.add_column(1, "cluster_name", pa.array(about.names).take(about.labels))
    if format == "fcs":
        classes = job.encoding.classes or []
        numbers = np.arange(len(classes)) if classes else np.array(job.cluster_labels(candidate))
        known = dict(enumerate(classes))
        known |= {
            int(at): name for at, name in zip(numbers, about.given_names, strict=True) if name
        }
        return iter([write_fcs(job, numbers[about.labels], added.drop_columns("label"), known)])
    if format == "h5ad":
        check_cells(job)
        positions = job.result.on_map(np.arange(len(added)))
        return iter([write_h5ad(job, added.rename_columns({"label": "cluster"}), positions)])
    added = added.rename_columns(
        [_free(name, names) for name in ("cluster", *added.column_names[1:])]
    )
    # Parquet needs distinct names. The others get the header as it was typed.
    header = [*(job.source.head["header"] or names), *added.column_names]
    blocks = _joined(plain_blocks(job), added)
    if format == "csv":
        return _csv(header, blocks)
    if format == "parquet":
        return _parquet(job, blocks)
    check_fits(job.source.n_rows, len(header))
    return iter([write_workbook(header, blocks, about)])


def _free(name: str, taken: list[str]) -> str:
    """The table may have a column of this name already."""
    folded = {other.casefold() for other in taken}
    options = (name if at == 1 else f"{name}_{at}" for at in range(1, len(taken) + 2))
    return next(option for option in options if option not in folded)


def _joined(blocks: Iterator[pa.Table], added: pa.Table) -> Iterator[pa.Table]:
    start = 0
    for block in blocks:
        more = added.slice(start, len(block))
        yield pa.table([*block.columns, *more.columns], [*block.column_names, *more.column_names])
        start += len(block)


def _csv(header: list[str], blocks: Iterator[pa.Table]) -> Iterator[bytes]:
    yield csv_header(header)
    yield from map(csv_lines, blocks)


def _parquet(job: TableJob, blocks: Iterator[pa.Table]) -> Iterator[bytes]:
    kinds, sink, writer = number_types(job), io.BytesIO(), None
    for block in blocks:
        columns = dict(zip(block.column_names, block.columns, strict=True))
        typed = pa.table(columns | as_numbers(block, kinds, job))
        writer = writer or pq.ParquetWriter(sink, typed.schema)
        writer.write_table(typed)
        yield _drained(sink)
    assert writer is not None
    writer.close()
    yield _drained(sink)


def _drained(sink: io.BytesIO) -> bytes:
    content = sink.getvalue()
    sink.seek(0)
    sink.truncate()
    return content
