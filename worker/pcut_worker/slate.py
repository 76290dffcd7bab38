"""The memory that a worker shares with its pool.

The pool renews the worker's lease from what is written here. A thread in the worker could not:
some numerical libraries hold the interpreter's lock for longer than a lease lasts.
"""

import ctypes
import json
import mmap
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass

from pcut_store.batches import Lease


class _Fields(ctypes.Structure):
    _fields_ = (
        ("number", ctypes.c_int64),  # of the batch in hand, counting from 1; 0 for none
        ("lost_number", ctypes.c_int64),  # the only field that the pool writes
        ("done", ctypes.c_int64),
        ("turn_began", ctypes.c_double),  # on the monotonic clock; 0 between turns
        ("lease", ctypes.c_char * 1024),
    )


@dataclass(frozen=True)
class Batch:
    number: int
    lease: Lease
    done: int


class Slate:
    """Make it before the fork."""

    def __init__(self) -> None:
        self._fields = _Fields.from_buffer(mmap.mmap(-1, ctypes.sizeof(_Fields)))
        self._n_batches = 0

    @contextmanager
    def turn(self) -> Iterator[None]:
        self._fields.turn_began = time.monotonic()
        try:
            yield
        finally:
            self._fields.turn_began = 0

    @property
    def turn_seconds(self) -> float:
        """How long the worker has been on one job without a look at the queues."""
        began = self._fields.turn_began
        return time.monotonic() - began if began else 0

    def begin(self, lease: Lease) -> None:
        self._n_batches += 1
        self._fields.lease = json.dumps(astuple(lease)).encode()
        self._fields.done = 0
        self._fields.number = self._n_batches

    def advance(self, done: int) -> None:
        self._fields.done = max(self._fields.done, done)

    def end(self) -> None:
        self._fields.number = 0

    def read(self) -> Batch | None:
        fields = self._fields
        number, lease, done = fields.number, fields.lease, fields.done
        if not number or number != fields.number:  # It was being rewritten.
            return None
        return Batch(number, Lease(*json.loads(lease)), done)

    def mark_lost(self, batch: Batch) -> None:
        self._fields.lost_number = batch.number

    @property
    def is_lost(self) -> bool:
        return 0 < self._fields.number == self._fields.lost_number
