"""Labels in the user's own class values, as JSON, CSV or Parquet."""

import io
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pcut.interface import Candidate
from pcut_tables.base.cells import TEXT, is_text
from pcut_tables.columns.encoding import stored_ids
from pcut_tables.job.doublets import doublet_scores
from pcut_tables.job.rows import cell_text
from pcut_tables.job.table_job import TableJob

JSON_KEYS = {"id": "ids", "label": "labels", "cluster_name": "names"}
FORMULA_START = r"^[\s\x00]*[-=+@＝＋－＠]|^[\t\r]"
# A signed number, or the dash that stands for none, calls nothing.
SIGNED_NUMBER = r"^ *[-+][$€£]?[\d.,]*(?:[eE][-+]?\d+)? ?[%$€£]? *$|^-+$|^[-+][iI]nf(?:inity)?$"
# Most columns of numbers have no cell like this.
NEEDS_CARE = r"""[",;\t\r\n]|^[\s\x00=@＝＋－＠]|^[-+](?:.*[^\d.])"""


def extra_columns(
    job: TableJob, candidate: Candidate, include: Collection[str]
) -> dict[str, np.ndarray]:
    """Whichever of the further columns is asked for, and `unreached` if any row is."""
    result, extras = job.result, {}
    if "rank" in include:
        extras["rank"] = result.ranks()
    if "confidence" in include:
        extras["confidence"] = result.confidence(candidate)
    if "outlier" in include:
        extras["outlier"] = result.outliers(candidate)
    if "doublet" in include:
        extras["doublet"] = doublet_scores(job)
    if (unreached := result.unreached()).any():
        extras["unreached"] = unreached
    return extras


def label_columns(
    job: TableJob, candidate: Candidate, include: Collection[str] = (), with_ids: bool = True
) -> pa.Table:
    """For the job's own rows: the columns id (if any), label and the extras."""
    ids = stored_ids(job.values, job.encoding) if with_ids else None
    extras, classes = extra_columns(job, candidate, include), job.cluster_labels(candidate)
    if with_ids and ids is None and job.has_source:  # A sample says where its rows lie.
        origins = [
            job.source.names[at] for at, role in job.source.head["aside"] if role == "origin"
        ]
        cells = job.source.take(np.arange(job.source.n_rows), origins).columns if origins else []
        extras = dict(zip(("part", "row"), cells, strict=False)) | extras
    return label_table(classes, job.result.labels(candidate), extras, ids)


def label_table(
    classes: list[Any], labels: np.ndarray, extras: Mapping[str, np.ndarray], ids: pa.Array | None
) -> pa.Table:
    """`labels` are places in `classes`."""
    kind = pa.uint64() if isinstance(classes[-1], int) and classes[-1] >= 2**63 else None
    column = pa.array(classes, kind).take(np.asarray(labels, np.int64))
    return pa.table({**({} if ids is None else {"id": ids}), "label": column, **extras})


def write_labels(
    table: pa.Table, format: Literal["json", "csv", "parquet"], **further: Any
) -> bytes:
    """Only JSON has room for `further` fields."""
    if format == "json":
        names = sorted(table.column_names, key=lambda name: name != "label")
        content = {JSON_KEYS.get(name, name): _json_values(table[name]) for name in names}
        return orjson.dumps(content | further, option=orjson.OPT_SERIALIZE_NUMPY)
    if format == "csv":
        return csv_header(table.column_names) + csv_lines(table)
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink)
    return bytes(sink.getvalue())


def in_pieces(
    tables: Iterable[pa.Table], format: Literal["json", "csv", "parquet"]
) -> Iterator[bytes]:
    """As `write_labels`, for more rows than memory holds. JSON is by column, so is held whole."""
    if format == "json":
        yield write_labels(pa.concat_tables(tables), format)
        return
    sink, writer = io.BytesIO(), None
    for at, table in enumerate(tables):
        if format == "csv":
            yield csv_header(table.column_names) * (not at) + csv_lines(table)
            continue
        writer = writer or pq.ParquetWriter(sink, table.schema)
        writer.write_table(table)
        yield sink.getvalue()
        sink.truncate(sink.seek(0))
    if writer:
        writer.close()
        yield sink.getvalue()


def _json_values(cells: pa.ChunkedArray) -> Any:
    if is_text(cells) or cells.null_count:
        return cells.to_pylist()
    return np.ascontiguousarray(cells.to_numpy())


def csv_header(names: Sequence[str]) -> bytes:
    return ",".join(_csv_field(pa.chunked_array([names], TEXT)).to_pylist()).encode() + b"\n"


def csv_lines(table: pa.Table) -> bytes:
    """Arrow's own writer quotes all text, which awk and cut then have to undo."""
    fields = [_csv_field(cells) for cells in table.columns]
    lines = pc.binary_join_element_wise(*fields, pa.scalar(",", TEXT))
    return "\n".join([*lines.to_pylist(), ""]).encode()


def _csv_field(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    kind = cells.type
    if pa.types.is_primitive(kind) or pa.types.is_decimal(kind):
        return cells.cast(TEXT).fill_null("")
    if not is_text(cells):
        texts = [None if cell is None else cell_text(cell) for cell in cells.to_pylist()]
        cells = pa.chunked_array([texts], TEXT)
    text = cells.cast(TEXT).fill_null("")
    if not pc.any(pc.match_substring_regex(text, NEEDS_CARE)).as_py():
        return text
    # A leading apostrophe makes a spreadsheet show the text rather than run it.
    is_formula = pc.and_not(
        pc.match_substring_regex(text, FORMULA_START), pc.match_substring_regex(text, SIGNED_NUMBER)
    )
    text = pc.if_else(is_formula, pc.utf8_replace_slice(text, 0, 0, "'"), text)
    mark, nothing = pa.scalar('"', TEXT), pa.scalar("", TEXT)
    quoted = pc.binary_join_element_wise(mark, pc.replace_substring(text, '"', '""'), mark, nothing)
    return pc.if_else(pc.match_substring_regex(text, '[",;\t\r\n]'), quoted, text)
