"""The plan of a job whose points do not exist yet.

Its tasks must be listed when it is accepted. So a plan is made for stand-in points, which also
checks the settings. The `embed` stage ends with the real plan, whose tasks are dealt to those.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pcut.errors import InputError
from pcut.inputs import stored
from pcut.inputs.stored import Embedding, Items
from pcut.neighbors.points import distinct
from pcut.options import Options
from pcut.pipeline.plan import Plan, make_plan
from pcut.pipeline.schedule import Stage
from pcut.pipeline.storage import Written, compact
from pcut.preprocessing.fitting import fit_preparation

# The embedding heeds these settings, and its points are then taken as they are.
AS_THEY_ARE = {"metric": "euclidean", "scale": "none", "transform": "none", "cofactor": None}
BLOCK_WORK = 100_000  # A block takes about as long as so many rows in a graph.


@dataclass(frozen=True)
class Side:
    """Ordinary features that count beside the items, as `make_plan` takes them."""

    features: np.ndarray
    indicators: np.ndarray
    names: Sequence[str]


def plan_embedded(
    items: Items,
    options: Options,
    known: np.ndarray | None = None,
    weights: np.ndarray | None = None,
    side: Side | None = None,
) -> Plan:
    """The plan's `preparation` is that of the side's features."""
    if options.metric == "haversine":
        raise InputError("invalid_settings", "metric=haversine takes two columns of degrees only.")
    values: Written = items.values | stored.ITEM_PLACES.write(compact(items.places))
    side_places, notices, preparation = items.places, items.notices, None
    if side is not None:
        plain = options.model_copy(update={"metric": "euclidean"})
        preparation = fit_preparation(side.features, plain, side.indicators, side.names, weights)
        points = preparation.apply(side.features)
        side_places, notices = distinct(points)[1], [*notices, *preparation.notices]
        values |= stored.SIDE_POINTS.write(points)
        kept = preparation.stored(side.features[:1])
        values |= {stored.SIDE_PREPARATION + name: value for name, value in kept.items()}
    if known is not None:
        values |= stored.GIVEN_CLASSES.write(known.astype(np.int32))
    if weights is not None:
        values |= stored.GIVEN_WEIGHTS.write(weights)

    inner = options.model_copy(update=AS_THEY_ARE)
    stand_ins = np.c_[items.places, side_places].astype(float)
    sketch = make_plan(stand_ins, inner, known, weights=weights)
    embedding = Embedding(items.kind, items.blocks, items.recipe, inner, sketch.stages)
    n_points = sketch.facts.n_sampled + sum(sketch.facts.blocks)
    n_blocks, tenth = len(items.blocks), sum(items.blocks) // 10
    embed = Stage("embed", (tenth, *items.blocks, 1), (1, 1 + n_blocks))
    point_bytes = 4 * (items.most_dimensions + (0 if side is None else side.features.shape[1]))
    return replace(
        sketch,
        values=values | stored.EMBEDDING.write(embedding),
        stages=[embed, *sketch.stages],
        options=sketch.options.model_copy(update=options.model_dump(include=set(AS_THEY_ARE))),
        notices=notices,
        preparation=preparation or sketch.preparation,
        memory_bytes=max(
            sketch.memory_bytes + 4 * len(items.places) * point_bytes, items.fit_bytes
        ),
        more_bytes=(sum(items.blocks) + 2 * n_points) * point_bytes + items.fitted_bytes,
        more_work=BLOCK_WORK * n_blocks,
    )
