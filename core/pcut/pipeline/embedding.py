"""The `embed` stage: fit, turn each block of items into points, and plan the rest of the job."""

import numpy as np

from pcut.inputs import EMBEDDED
from pcut.inputs.base import EMBEDDING, ITEM_PLACES, EmbeddedInput
from pcut.inputs.side import row_points
from pcut.pipeline import storage
from pcut.pipeline.plan import make_plan
from pcut.pipeline.records import Remarks
from pcut.slots import Array, Tick, Values, Written


def fit(values: Values, tick: Tick) -> Written:
    written, notices = _kind(values).fit(values)
    return written | storage.FIT_REMARKS.write(Remarks(notices))


def embed_block(block: int, values: Values, tick: Tick) -> Written:
    kind = _kind(values)
    return storage.BLOCK_POINTS.write(kind.embed(values, kind.read_block(values, block)), block)


def plan_points(values: Values, tick: Tick) -> Written:
    def given(slot: Array) -> np.ndarray | None:
        return slot.read(values) if slot.name in values else None

    embedding = EMBEDDING.read(values)
    blocks = [storage.BLOCK_POINTS.read(values, at) for at in range(len(embedding.blocks))]
    points, written = row_points(values, np.concatenate(blocks), ITEM_PLACES.read(values))
    weights = given(storage.GIVEN_WEIGHTS)
    plan = make_plan(points, embedding.options, given(storage.GIVEN_CLASSES), weights)
    notices = [*storage.FIT_REMARKS.read(values).notices, *plan.notices]
    written |= plan.values | storage.REMARKS.write(Remarks(notices))
    if weights is None and not (_kind(values).counts_copies or plan.options.min_cluster_fraction):
        written |= storage.SAMPLE_COUNTS.write(np.ones_like(storage.SAMPLE_COUNTS.read(written)))
    return written


def _kind(values: Values) -> type[EmbeddedInput]:
    return EMBEDDED[EMBEDDING.read(values).kind]
