"""How much more Redis can hold, in memory and on disk, and winning back the disk."""

import math
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pcut_store.connection import Denied, DiskFull, StoreError, explain

# Beside what an empty Redis starts with: scripts, connections and RQ's own records.
OVERHEAD_BYTES = 2**20
# Redis exits when it cannot write its log, and then no job can even be deleted.
SPARE_DISK_BYTES = 4 * 2**20
# A log is compacted once it is twice its content and this much, so that work is never wasted.
LOG_SLACK_BYTES = 4 * 2**20
# At most this share of the time goes on it, even if it keeps failing.
COMPACTING_SHARE = 0.2


@dataclass(frozen=True)
class Memory:
    used: int = 0
    when_empty: int = 0
    limit: float | None = None  # infinite if there is none, and None if Redis does not tell

    @property
    def capacity(self) -> float:
        """What jobs may take together."""
        return (self.limit or math.inf) - self.when_empty - OVERHEAD_BYTES

    @property
    def free(self) -> float:
        return (self.limit or math.inf) - self.used


class Room:
    """Every command used here is one that a managed Redis may deny."""

    def __init__(self, redis: Any, stated_limit: int | None = None) -> None:
        self._redis = redis
        self._stated_limit = stated_limit
        self._folder: str | None = None
        self._compacted_at = -math.inf

    def memory(self) -> Memory:
        with suppress(Denied, KeyError):
            info = self._redis.info("memory")
            used = info["used_memory"] - info.get("mem_not_counted_for_evict", 0)
            limit = info["maxmemory"] or math.inf if "maxmemory" in info else self._stated_limit
            return Memory(used, info.get("used_memory_startup", 0), limit)
        with suppress(Denied, KeyError):
            stats = self._redis.memory_stats()
            used = stats["total.allocated"] - stats.get("aof.buffer", 0)
            return Memory(used, stats["startup.allocated"], self._stated_limit)
        return Memory()

    def free_disk(self) -> float:
        """Known only of a Redis on this machine, but then even while it is down."""
        if self._folder is None:
            folder = ""
            if "path" in self._redis.get_connection_kwargs():
                with suppress(Denied, KeyError):
                    folder = self._redis.config_get("dir")["dir"]
            self._folder = folder
        with suppress(OSError):
            return shutil.disk_usage(self._folder).free - SPARE_DISK_BYTES
        return math.inf

    def blame(self, error: StoreError) -> StoreError:
        """A full disk, if that is why Redis does not answer. It asks Redis nothing."""
        is_down = explain(error)[0] == "store_unavailable"
        return DiskFull() if is_down and self._folder and self.free_disk() <= 0 else error

    def compact(self) -> bool:
        """Has Redis rewrite its log, if most of that is jobs that have gone."""
        with suppress(Denied, KeyError):
            log, memory = self._redis.info("persistence"), self.memory()
            content = memory.used - memory.when_empty
            pause = log["aof_last_rewrite_time_sec"] / COMPACTING_SHARE
            if (
                log["aof_current_size"] > 2 * content + LOG_SLACK_BYTES
                and not log["aof_rewrite_in_progress"]
                and not log["aof_rewrite_scheduled"]
                and time.monotonic() > self._compacted_at + pause
                # The new log is written beside the old.
                and content < self.free_disk() + SPARE_DISK_BYTES
            ):
                self._redis.bgrewriteaof()
                self._compacted_at = time.monotonic()
                return True
        return False
