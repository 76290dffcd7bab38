"""A job's layout in the user's terms: named axes, and each point's cluster."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pcut.errors import InputError
from pcut.interface import Candidate, Layout, drawn_rows, frame_of, lay_out, lay_out_map
from pcut_tables.columns.encoding import Feature
from pcut_tables.explain.values import column_values
from pcut_tables.job.table_job import TableJob

# A direction is named after up to three columns, if they make up this much of it.
MOST_NAMED, NAMED_SHARE = 3, 0.7
# Positions keep this many digits of the frame's width: enough to zoom in, and short as JSON.
DIGITS = 5
# Rows of one category are spread this far to either side, or they would all be one dot.
SPREAD = 0.35


@dataclass(frozen=True)
class View:
    """Either `name`, or two columns."""

    name: Literal["projection", "map"] | None = None
    x: str | None = None
    y: str | None = None


@dataclass(frozen=True)
class Axis:
    name: str
    low: float
    high: float
    categories: list[str] | None = None


@dataclass(frozen=True)
class Scatter:
    layout: Layout
    axes: list[Axis]
    n_rows: int
    has_classes: bool  # whether the labels are the user's own
    clusters: list[dict[str, Any]]  # each one's label and size
    numbers: list[int]  # by which each has its colour
    cluster: np.ndarray  # each point's place in `clusters`

    def along(self, axis: int) -> np.ndarray:
        width = self.axes[axis].high - self.axes[axis].low
        decimals = max(DIGITS - int(np.floor(np.log10(width))), 0)
        positions = self.layout.positions[:, axis]
        # Rounding multiplies by a power of ten, which must not overflow.
        return positions.round(decimals) if decimals < 100 else positions


def scatter_of(job: TableJob, candidate: Candidate, limit: int, view: View) -> Scatter:
    encoding, problem = job.encoding, job.result.problem
    if view.x is not None or view.y is not None:
        layout, axes = _of_columns(job, limit, view)
    else:
        layout = (lay_out_map if view.name == "map" else lay_out)(job.result, limit)
        named = zip(_axis_names(layout, encoding.features), layout.frame.tolist(), strict=True)
        axes = [Axis(name=name, low=low, high=high) for name, (low, high) in named]
    labels = job.result.labels(candidate)
    classes = job.cluster_labels(candidate)
    sizes = problem.count_rows(labels, len(classes)).tolist()
    clusters = [{"label": label, "size": size} for label, size in zip(classes, sizes, strict=True)]
    return Scatter(
        layout,
        axes,
        len(labels),
        bool(encoding.classes) and not encoding.follows,
        clusters,
        job.result.cluster_labels(candidate),
        labels[layout.rows],
    )


def _of_columns(job: TableJob, limit: int, view: View) -> tuple[Layout, list[Axis]]:
    """Without the rows that lack either value."""
    if view.x is None or view.y is None or view.name is not None:
        raise InputError("invalid_parameter", "Give either view, or both x and y.")
    rows, labels = drawn_rows(job.result, limit)
    columns = [column_values(job, name, rows) for name in (view.x, view.y)]
    positions = np.column_stack([column.values for column in columns]).astype(float)
    shifts = np.random.default_rng(0).uniform(-SPREAD, SPREAD, positions.shape)
    positions += shifts * [column.categories is not None for column in columns]
    if not (whole := ~np.isnan(positions).any(axis=1)).any():
        raise InputError("unusable_column", "No row has a value in both columns.")
    frame = frame_of(positions[whole], labels[whole])
    axes = [
        Axis(name=column.name, low=low, high=high, categories=column.categories)
        for column, (low, high) in zip(columns, frame.tolist(), strict=True)
    ]
    return Layout("columns", rows[whole], positions[whole], np.empty((2, 0)), frame), axes


def _axis_names(layout: Layout, features: list[Feature]) -> list[str]:
    if layout.kind == "map":
        return ["Map, across", "Map, up"]
    if any(feature.is_embedded for feature in features):
        return ["Direction 1", "Spread at random" if layout.kind == "strip" else "Direction 2"]
    if layout.kind == "projection":
        return [f"Direction {at + 1}{_made_of(layout.axes[at], features)}" for at in range(2)]
    names = [name for feature in features for name in feature.part_names()]
    return names if layout.kind == "columns" else [names[0], "Spread at random"]


def _made_of(weights: np.ndarray, features: list[Feature]) -> str:
    shares = np.add.reduceat(weights**2, [feature.start for feature in features])
    by_name = Counter(dict(zip((feature.name for feature in features), shares, strict=True)))
    leading = by_name.most_common(MOST_NAMED)
    for count in range(1, len(leading) + 1):
        if sum(share for _, share in leading[:count]) >= NAMED_SHARE:
            return f" (mostly {', '.join(name for name, _ in leading[:count])})"
    return ""
