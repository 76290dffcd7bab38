"""Texts that one job has embedded, for another on the same table."""

import numpy as np

from pcut.inputs.base import EMBEDDING, ITEM_PLACES, in_blocks
from pcut.inputs.side import n_side_columns
from pcut.inputs.texts import BOILERPLATE, CARRIED_MODEL, TEXT_MODEL, TEXT_WEIGHTS
from pcut.pipeline import storage
from pcut.result.result import Result
from pcut.samples.batches import known_batches
from pcut.slots import Values, Written


def carried_points(result: Result, rows: np.ndarray, planned: Values) -> Written:
    """None unless the `planned` job reads these rows' texts as the finished one did."""
    values = result.values
    is_alike = all(
        np.array_equal(values.get(slot.name, -1), planned.get(slot.name, -1))  # type: ignore[arg-type]
        for slot in (BOILERPLATE, TEXT_WEIGHTS)
    )
    if not is_alike or known_batches(values) or not (model := TEXT_MODEL.read(values)).digest:
        return {}
    firsts = np.unique(ITEM_PLACES.read(planned), return_index=True)[1]
    points = result.rows(rows[firsts])
    points = points[:, : points.shape[1] - n_side_columns(values)].astype(np.float32)
    written = CARRIED_MODEL.write(model)
    for at, block in enumerate(in_blocks(points, EMBEDDING.read(planned).blocks)):
        written |= storage.CARRIED_POINTS.write(block, at)
    return written
