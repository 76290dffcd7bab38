"""A worker's memory of the values it has read, so that each batch need not fetch them again."""

import math
import threading
from collections.abc import Iterator, Mapping

import numpy as np
from cachetools import LRUCache

from pcut.interface import Memo
from pcut_store.encoding import Value

# JSON values are small, and measuring them would cost more than it saves.
DOCUMENT_BYTES = 2**16


def _size(value: Value) -> int:
    return value.nbytes if isinstance(value, np.ndarray) else DOCUMENT_BYTES


class ValueCache:
    """Drops the least recently used values, but none that the latest batch needed."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._values: LRUCache[tuple[str, str], Value] = LRUCache(math.inf, _size)
        self._memos: dict[str, Memo] = {}
        self._lock = threading.Lock()

    def memo(self, job_id: str) -> Memo:
        """Only the latest job has one, so it holds no more than that job's batches need."""
        with self._lock:
            self._memos = {job_id: self._memos.get(job_id, {})}
            return self._memos[job_id]

    def get(self, job_id: str, name: str) -> Value | None:
        with self._lock:
            return self._values.get((job_id, name))

    def keep(self, job_id: str, used: Mapping[str, Value]) -> None:
        with self._lock:
            for name, value in used.items():
                self._values[job_id, name] = value
            while self._values.currsize > self._max_bytes and len(self._values) > len(used):
                self._values.popitem()

    def job_ids(self) -> set[str]:
        with self._lock:
            return {job_id for job_id, _ in self._values} | self._memos.keys()

    def drop(self, job_ids: set[str]) -> None:
        with self._lock:
            for key in [key for key in self._values if key[0] in job_ids]:
                del self._values[key]
            for job_id in job_ids:
                self._memos.pop(job_id, {}).clear()  # It refers to itself, so would linger.


class BatchValues(Mapping[str, Value]):
    """What one batch reads: from the cache if it is there, else from the store."""

    def __init__(self, job_id: str, stored: Mapping[str, Value], cache: ValueCache) -> None:
        self._job_id = job_id
        self._stored = stored
        self._cache = cache
        self.used: dict[str, Value] = {}

    def __getitem__(self, name: str) -> Value:
        if name not in self.used:
            cached = self._cache.get(self._job_id, name)
            self.used[name] = self._stored[name] if cached is None else cached
        return self.used[name]

    def __contains__(self, name: object) -> bool:
        return self._cache.get(self._job_id, str(name)) is not None or name in self._stored

    def __iter__(self) -> Iterator[str]:
        return iter(self._stored)

    def __len__(self) -> int:
        return len(self._stored)
