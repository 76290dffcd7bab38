"""What each task of a job by reference does, and the values that they hand on.

The clusters are numbered by their sizes, which are known only once all rows are labelled. So until
`write`, each task's labels wait in the destination, at a byte a row.
"""

from collections import ChainMap
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
import pyarrow as pa

from pcut.errors import Notice
from pcut.interface import DRAWN, Memo, Shortcut, recounted
from pcut.slots import Array, Arrays, Document, Tick, Values, Written
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import PLACES, parse_settings
from pcut_tables.base.source import pack, unpack
from pcut_tables.columns.encoding import ENCODING
from pcut_tables.job.submission import Submission, check_cost, describe
from pcut_tables.job.table_job import TableJob
from pcut_tables.lake.addresses import Address
from pcut_tables.lake.drawing import Drawing, Drawn
from pcut_tables.lake.labelling import Labeller
from pcut_tables.lake.listing import Listing, list_table
from pcut_tables.lake.output import Output, storage_for
from pcut_tables.lake.parts import Parts
from pcut_tables.lake.writing import Writer
from pcut_tables.models.following import read_request
from pcut_tables.models.keeping import keep
from pcut_tables.models.model import Model

T = TypeVar("T")


@dataclass(frozen=True)
class Request:
    job_id: str
    settings: dict[str, Any]  # As they were given, with `source` and any `destination`.
    locations: list[Address]  # Those of the job's key.
    limits: dict[str, int]
    max_graphs: int
    patience: float  # The seconds for which an outage is waited out.


@dataclass(frozen=True)
class Tally:
    sizes: list[int]
    notices: list[Notice]


REQUEST = Document("work/lake/request", Request)
FOLLOWED = Array("work/lake/followed")  # The file of the model that the job follows.
# The jobs that are refined from this one share these two.
LISTING, SAMPLE_ROWS = Document("source/listing", Listing), Array("source/sample_rows")
FIRST, SECOND = Arrays("work/lake/first/{}", Drawn), Arrays("work/lake/second/{}", Drawn)
PILOT, RECOUNTED = "work/lake/pilot/", "work/lake/recounted/"
DESCRIPTION = "work/lake/description"
MODEL, SHORTCUT = Array("work/lake/model"), Arrays("work/lake/shortcut", Shortcut)
SAMPLE_LABELS, TALLY = Array("work/lake/sample_labels"), Document("work/lake/tally/{}", Tally)


class Tasks:
    def __init__(self, values: Values, memo: Memo) -> None:
        self.values, self.memo, self.request = values, memo, REQUEST.read(values)
        self.settings = parse_settings(self.request.settings)
        self.limits = ReadLimits(**self.request.limits)
        self.source = Address.parse(self.settings.source or "")

    def run(self, stage: str, index: int, tick: Tick) -> Written:
        if stage == "list":
            return self._list()
        if stage == "sample" and self.drawing.is_one_file:
            return self._planned(self._submission(self.parts.whole_file()))
        last = len(self.task_rows)
        if stage == "sample":
            if index < last:
                return FIRST.write(self.drawing.first_pass(index, tick), index)
            return self._pilot()
        if stage == "search":
            if index < last:
                pilot = self._remembered("pilot", lambda: _under(PILOT, self.values))
                return SECOND.write(self.drawing.second_pass(index, pilot, tick), index)
            drawn = self.drawing.gathered([SECOND.read(self.values, at) for at in range(last)])
            return self._planned(self._of_sample(drawn), drawn)
        if stage == "write" and not self.output:
            return _under(RECOUNTED, self.values)
        begin, each, end = {
            "label": (self._keep_model, self._label, self._count),
            "write": (self._begin_writing, self._write, self._publish),
        }[stage]
        return begin() if not index else each(index - 1, tick) if index <= last else end()

    def _remembered(self, name: str, make: Callable[[], T]) -> T:
        if f"lake/{name}" not in self.memo:
            self.memo[f"lake/{name}"] = make()
        return cast(T, self.memo[f"lake/{name}"])

    @cached_property
    def parts(self) -> Parts:
        storage = storage_for(self.source, self.request.locations)
        return self._remembered(
            "parts", lambda: Parts(storage, LISTING.read(self.values), self.limits)
        )

    @cached_property
    def drawing(self) -> Drawing:
        return Drawing(self.parts, self.settings)

    @cached_property
    def task_rows(self) -> list[int]:
        return self.parts.listing.task_rows or [1]

    @cached_property
    def output(self) -> Output | None:
        if not self.settings.destination:
            return None
        address = Address.parse(self.settings.destination)
        return Output(address, self.request.job_id, self.request.locations)

    @cached_property
    def table(self) -> TableJob:
        return TableJob(self.values)

    def _list(self) -> Written:
        if self.output:
            self.output.check_usable()
        if ENCODING in self.values:
            return {}
        storage = storage_for(self.source, self.request.locations)
        listing = list_table(storage, self.source, self.settings)
        Drawing(Parts(storage, listing, self.limits), self.settings).refuse_whole()
        return LISTING.write(listing)

    def _pilot(self) -> Written:
        each = [FIRST.read(self.values, at) for at in range(len(self.task_rows))]
        first = self.drawing.checked(Drawn.joined(each))
        submission = self._of_sample(first)
        if pilot := self.drawing.pilot(submission.values, first):
            return {PILOT + name: value for name, value in pilot.items()}
        return self._planned(submission, first)

    def _of_sample(self, drawn: Drawn) -> Submission:
        with self.parts.locating(drawn.rows):
            return self._submission(self.drawing.as_file(drawn))

    def _submission(self, file: bytes) -> Submission:
        def followed(name: str) -> Model:
            return Model.load(FOLLOWED.read(self.values).tobytes())

        settings = self.drawing.settings_for(self.request.settings)
        submission = read_request(file, settings, self.limits, followed)
        check_cost(submission.plan.cost, self.request.max_graphs, self.limits.max_memory_bytes)
        return submission

    def _planned(self, submission: Submission, drawn: Drawn | None = None) -> Written:
        places = self.settings.model_dump(include=set(PLACES), exclude_none=True)
        described = describe(
            replace(submission, settings=submission.settings.model_copy(update=places))
        )
        rows = SAMPLE_ROWS.write(drawn.rows) if drawn and not self.drawing.is_whole else {}
        return submission.values | rows | {DESCRIPTION: described}

    def _keep_model(self) -> Written:
        if self.output:
            self.output.check_usable()
        chosen = self.table.result.select()
        model = keep(self.table, chosen, {})
        return {
            **MODEL.write(np.frombuffer(model.file(), np.uint8)),
            **SHORTCUT.write(Shortcut.fit(model.classifier)),
            **SAMPLE_LABELS.write(self.table.result.labels(chosen)),
        }

    def _label(self, task: int, tick: Tick) -> Written:
        values = self.values
        model = self._remembered("model", lambda: Model.load(MODEL.read(values).tobytes()))
        own = SAMPLE_ROWS.read(values), SAMPLE_LABELS.read(values)
        labeller = Labeller(self.parts, model, SHORTCUT.read(values), *own)
        sizes, found = np.zeros(len(model.about.clusters), int), []
        for span in self.parts.listing.tasks[task]:
            for _, labels, _ in labeller.label(span):
                found.append(labels.astype(np.min_scalar_type(len(sizes))))
                sizes += np.bincount(labels, minlength=len(sizes))
                tick(int(sizes.sum()))
        if self.output:
            self.output.put_note(
                str(task), pack(pa.table({"label": np.concatenate(found)})).tobytes()
            )
        return TALLY.write(Tally(sizes.tolist(), list(labeller.notices.values())), task)

    def _count(self) -> Written:
        """What it changes is set aside until the job's last task, since workers cache values."""
        self.parts.check_unchanged()
        tallies = [TALLY.read(self.values, at) for at in range(len(self.task_rows))]
        sizes = np.sum([one.sizes for one in tallies], axis=0)
        notices = {one.code: one for tally in tallies[::-1] for one in tally.notices}
        written = TALLY.write(Tally(sizes.tolist(), list(notices.values())), "all")
        changes = recounted(self.table.result, sizes)
        return written | {RECOUNTED + at: one for at, one in changes.items()}

    def _begin_writing(self) -> Written:
        assert self.output
        self.output.begin()
        return {}

    def _write(self, task: int, tick: Tick) -> Written:
        assert self.output
        writer = self._remembered("writer", self._writer)
        noted = None
        if DRAWN.name in self.values:
            noted = unpack(np.frombuffer(self.output.read_note(str(task)), np.uint8))["label"]
        for folders, start, content in writer.files(task, noted):
            tick(0)  # A task that has been cancelled writes no more.
            self.output.write(folders, start, content)
        return {}

    def _writer(self) -> Writer:
        job = TableJob(ChainMap(_under(RECOUNTED, self.values), self.values))  # type: ignore[arg-type]
        before = SAMPLE_LABELS.read(self.values) if DRAWN.name in self.values else None
        return Writer(self.parts, job, before, bool(self.settings.id_column))

    def _publish(self) -> Written:
        assert self.output
        self.parts.check_unchanged()
        self.output.publish(self._remembered("writer", self._writer).n_files)
        return _under(RECOUNTED, self.values)


def _under(prefix: str, values: Values) -> Written:
    return {name.removeprefix(prefix): values[name] for name in values if name.startswith(prefix)}
