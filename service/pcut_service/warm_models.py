"""The models that the API process has in memory, to label a few rows without a reader."""

import threading
from collections import OrderedDict
from dataclasses import dataclass

from pcut_store.models import ModelRecord
from pcut_store.store import Store
from pcut_tables import ReadLimits
from pcut_tables.models.model import Model

# Of their files. In memory, a model and its search take about twice that.
MOST_WARM_BYTES = 2**27
MOST_ROWS, MOST_CELLS = 100, 20_000


class NotSmall(Exception):
    """The rows belong in a reader."""


@dataclass(frozen=True)
class SmallLimits(ReadLimits):
    def check_shape(self, n_rows: int, n_columns: int) -> None:
        super().check_shape(n_rows, n_columns)
        if n_rows > MOST_ROWS or n_rows * n_columns > MOST_CELLS:
            raise NotSmall


class WarmModels:
    """They are found by their version, so one that was replaced or deleted is never used."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._models: OrderedDict[str, tuple[Model, int]] = OrderedDict()
        self._lock, self._loading = threading.Lock(), threading.Lock()

    def get(self, owner: str, name: str) -> Model:
        record = self._store.models.get(owner, name)
        if record.bytes > MOST_WARM_BYTES:
            raise NotSmall
        if model := self._find(record):
            return model
        with self._loading:  # Or a burst of requests would each load a copy.
            return self._find(record) or self._load(owner, name)

    def _find(self, record: ModelRecord) -> Model | None:
        with self._lock:
            if record.version not in self._models:
                return None
            self._models.move_to_end(record.version)
            return self._models[record.version][0]

    def _load(self, owner: str, name: str) -> Model:
        record, file = self._store.models.read(owner, name)
        model = Model.load(file)
        with self._lock:
            self._models[record.version] = model, record.bytes
            while sum(size for _, size in self._models.values()) > MOST_WARM_BYTES:
                self._models.popitem(last=False)
        return model

    def forget(self, record: ModelRecord) -> None:
        with self._lock:
            self._models.pop(record.version, None)
