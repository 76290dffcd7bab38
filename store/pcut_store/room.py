"""How much more Redis can hold, in memory and on disk, and whether it keeps what it holds."""

import math
import shutil
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pcut_store.connection import Denied, DiskFull, Evicts, StoreError, explain

# Beside what an empty Redis starts with: scripts, connections and RQ's own records.
OVERHEAD_BYTES = 2**20
# Redis exits when it cannot write its log, and then no job can even be deleted.
SPARE_DISK_BYTES = 4 * 2**20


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
    def content(self) -> int:
        return self.used - self.when_empty

    @property
    def free(self) -> float:
        return (self.limit or math.inf) - self.used


class Room:
    """Every command used here is one that a managed Redis may deny."""

    def __init__(self, redis: Any, stated_limit: int | None, folder: str | None) -> None:
        self._redis = redis
        self._stated_limit = stated_limit
        self._folder = folder

    def setting(self, name: str) -> str | None:
        with suppress(Denied):
            return self._redis.config_get(name).get(name)
        return None

    def check_eviction(self) -> None:
        """Asked each time, since the policy can be changed while Redis runs."""
        policy = None
        with suppress(Denied):
            policy = self._redis.info("memory").get("maxmemory_policy")
        if (policy or self.setting("maxmemory-policy") or "noeviction") != "noeviction":
            raise Evicts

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
            is_local = "path" in self._redis.get_connection_kwargs()
            self._folder = (is_local and self.setting("dir")) or ""
        with suppress(OSError):
            return shutil.disk_usage(self._folder).free - SPARE_DISK_BYTES
        return math.inf

    def blame(self, error: StoreError) -> StoreError:
        """A full disk, if that is why Redis does not answer. It asks Redis nothing."""
        is_down = explain(error)[0] == "store_unavailable"
        return DiskFull() if is_down and self._folder and self.free_disk() <= 0 else error
