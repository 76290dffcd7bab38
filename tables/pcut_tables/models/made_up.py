"""A small table of the kind that a model labels, made from nothing but the model."""

import io
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy import sparse

from pcut.interface import LANDMARKS, known_batches
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.source import HEAD, Source
from pcut_tables.columns.encoding import Feature
from pcut_tables.job.planning import matrix_head
from pcut_tables.models.model import Model

N_ROWS = 24
DATES = [f"0{1 + at % 9}-0{1 + at % 7}-0{1 + at % 5} 1{at % 10}:30" for at in range(N_ROWS)]
TEXTS = [f"Text number {at} has {'some ' * at}words" for at in range(N_ROWS)]


def made_up_table(model: Model, limits: ReadLimits) -> bytes:
    """As a file. The sizes that the model states are checked before any memory is spent."""
    role, sink = model.encoding.embedded_role, io.BytesIO()
    random = np.random.default_rng(0)
    limits.check_shape(N_ROWS, sum(abs(feature.width) for feature in model.encoding.features))
    if role == "distances":
        limits.check_shape(N_ROWS, width := LANDMARKS.read(model.values).n_columns)
        np.save(sink, random.uniform(1, 9, (N_ROWS, width)))
    elif role == "matrix":
        limits.check_sparse(N_ROWS, width := matrix_head(model.values)["width"], 0)
        rows, columns = np.repeat(np.arange(N_ROWS), 500), random.integers(width, size=N_ROWS * 500)
        counts = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (N_ROWS, width))
        sparse.save_npz(sink, counts)
    else:
        pq.write_table(pa.table(_columns(model, random)), sink)
    return sink.getvalue()


def _columns(model: Model, random: np.random.Generator) -> dict[str, list[Any]]:
    columns = {one.name: _cells(one, random) for one in model.encoding.features}
    for at, cells in enumerate(columns.values()):
        cells[at % (N_ROWS // 2)] = None
    if (batches := known_batches(model.values)) and batches.column:
        columns[batches.column] = _in_turn([*batches.names[: N_ROWS // 2], "a new one"])
    if HEAD in model.values and (summary := Source(model.values).head.get("summary")):
        columns = _ungrouped(summary, columns, random)
    return columns


def _cells(feature: Feature, random: np.random.Generator) -> list[Any]:
    if feature.categories:
        return _in_turn(feature.categories)
    if feature.role == "text" or feature.time_layout:
        return list(DATES if feature.time_layout else TEXTS)
    shape = (N_ROWS, feature.width) if feature.role == "vector" else N_ROWS
    return list(random.uniform(1, 9, shape).tolist())


def _ungrouped(
    summary: dict[str, Any], features: dict[str, list[Any]], random: np.random.Generator
) -> dict[str, list[Any]]:
    """For a model of `group_by`: the columns that its features summarise, a row for each group."""
    columns = {summary["key"]: list(range(N_ROWS))}
    for name, (how, detail) in summary["columns"].items():
        columns[name] = features.get(name) or random.uniform(1, 9, N_ROWS).tolist()
        if detail and how in ("shares", "recency"):
            columns[name] = _in_turn(detail if how == "shares" else DATES)
    if "clock" not in summary:
        return columns
    name, layout, year = summary["clock"]
    columns = {one: cells * 3 for one, cells in columns.items()}
    columns |= {year: [2000] * 3 * N_ROWS} if year else {}
    return columns | {name: np.repeat(DATES[:3] if layout else [1, 2, 3], N_ROWS).tolist()}


def _in_turn(cells: list[Any]) -> list[Any]:
    return [cells[at % len(cells)] for at in range(N_ROWS)]
