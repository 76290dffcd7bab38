"""The memory and time that one reading may take, and how the kernel holds a reader to them.

Nothing tells a request's cost as well as reading it. So it begins with the least allowance, and
begins again with the next if its file states a greater need, or the kernel finds one.
"""

import ctypes
import re
import resource
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from pcut_service.config import Config
from pcut_tables.base.limits import ReadLimits

# For results, and apart from those for small uploads, which may take far longer.
QUICK_READERS, QUICK_SECONDS = 2, 0.4
SMALL_READERS = 2
# A table that needs no more than this is read in under a second.
SMALL_NEED_BYTES = 2**25
SMALL_SECONDS = 2
# For a few new rows. The time and the memory are enough to load a sentence model.
PREDICTING_READERS, PREDICTING_SECONDS, MOST_PREDICTING_BYTES = 4, 10, 2**31
# What a file states is the least that it needs.
MARGIN = 2
# The kernel also counts what is reserved and never used, such as threads' stacks.
UNUSED_BYTES = 2**25
# A library that is refused a thread may wait for it for ever, and use no processor meanwhile.
IDLE_SECONDS = 60
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3
_LIBC = ctypes.CDLL(None)


@dataclass(frozen=True, eq=False)
class Allowance:
    memory_bytes: int
    cpu_seconds: float
    greatest_need: int  # Of those that a file may state.
    places: int  # How many of the PCUT_READERS it takes up. The least two have their own.
    model_bytes: int = 0  # Of the files of the models that its reader may keep loaded.


def allowances(config: Config) -> list[Allowance]:
    """Quick, small and larger. Those in use at one time never add up to more than the limit."""
    limit, seconds = int(config.max_memory_bytes), config.max_read_seconds
    small = min(limit // 16, 2**29)
    quick = min(limit // 32, 2**27)
    whole = limit - QUICK_READERS * quick - SMALL_READERS * small
    share = whole // config.readers
    return [
        Allowance(quick, min(QUICK_SECONDS, seconds), quick // MARGIN, 0),
        Allowance(small, min(SMALL_SECONDS, seconds), min(small // MARGIN, SMALL_NEED_BYTES), 0),
        *([Allowance(share, seconds, share // MARGIN, 1)] if config.readers > 1 else []),
        Allowance(whole, seconds, limit, config.readers),
    ]


def predicting_allowance(config: Config) -> Allowance:
    """Apart from the others, since it is mostly for models that stay loaded between requests."""
    memory = min(int(config.max_memory_bytes) // 4, MOST_PREDICTING_BYTES)
    seconds = min(PREDICTING_SECONDS, config.max_read_seconds)
    return Allowance(memory, seconds, memory // MARGIN, 0, model_bytes=memory // 16)


@dataclass(frozen=True)
class AllowedLimits(ReadLimits):
    greatest_need: int = 0

    def check_memory(self, n_bytes: int) -> None:
        super().check_memory(n_bytes)
        if n_bytes > self.greatest_need:
            raise MemoryError

    def parsed(self) -> None:
        tune_allocator(for_upload=False)


def tune_allocator(for_upload: bool) -> None:
    """Arrow reserves a whole block of a CSV for each column, and then frees it. On the heap those
    holes would add up to the columns times the file's size, so an upload's large pieces are mapped.
    Those of a plan or a result are not, because mapping each array anew can double the time."""
    least_mapped = 2**17 if for_upload else 2**25
    with suppress(AttributeError):  # Not every C library has it.
        _LIBC.mallopt(M_MMAP_THRESHOLD, least_mapped)
        _LIBC.mallopt(M_TRIM_THRESHOLD, least_mapped)


class Gauge:
    """A reader's memory, beyond what it had when this was made. Only Linux tells, or bounds."""

    def __init__(self) -> None:
        self._data, self._size = _status_bytes("VmData"), _status_bytes("VmSize")

    def came_near(self, allowance: Allowance) -> bool:
        """Whether it has ever reserved half of it, so that an allocation may have been refused."""
        return _status_bytes("VmPeak") - self._size > (allowance.memory_bytes + UNUSED_BYTES) / 2

    @contextmanager
    def enforced(self, allowance: Allowance) -> Iterator[None]:
        """Past its memory, an allocation fails. Past its time, the process dies of a signal."""
        before = soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if self._data:
            cap = self._data + allowance.memory_bytes + UNUSED_BYTES
            cap = cap if soft == resource.RLIM_INFINITY else min(cap, soft)
            resource.setrlimit(resource.RLIMIT_DATA, (cap, hard))
        signal.setitimer(signal.ITIMER_PROF, allowance.cpu_seconds)
        signal.setitimer(signal.ITIMER_REAL, 2 * allowance.cpu_seconds + IDLE_SECONDS)
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_DATA, before)
            signal.setitimer(signal.ITIMER_PROF, 0)
            signal.setitimer(signal.ITIMER_REAL, 0)


def _status_bytes(name: str) -> int:
    status = Path("/proc/self/status")
    found = status.exists() and re.search(rf"{name}:\s*(\d+) kB".encode(), status.read_bytes())
    return int(found[1]) * 1024 if found else 0
