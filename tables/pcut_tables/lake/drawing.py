"""Draw the sample that stands for a large table.

Every row has one random number, and is in the sample if that is below the row's chance. In the
first pass all chances are equal. That *pilot* sample shows how rows become points, and where those
lie. In the second pass, rows that the pilot explains badly have higher chances, and so each of
them stands for fewer rows.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pcut.errors import InputError
from pcut.interface import (
    LAST_POWER,
    SURE_SHARE,
    Preparation,
    Screen,
    apportioned,
    first_chances,
    in_metric,
    lowered_chances,
    resolve,
)
from pcut.options import Options
from pcut.slots import Arrays, Tick, Values, Written
from pcut_tables.base.cells import as_text, mask, simplified
from pcut_tables.base.settings import PLACES, Settings
from pcut_tables.base.source import pack, unpack
from pcut_tables.base.table import Table, distinct_names
from pcut_tables.columns.encoding import ENCODING, Encoding
from pcut_tables.columns.roles import ANONYMOUS
from pcut_tables.job.new_rows import DONORS, MOST_DONORS
from pcut_tables.job.table_job import TableJob
from pcut_tables.lake.encoder import Encoder
from pcut_tables.lake.parts import MOST_CHUNK_ROWS, Chunk, Parts
from pcut_tables.models.keeping import learned
from pcut_tables.read.formats.arrow import with_roles

# A table within both is its own sample, and gets the labels that an upload would.
MOST_WHOLE_ROWS, MOST_WHOLE_BYTES = 200_000, 2**25
# What all tasks together may hand on. With n sure rows, a task keeps up to about 20 n.
CANDIDATE_BYTES, KEPT_FOR_EACH_SURE, LEAST_SURE = 2**25, 20, 5
SALT = 0x50437574  # A table that was generated from a small seed must not meet its own numbers.
LEAST_COUNTED = 100  # In fewer rows, a column that counts up may do so by chance.
# With these, what gets a label is not a row of the table.
RESHAPING: dict[str, Callable[[Settings], object]] = {
    "group_by": lambda settings: settings.group_by,
    "transpose": lambda settings: settings.transpose,
    "input=edges": lambda settings: settings.input == "edges",
    "metric=precomputed": lambda settings: settings.metric == "precomputed",
}
SCREEN = Arrays("screen", Screen)


@dataclass(frozen=True)
class Drawn:
    """Some of the table's rows, in its order."""

    packed: np.ndarray
    rows: np.ndarray  # Their places in the whole table.
    draws: np.ndarray  # Their random numbers. A labelled row has -1, and so always stays.
    chances: np.ndarray
    remoteness: np.ndarray  # Of shape (3, n_rows), or without rows in the first pass.

    @classmethod
    def joined(cls, each: Sequence["Drawn"]) -> "Drawn":
        return cls(
            pack(pa.concat_tables(unpack(one.packed) for one in each)),
            *(np.concatenate([vars(one)[name] for one in each], axis=-1) for name in OF_ROWS),
        )

    def thinned(self, share: float, n_sure: float, power: float = 1) -> "Drawn":
        chances = lowered_chances(self.remoteness, self.chances, share, n_sure, power)
        kept = np.flatnonzero(self.draws < chances)
        chances[self.draws < 0] = 1
        arrays = vars(self) | {"chances": chances}
        taken = pack(unpack(self.packed).take(kept))
        return Drawn(taken, *(arrays[name][..., kept] for name in OF_ROWS))


OF_ROWS = ("rows", "draws", "chances", "remoteness")


class Drawing:
    def __init__(self, parts: Parts, settings: Settings, aside: Iterable[str] = ()) -> None:
        """`aside` are columns that name partitions, though the parts hold them."""
        self.parts, self.settings, listing = parts, settings, parts.listing
        deciding = {"sample_size", "n_clusters", "min_cluster_fraction"}
        self.size = resolve(Options(**settings.model_dump(include=deciding)), 0)[0].sample_size or 0
        small = min(MOST_WHOLE_ROWS, MOST_WHOLE_BYTES // max(listing.row_bytes, 1))
        self.reshapes = [name for name, is_set in RESHAPING.items() if is_set(settings)]
        self.is_large = parts.n_rows > max(self.size, small)
        self.is_whole = bool(not self.is_large or self.reshapes or settings.weight_column)
        self.share = 1.0 if self.is_whole else self.size / parts.n_rows
        self.is_one_file = not (self.is_large or listing.parts[0].name)
        self._aside = [*listing.partition_columns, *aside]
        if self.is_whole and self.is_large:
            parts.limits.check_shape(parts.n_rows, listing.row_bytes // 8)

    def refuse_whole(self) -> None:
        """For a job by reference, whose store must not grow with the rows, and whose labels are
        laid out as its parts are."""
        named = self.reshapes + ["weight_column"] * (self.is_whole and self.is_large)
        if named and not self.is_one_file:
            detail = f"{named[0]} needs all the rows at once. Upload the table, or use pcut run."
            raise InputError("invalid_settings", detail)

    def first_pass(self, task: int, tick: Tick) -> Drawn:
        found = []
        for chunk, draws in self._chunks(task, tick, MOST_CHUNK_ROWS):
            chances = np.full(len(draws), self.share)
            found.append(_drawn(chunk, draws, chances, np.empty((0, len(draws)))))
        return self.checked(Drawn.joined(found))

    def pilot(self, values: Values, first: Drawn) -> Written:
        """What the second pass needs of a job's `values` for the first sample. Nothing if there is
        to be none: texts would all be embedded twice, and a line hides no group."""
        encoding, job = Encoding.of(values), TableJob(values)
        if self.is_whole or encoding.embedded_role or len(encoding.indicators()) < 2:
            return {}
        some = np.linspace(0, encoding.n_rows - 1, min(encoding.n_rows, MOST_DONORS)).astype(int)
        donors = np.nan_to_num(job.read_features(some, job.plain_features))
        # Batches are corrected later, by the job's own tasks.
        pilot = {name: one for name, one in learned(values).items() if "batches/" not in name}
        pilot |= {ENCODING: values[ENCODING], DONORS: donors}
        rows = unpack(first.packed)
        features = Encoder(self.parts, pilot).read(rows).features
        return pilot | SCREEN.write(Screen.fit(self._points(pilot, features)))

    def second_pass(self, task: int, pilot: Values, tick: Tick) -> Drawn:
        encoder, screen, found = Encoder(self.parts, pilot), SCREEN.read(pilot), []
        listing = self.parts.listing
        room = CANDIDATE_BYTES / (listing.row_bytes + 40) / len(listing.tasks) / KEPT_FOR_EACH_SURE
        n_sure = min(max(room, LEAST_SURE), SURE_SHARE * self.size)
        for chunk, draws in self._chunks(task, tick, encoder.most_rows):
            remoteness = screen.remoteness(self._points(pilot, encoder.read_chunk(chunk).features))
            chances = first_chances(remoteness, self.share)
            found.append(_drawn(chunk, draws, chances, remoteness).thinned(self.share, n_sure))
        return Drawn.joined(found).thinned(self.share, n_sure)

    def gathered(self, each: Sequence[Drawn]) -> Drawn:
        drawn = self.checked(Drawn.joined(each))
        return drawn.thinned(self.share, SURE_SHARE * self.size, LAST_POWER)

    def as_file(self, drawn: Drawn) -> bytes:
        """The sample as Parquet, in which the columns that are no features are marked."""
        parts, table = self.parts, unpack(drawn.packed)
        roles = dict.fromkeys(self._aside, "partition")
        roles |= {name: "id" for name in table.column_names if self._counts_up(name, table[name])}
        if not self.is_whole:
            added = distinct_names([*table.column_names, "part", "row", "stands_for"])[-3:]
            stands_for = pa.array(apportioned(1 / drawn.chances, parts.n_rows))
            for name, cells in zip(added, [*parts.places(drawn.rows), stands_for], strict=True):
                table = table.append_column(name, cells)
            roles |= dict(zip(added, ["origin", "origin", "stands_for"], strict=True))
        sink = pa.BufferOutputStream()
        pq.write_table(with_roles(table, roles), sink, use_dictionary=False)
        return bytes(sink.getvalue())

    def settings_for(self, given: dict[str, object]) -> dict[str, object]:
        """For the sample's file, which lacks any excluded column that only some parts have."""
        kept = {name: one for name, one in given.items() if name not in PLACES}
        if self.settings.exclude and (unlike := self.parts.listing.unlike_columns):
            kept["exclude"] = [name for name in self.settings.exclude if name not in unlike]
        return kept

    def _chunks(self, task: int, tick: Tick, most_rows: int) -> Iterator[tuple[Chunk, np.ndarray]]:
        done = 0
        for span in self.parts.listing.tasks[task]:
            random = np.random.default_rng([SALT, self.settings.seed, span.start])
            for chunk in self.parts.chunks(span, most_rows=most_rows):
                draws = random.random(len(chunk.table))
                if self.settings.label_column and not self.is_whole:
                    draws[self._is_labelled(chunk.table)] = -1
                yield chunk, draws
                tick(done := done + len(draws))

    def _is_labelled(self, table: pa.Table) -> np.ndarray:
        named = Table("parquet", table.columns, table.column_names)
        cells = table.columns[named.find(self.settings.label_column or "", "label_column")]
        unknown = [
            *(self.settings.missing_values or []),
            *["-1"] * (self.settings.minus_one != "class"),
        ]
        return mask(as_text(simplified(cells), unknown).is_valid())

    def checked(self, drawn: Drawn) -> Drawn:
        if np.count_nonzero(drawn.draws < 0) > self.size:
            raise InputError(
                "limit_exceeded",
                f"Every labelled row joins the sample, and there are over {self.size:,}. Leave "
                "some labels out, or raise sample_size.",
            )
        return drawn

    def _points(self, pilot: Values, features: np.ndarray) -> np.ndarray:
        points = Preparation.of(pilot).apply(features, np.dtype(np.float32))
        return in_metric(points, self.settings.metric)

    def _counts_up(self, name: str, cells: pa.ChunkedArray) -> bool:
        """Whether the column numbers the whole table's rows, which a sample no longer shows."""
        if not pa.types.is_integer(cells.type) or cells.null_count:
            return False
        if ANONYMOUS.fullmatch(name) or len(cells) < LEAST_COUNTED or self.reshapes:
            return False
        low, high = pc.min_max(cells).as_py().values()
        is_dense = (
            1 - 20 * (1 - self.share) / self.size <= (high - low + 1) / self.parts.n_rows <= 1
        )
        return is_dense and pc.count_distinct(cells).as_py() == len(cells)


def _drawn(chunk: Chunk, draws: np.ndarray, chances: np.ndarray, remoteness: np.ndarray) -> Drawn:
    kept = np.flatnonzero(draws < chances)
    chances = np.where(draws[kept] < 0, 1, chances[kept])
    packed = pack(chunk.table.take(kept))
    return Drawn(packed, chunk.start + kept, draws[kept], chances, remoteness[:, kept])
