"""The `embed` stage: fit, turn each block of items into points, and plan the rest of the job."""

from typing import Any

import numpy as np

from pcut.inputs import distances, matrix, stored, texts
from pcut.inputs.stored import Embedding, Remarks
from pcut.neighbors.points import distinct
from pcut.pipeline.plan import make_plan
from pcut.pipeline.storage import SAMPLE_COUNTS, Array, Values, Written
from pcut.preprocessing.preparation import Preparation

# Each has `fit`, `read_block` and `embed`.
KINDS: dict[str, Any] = {"matrix": matrix, "texts": texts, "distances": distances}
MANY_COPIES = 8  # From here on, the copies of a text may be a group by themselves.


def run_embed_task(values: Values, index: int) -> Written:
    embedding = stored.EMBEDDING.read(values)
    kind = KINDS[embedding.kind]
    if index == 0:
        written, notices = kind.fit(values, embedding)
        return dict(written) | stored.FIT_REMARKS.write(Remarks(notices))
    if index > len(embedding.blocks):
        return _plan_the_rest(values, embedding)
    points = kind.embed(values, embedding, kind.read_block(values, index - 1))
    return stored.BLOCK_POINTS.write(points, index - 1)


def embed_new(values: Values, items: Any, side: np.ndarray | None = None) -> np.ndarray:
    """New rows as the features of a finished job. `items` are as its blocks were."""
    embedding = stored.EMBEDDING.read(values)
    points = KINDS[embedding.kind].embed(values, embedding, items)
    if side is None:
        return np.asarray(points)
    prefix = stored.SIDE_PREPARATION
    kept = {name.removeprefix(prefix): values[name] for name in values if name.startswith(prefix)}
    return _beside(points, Preparation.of(kept).apply(side), stored.SIDE_FACTOR.read(values))


def _plan_the_rest(values: Values, embedding: Embedding) -> Written:
    def given(slot: Array) -> np.ndarray | None:
        return slot.read(values) if slot.name in values else None

    blocks = range(len(embedding.blocks))
    of_items = np.concatenate([stored.BLOCK_POINTS.read(values, at) for at in blocks])
    points, written = of_items[stored.ITEM_PLACES.read(values)], {}
    if (side := given(stored.SIDE_POINTS)) is not None:
        # The columns together count as much as the items.
        factor = np.array([_radius(of_items) / _radius(side[distinct(side)[0]])])
        points, written = _beside(points, side, factor), stored.SIDE_FACTOR.write(factor)
    del of_items
    known, weights = given(stored.GIVEN_CLASSES), given(stored.GIVEN_WEIGHTS)
    plan = make_plan(points, embedding.options, known, weights=weights)
    notices = [*stored.FIT_REMARKS.read(values).notices, *plan.notices]
    written |= plan.values | stored.REMARKS.write(Remarks(notices))
    if embedding.kind == "texts" and weights is None and not embedding.options.min_cluster_fraction:
        # A text that comes a few times was copied, and shows no denser place than one that was not.
        counts = SAMPLE_COUNTS.read(written)
        written |= SAMPLE_COUNTS.write(np.where(counts < MANY_COPIES, np.int32(1), counts))
    return written


def _radius(points: np.ndarray) -> float:
    return float(np.sqrt(points.var(axis=0, dtype=np.float64).sum())) or 1.0


def _beside(points: np.ndarray, side: np.ndarray, factor: np.ndarray) -> np.ndarray:
    return np.hstack([points, side * factor], dtype=np.float32)
