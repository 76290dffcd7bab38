"""How much of the disk that holds temporary files must be left free for Redis."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from pcut_store.connection import Denied, connect
from pcut_store.room import SPARE_DISK_BYTES
from pcut_store.store import Store


class Disk:
    def __init__(self, store: Store, url: str) -> None:
        self._store = store
        self._redis: Any = connect(url)

    def needed_bytes(self) -> int:
        """For the results of the jobs in hand, and for a new log, which is written beside the old.
        Nothing, unless Redis is known to write to this disk."""
        if not self._holds_redis():
            return 0
        memory, reserved = self._store.room.memory(), self._store.jobs.of_active("reserved")
        return memory.used - memory.when_empty + sum(map(int, reserved)) + SPARE_DISK_BYTES

    def _holds_redis(self) -> bool:
        if "path" in self._redis.get_connection_kwargs():
            with suppress(Denied, KeyError, OSError):
                own = Path(self._redis.config_get("dir")["dir"])
                return own.stat().st_dev == Path(tempfile.gettempdir()).stat().st_dev
        return False
