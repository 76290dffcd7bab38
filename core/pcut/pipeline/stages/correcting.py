"""The `correct` stage: learn the batches' shifts, take them out, and plan the rest of the job."""

import numpy as np

from pcut.pipeline import storage
from pcut.pipeline.plan import plan_points
from pcut.pipeline.stages.embedding import given, with_copies_counted
from pcut.pipeline.uncorrected import BLOCK, FITTED, PENDING, ROW_PLACES
from pcut.samples.batches import CORRECTION
from pcut.samples.harmony import fit_correction
from pcut.slots import Array, Tick, Values, Written

CORRECTED = Array("work/batches/corrected/{}")


def fit(values: Values, tick: Tick) -> Written:
    sample = FITTED.read(values)
    return CORRECTION.write(fit_correction(sample.points, sample.batches))


def correct_block(at: int, values: Values, tick: Tick) -> Written:
    block = BLOCK.read(values, at)
    return CORRECTED.write(CORRECTION.read(values)(block.points, block.batches), at)


def plan_rest(values: Values, tick: Tick) -> Written:
    pending = PENDING.read(values)
    points = np.concatenate([CORRECTED.read(values, at) for at in range(len(pending.blocks))])
    known, weights = given(values, storage.GIVEN_CLASSES), given(values, storage.GIVEN_WEIGHTS)
    plan = plan_points(points[ROW_PLACES.read(values)], pending.options, known, weights)
    return with_copies_counted(values, plan)
