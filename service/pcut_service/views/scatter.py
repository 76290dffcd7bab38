"""A job's layout in the user's terms: named axes, and each point's cluster."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from pcut.job.problem import Problem
from pcut.readout.layout import Layout, lay_out
from pcut_service.views.choice import Choice
from pcut_service.views.insight_schemas import Axis
from pcut_tables.stored import Encoding, Feature

# A direction is named after up to three columns, if they make up this much of it.
MOST_NAMED, NAMED_SHARE = 3, 0.7
# Positions keep this many digits of the frame's width: enough to zoom in, and short as JSON.
DIGITS = 5


@dataclass(frozen=True)
class Scatter:
    layout: Layout
    axes: list[Axis]
    n_rows: int
    has_classes: bool  # whether the labels are the user's own
    clusters: list[dict[str, Any]]  # each one's label and size
    cluster: np.ndarray  # each point's place in `clusters`

    def along(self, axis: int) -> np.ndarray:
        width = self.axes[axis].high - self.axes[axis].low
        decimals = max(DIGITS - int(np.floor(np.log10(width))), 0)
        positions = self.layout.positions[:, axis]
        # Rounding multiplies by a power of ten, which must not overflow.
        return positions.round(decimals) if decimals < 100 else positions


def scatter_of(choice: Choice, limit: int) -> Scatter:
    layout, encoding = lay_out(choice.result, limit), Encoding.of(choice.values)
    labels = choice.result.labels(choice.candidate)
    sizes = Problem(choice.values).count_rows(labels, len(encoding.classes or [])).tolist()
    classes = encoding.classes or range(len(sizes))
    clusters = [{"label": label, "size": size} for label, size in zip(classes, sizes, strict=True)]
    axes = [
        Axis(name=name, low=low, high=high)
        for name, (low, high) in zip(
            _axis_names(layout, encoding.features), layout.frame.tolist(), strict=True
        )
    ]
    return Scatter(layout, axes, len(labels), bool(encoding.classes), clusters, labels[layout.rows])


def _axis_names(layout: Layout, features: list[Feature]) -> list[str]:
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
