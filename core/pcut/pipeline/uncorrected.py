"""What a job with batches starts from. Its `correct` stage makes the points, and plans the rest."""

from dataclasses import dataclass

import numpy as np

from pcut.errors import InputError
from pcut.neighbors.search import in_metric
from pcut.options import Options
from pcut.samples.batches import KNOWN_BATCHES, Batches, KnownBatches
from pcut.samples.harmony import fitted_rows
from pcut.slots import Array, Arrays, Document, Values, Written, compact

BLOCK_CELLS = 5_000_000


@dataclass(frozen=True)
class Pending:
    options: Options  # As given.
    blocks: list[int]  # The number of points in each.


@dataclass(frozen=True)
class Block:
    points: np.ndarray
    batches: np.ndarray


PENDING = Document("work/batches/pending", Pending)
FITTED = Arrays("work/batches/fitted", Block)
BLOCK = Arrays("work/batches/{}", Block)
ROW_PLACES = Array("work/batches/places")  # Each row's point among those of the blocks.
ROW_BATCHES = Array("work/embed/batches")  # Until there are points.


def check_batches(batches: Batches, options: Options) -> None:
    if options.input == "edges" or options.metric == "haversine":
        detail = "batch_column cannot be combined with input=edges or metric=haversine."
        raise InputError("invalid_settings", detail)
    batches.check()


def before_points(batches: Batches) -> Written:
    known = KnownBatches(batches.names, batches.column, "euclidean")
    return KNOWN_BATCHES.write(known) | ROW_BATCHES.write(compact(batches.codes))


def given_batches(values: Values) -> Batches | None:
    if ROW_BATCHES.name not in values:
        return None
    known = KNOWN_BATCHES.read(values)
    return Batches(known.names, ROW_BATCHES.read(values), known.column)


def uncorrected(
    points: np.ndarray,
    places: np.ndarray,
    batches: Batches,
    options: Options,
    weights: np.ndarray | None,
) -> Written:
    """`places` number the distinct points. Nothing here depends on the order of the rows."""
    codes = batches.codes.astype(np.int64)
    keys = codes * len(points) + places
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(keys, kind="stable")
    if weights is not None:  # A row of weight 0 has no say, unless its whole batch is such.
        order = order[((weights > 0) | (np.bincount(codes, weights) == 0)[codes])[order]]

    def block(rows: np.ndarray) -> Block:
        return Block(in_metric(points[rows], options.metric), compact(codes[rows]))

    parts = np.array_split(firsts, -(-len(firsts) * points.shape[1] // BLOCK_CELLS))
    values = PENDING.write(Pending(options, list(map(len, parts))))
    values |= KNOWN_BATCHES.write(KnownBatches(batches.names, batches.column, options.metric))
    values |= FITTED.write(block(order[fitted_rows(codes[order], options.seed)]))
    for at, rows in enumerate(parts):
        values |= BLOCK.write(block(rows), at)
    return values | ROW_PLACES.write(compact(places))
