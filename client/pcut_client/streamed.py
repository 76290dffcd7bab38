"""A table on the user's side that need not fit in memory: a folder of parts, a Dataset or a query.

A job gets only its sample, drawn as the workers draw that of a `source`. The job's model then
labels every row here.
"""

import shutil
import tempfile
import weakref
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from pcut.errors import InputError
from pcut.interface import Shortcut
from pcut_client.addresses import file_name
from pcut_client.databases import Database
from pcut_client.errors import Refused
from pcut_client.progress import Report
from pcut_client.spool import spool
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings, parse_settings
from pcut_tables.base.source import unpack
from pcut_tables.job.output import label_table
from pcut_tables.lake.addresses import Address
from pcut_tables.lake.disk import Disk
from pcut_tables.lake.drawing import Drawing, Drawn
from pcut_tables.lake.labelling import Labeller
from pcut_tables.lake.listing import list_table
from pcut_tables.lake.parts import Parts
from pcut_tables.lake.writing import Keys
from pcut_tables.models.following import read_request
from pcut_tables.models.model import Model
from pcut_tables.models.trial import tried_model

ANYWHERE = Address("file", ())


@contextmanager
def refusing() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Refused(error.code, error.detail) from None


def _parts_in(folder: Path, settings: Settings) -> Parts:
    disk = Disk([ANYWHERE])
    return Parts(disk, list_table(disk, ANYWHERE / str(folder.resolve()), settings), ReadLimits())


def whole_folder(folder: Path) -> bytes:
    """As one Parquet file, for a request that needs every row, such as a prediction."""
    with refusing():
        parts = _parts_in(folder, Settings())
        parts.limits.check_shape(parts.n_rows, len(parts.schema))
        drawing = Drawing(parts, Settings(sample_size=max(parts.n_rows, 100)))
        tasks = range(len(parts.listing.tasks))
        return drawing.as_file(
            Drawn.joined([drawing.first_pass(at, lambda _: None) for at in tasks])
        )


class Streamed:
    def __init__(
        self, data: Any, query: str | None, settings: Mapping[str, Any], held: ExitStack
    ) -> None:
        """`data` is a folder's path, a pyarrow Dataset, or the `Database` that runs the `query`.
        `held` is closed when this object goes."""
        self.database = data if isinstance(data, Database) else None
        self.sizes: Counter[Any] = Counter()  # Of the clusters, once all rows are labelled.
        self._scratch, self._aside = Path(tempfile.mkdtemp(prefix="pcut-")), set[str]()
        held.callback(shutil.rmtree, self._scratch, ignore_errors=True)
        weakref.finalize(self, held.close)
        self._is_spooled = not isinstance(data, Path)
        self._name = "table" if self._is_spooled else file_name(str(data.absolute()))
        with refusing():
            self._settings = parse_settings(settings)
            folder = self._spooled(data, query or "") if self._is_spooled else data
            self._parts = _parts_in(folder, self._settings)
            self._drawing = Drawing(self._parts, self._settings, self._aside)
        self.is_sampled = not self._drawing.is_whole
        self.settings = self._drawing.settings_for(dict(settings))

    def _spooled(self, data: Any, query: str) -> Path:
        (folder := self._scratch / "rows").mkdir()
        spool(self.database.read(query) if self.database else self._scanned(data), folder)
        return folder

    def _scanned(self, dataset: ds.Dataset) -> Iterator[pa.Table]:
        for batch, part in dataset.scanner(batch_readahead=1, fragment_readahead=1).scan_batches():
            self._aside.update(ds.get_partition_keys(part.partition_expression))
            if len(batch):
                yield pa.table(batch)

    def sample(self, report: Report, model_file: Callable[[str], bytes]) -> Path:
        """The file for the job. `model_file` is that of the model that the settings name."""
        drawing, rows = self._drawing, self._parts.listing.task_rows

        def find_model(name: str) -> Model:
            return tried_model(model_file(name))

        def ticks(stage: str, task: int) -> Callable[[int], None]:
            return lambda done: report(stage, sum(rows[:task]) + done, sum(rows))

        with refusing():
            each = [drawing.first_pass(task, ticks("sample", task)) for task in range(len(rows))]
            self._drawn = drawing.checked(Drawn.joined(each))
            if self.is_sampled:
                first = drawing.as_file(self._drawn)
                with self._parts.locating(self._drawn.rows):
                    values = read_request(first, self.settings, ReadLimits(), find_model).values
                if pilot := drawing.pilot(values, self._drawn):
                    tasks = range(len(rows))
                    each = [drawing.second_pass(at, pilot, ticks("search", at)) for at in tasks]
                    self._drawn = drawing.gathered(each)
            (file := self._scratch / f"{self._name}.parquet").write_bytes(
                drawing.as_file(self._drawn)
            )
        return file

    def labels(
        self, job: Any, include: Sequence[str], report: Report, is_file: bool, **level: Any
    ) -> Iterator[pa.Table]:
        """Every row's id or place, its `cluster` and the columns to `include`, a part at a time.
        `job` is on the sample, and `level` chooses among its partitions. In a file, the id and the
        cluster are called `id` and `label`, as in any other of ours."""
        if self.is_sampled and (others := set(include) - {"confidence", "outlier"}):
            detail = (
                f"Of so large a table, there is a confidence and an outlier, but no {min(others)}."
            )
            raise Refused("invalid_parameter", detail)
        own = pq.read_table(pa.BufferReader(job.download("parquet", include=include, **level)))
        columns = job.info["dataset"]["columns"]
        name = next((one["name"] for one in columns if "returned with" in one["action"]), None)
        sample = unpack(self._drawn.packed)
        if len(own) != len(sample) or self._drawing.reshapes:  # Its rows are not the table's.
            names = {} if is_file else {"id": name or "id", "label": "cluster"}
            yield own.rename_columns([names.get(one, one) for one in own.column_names])
            return
        name = name and sample.column_names[[one["name"] for one in columns].index(name)]
        title = "id" if is_file else name
        keys = Keys.choose(title, name and sample[name], bool(self._settings.id_column))
        self.sizes.clear()
        with refusing():
            if self.is_sampled:
                model = Model.load(job.model_file(**level))
                found = self._labelled(model, own["label"], name, include)
            else:
                ours = {one: own[one] for one in own.column_names if one not in ("id", "label")}
                found = iter([(0, name and sample[name], {"cluster": own["label"]} | ours)])
            for start, ids, ours in found:
                counts = ours["cluster"].value_counts().to_pylist()
                self.sizes.update({one["values"]: one["counts"] for one in counts})
                report("label", self.sizes.total(), self._parts.n_rows)
                if is_file:
                    ours = {"label": ours.pop("cluster")} | ours
                yield keys.table(self._parts, start, ids, ours, not self._is_spooled)

    def _labelled(
        self, model: Model, own: pa.ChunkedArray, id_column: str | None, include: Sequence[str]
    ) -> Iterator[tuple[int, pa.ChunkedArray | None, dict[str, pa.Array]]]:
        classes = [one.label for one in model.about.clusters]
        places = {label: at for at, label in enumerate(classes)}
        of_sample = np.array([places[label] for label in own.to_pylist()])
        shortcut = Shortcut.fit(model.classifier)
        labeller = Labeller(self._parts, model, shortcut, self._drawn.rows, of_sample)
        for span in (span for task in self._parts.listing.tasks for span in task):
            for chunk, labels, extras in labeller.label(
                span, [id_column] if id_column else [], include
            ):
                ours = {"cluster": label_table(classes, labels, {}, None)["label"], **extras}
                yield chunk.start, id_column and chunk.table[id_column], ours
        self._parts.check_unchanged()
