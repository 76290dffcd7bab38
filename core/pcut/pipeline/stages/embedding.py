"""The `embed` stage: fit, turn each block of items into points, and plan the rest of the job."""

import numpy as np

from pcut.following.changes import FOLLOWED
from pcut.inputs import EMBEDDED
from pcut.inputs.base import EMBEDDING, ITEM_PLACES, EmbeddedInput
from pcut.inputs.side import row_points
from pcut.inputs.texts import CARRIED_MODEL, TEXT_MODEL, Texts
from pcut.pipeline import storage
from pcut.pipeline.plan import Plan, make_plan
from pcut.pipeline.records import Remarks
from pcut.pipeline.stages.following import as_followed
from pcut.pipeline.uncorrected import given_batches
from pcut.slots import Array, Tick, Values, Written

GRID = 2**18


def fit(values: Values, tick: Tick) -> Written:
    # A job that follows a model was given what that has learned.
    written, notices = ({}, []) if FOLLOWED.name in values else _kind(values).fit(values)
    return written | storage.FIT_REMARKS.write(Remarks(notices))


def embed_block(block: int, values: Values, tick: Tick) -> Written:
    kind = _kind(values)
    if CARRIED_MODEL.name in values and CARRIED_MODEL.read(values) == TEXT_MODEL.read(values):
        points = storage.CARRIED_POINTS.read(values, block)
    else:
        points = kind.embed(values, kind.read_block(values, block))
    if kind is Texts:  # So that a point comes back from its scaling exactly as it was.
        points = np.rint(points * GRID) / GRID
    return storage.BLOCK_POINTS.write(points, block)


def plan_points(values: Values, tick: Tick) -> Written:
    embedding = EMBEDDING.read(values)
    blocks = [storage.BLOCK_POINTS.read(values, at) for at in range(len(embedding.blocks))]
    points, written = row_points(values, np.concatenate(blocks), ITEM_PLACES.read(values))
    known, weights = given(values, storage.GIVEN_CLASSES), given(values, storage.GIVEN_WEIGHTS)
    batches = given_batches(values)
    rows = as_followed(values, points) if FOLLOWED.name in values else points
    plan = make_plan(rows, embedding.options, known, weights, batches)
    notices = [*storage.FIT_REMARKS.read(values).notices, *plan.notices]
    written |= storage.REMARKS.write(Remarks(notices))
    return written | (plan.values if batches else with_copies_counted(values, plan))


def given(values: Values, slot: Array) -> np.ndarray | None:
    return slot.read(values) if slot.name in values else None


def with_copies_counted(values: Values, plan: Plan) -> Written:
    """The plan's values. In some kinds of input, equal rows count once."""
    counts_copies = EMBEDDING.name not in values or _kind(values).counts_copies
    if counts_copies or storage.GIVEN_WEIGHTS.name in values:
        return plan.values
    ones = np.ones_like(storage.SAMPLE_COUNTS.read(plan.values))
    return plan.values | storage.SAMPLE_COUNTS.write(ones)


def _kind(values: Values) -> type[EmbeddedInput]:
    return EMBEDDED[EMBEDDING.read(values).kind]
