"""Draw the sample that stands for a large table.

Every row has one random number, and is in the sample if that is below the row's chance. In the
first pass all chances are equal. That *pilot* sample shows how rows become points, and where those
lie. In the second pass, rows that the pilot explains badly have higher chances, and so each of
them stands for fewer rows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pcut.errors import InputError
from pcut.interface import (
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
from pcut_tables.base.cells import as_text, is_number, mask, simplified
from pcut_tables.base.settings import PLACES, Settings
from pcut_tables.base.source import pack, unpack
from pcut_tables.base.table import Table, distinct_names
from pcut_tables.columns.encoding import ENCODING, Encoding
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
MOST_ODD_ROWS = 20
SCREEN = Arrays("screen", Screen)


@dataclass(frozen=True)
class Drawn:
    """Some of the table's rows, in its order."""

    packed: np.ndarray
    rows: np.ndarray  # Their places in the whole table.
    draws: np.ndarray  # Their random numbers. A row that must stay has -1.
    chances: np.ndarray
    remoteness: np.ndarray  # Of shape (3, n_rows), or without rows in the first pass.

    @classmethod
    def joined(cls, each: Sequence["Drawn"]) -> "Drawn":
        return cls(
            pack(pa.concat_tables(unpack(one.packed) for one in each)),
            *(np.concatenate([vars(one)[name] for one in each], axis=-1) for name in OF_ROWS),
        )

    def thinned(self, share: float, n_sure: float) -> "Drawn":
        chances = lowered_chances(self.remoteness, self.chances, share, n_sure)
        kept = np.flatnonzero(self.draws < chances)
        chances[self.draws < 0] = 1
        arrays = vars(self) | {"chances": chances}
        taken = pack(unpack(self.packed).take(kept))
        return Drawn(taken, *(arrays[name][..., kept] for name in OF_ROWS))


OF_ROWS = ("rows", "draws", "chances", "remoteness")


class Drawing:
    def __init__(self, parts: Parts, settings: Settings) -> None:
        self.parts, self.settings, listing = parts, settings, parts.listing
        deciding = {"sample_size", "n_clusters", "min_cluster_fraction"}
        self.size = resolve(Options(**settings.model_dump(include=deciding)), 0)[0].sample_size or 0
        small = min(MOST_WHOLE_ROWS, MOST_WHOLE_BYTES // max(listing.row_bytes, 1))
        self.is_whole = parts.n_rows <= max(self.size, small)
        self.share = 1.0 if self.is_whole else self.size / parts.n_rows
        self.is_one_file = self.is_whole and not listing.parts[0].name
        refused = ["group_by", "transpose", *["weight_column"] * (not self.is_whole)]
        named = [name for name in refused if getattr(settings, name)]
        named += ["input=edges"] * (settings.input == "edges")
        named += ["metric=precomputed"] * (settings.metric == "precomputed")
        if named and not self.is_one_file:
            detail = f"{named[0]} needs all rows in one place. Send the table as one file."
            raise InputError("invalid_settings", detail)

    def first_pass(self, task: int, tick: Tick) -> Drawn:
        found, n_odd = [], 0
        for chunk, draws in self._chunks(task, tick, MOST_CHUNK_ROWS):
            odd = _odd_rows(chunk.table, draws < self.share)[: MOST_ODD_ROWS - n_odd]
            draws[odd], n_odd = -1, n_odd + len(odd)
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
        rows = unpack(first.packed).filter(first.draws >= 0)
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
        return drawn.thinned(self.share, SURE_SHARE * self.size)

    def as_file(self, drawn: Drawn) -> bytes:
        """The sample as Parquet, in which the columns that are no features are marked."""
        parts, table = self.parts, unpack(drawn.packed)
        roles = dict.fromkeys(parts.listing.partition_columns, "partition")
        if not self.is_whole:
            roles |= {name: "id" for name in table.column_names if self._counts_up(table[name])}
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
            random = np.random.default_rng([self.settings.seed, span.start])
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
        most = self.size + MOST_ODD_ROWS * len(self.parts.listing.tasks)
        if np.count_nonzero(drawn.draws < 0) > most:
            raise InputError(
                "limit_exceeded",
                f"Every labelled row joins the sample, and there are over {self.size:,}. Leave "
                "some labels out, or raise sample_size.",
            )
        return drawn

    def _points(self, pilot: Values, features: np.ndarray) -> np.ndarray:
        points = Preparation.of(pilot).apply(features, np.dtype(np.float32))
        return in_metric(points, self.settings.metric)

    def _counts_up(self, cells: pa.ChunkedArray) -> bool:
        """Whether the column numbers the whole table's rows, which a sample no longer shows."""
        if not pa.types.is_integer(cells.type) or cells.null_count:
            return False
        low, high = pc.min_max(cells).as_py().values()
        is_dense = 1 - 20 / self.size < (high - low + 1) / self.parts.n_rows <= 1
        return is_dense and pc.count_distinct(cells).as_py() == len(cells)


def _drawn(chunk: Chunk, draws: np.ndarray, chances: np.ndarray, remoteness: np.ndarray) -> Drawn:
    kept = np.flatnonzero(draws < chances)
    chances = np.where(draws[kept] < 0, 1, chances[kept])
    packed = pack(chunk.table.take(kept))
    return Drawn(packed, chunk.start + kept, draws[kept], chances, remoteness[:, kept])


def _odd_rows(table: pa.Table, is_drawn: np.ndarray) -> list[int]:
    """For each column of numbers that seems constant in the drawn rows and is not, a row that
    differs. The pilot would otherwise leave out a flag that only a rare group has."""
    odd, drawn = [], np.flatnonzero(is_drawn)
    for cells in table.columns:
        if is_number(cells.type) and len(seen := pc.unique(cells.take(drawn)).drop_null()) == 1:
            odd.append(pc.index(pc.not_equal(cells, seen[0]), True).as_py())
    return [row for row in odd if row >= 0]
