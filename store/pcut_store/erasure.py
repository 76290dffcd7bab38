"""Taking removed data off Redis's disk.

Redis's log keeps every write, and a snapshot keeps whatever existed when it was taken. So a table
that has left Redis's memory can still be read from those files, until Redis writes them anew.
Whatever removes a user's data enters the time in `keys.REMOVALS`, where it stays until then.
"""

import time
from collections import deque
from contextlib import suppress
from typing import Any

from redis.exceptions import NoPermissionError

from pcut_store import keys
from pcut_store.connection import Denied
from pcut_store.room import SPARE_DISK_BYTES, Room
from pcut_store.values import now_ms

# With nothing removed, the log is still rewritten once it is twice its content and this much.
LOG_SLACK_BYTES = 4 * 2**20
POLL_SECONDS = 0.05
BUSY = ("aof_rewrite_in_progress", "aof_rewrite_scheduled", "rdb_bgsave_in_progress")
STATUSES = {"bgrewriteaof": "aof_last_bgrewrite_status", "bgsave": "rdb_last_bgsave_status"}


class CannotErase(Exception):
    """The message gives the cause, and what the operator can do."""


class Eraser:
    def __init__(self, redis: Any, room: Room) -> None:
        self._redis, self._room = redis, room
        # For each command: the run of Redis that it last served, and the time of the first removal
        # that it has not dealt with. So one command's refusal does not make the other repeat.
        self._done: dict[str, tuple[str | None, int]] = {}

    def erase(self) -> bool:
        """Has Redis rewrite the files that are due, and waits for it. True if there were any."""
        try:
            info = self._redis.info()
        except Denied:  # Nothing would show when a rewrite has ended. `Store.risks` warns of it.
            return False
        if any(map(info.get, BUSY)):  # That rewrite may have begun before the removal.
            return False
        now, server, content = now_ms(self._redis), info.get("run_id"), self._room.memory().content
        if info.get("aof_current_size", 0) > 2 * content + LOG_SLACK_BYTES:
            self._done.pop("bgrewriteaof", None)
        due = [command for command in self._commands(info) if self._is_due(command, server, now)]
        for command in due:
            # A new file is written beside the old one, and Redis exits if that fills the disk.
            if content > self._room.free_disk() + SPARE_DISK_BYTES / 2:
                raise CannotErase("the disk has no room for a copy of the rest. Free some space")
            self._drop_expired_keys()
            self._rewrite(command)
            self._done[command] = server, now
        self._redis.zremrangebyscore(keys.REMOVALS, "-inf", f"({now}")
        self._done = dict.fromkeys(self._done, (server, 0))  # Any entry that is left counts.
        return bool(due)

    def _commands(self, info: dict[str, Any]) -> list[str]:
        """One for each kind of file that this server has. None is made that it does not keep."""
        has_log, schedule = info.get("aof_enabled"), self._room.setting("save")
        may_be_from_snapshot = info.get("rdb_last_load_keys_loaded") and not (
            has_log and schedule == ""
        )
        has_snapshot = schedule or info.get("rdb_saves") or may_be_from_snapshot
        return ["bgrewriteaof"] * bool(has_log) + ["bgsave"] * bool(has_snapshot)

    def _is_due(self, command: str, server: str | None, now: int) -> bool:
        """A server that is new to us may have files from before an upgrade or a failover."""
        if command not in self._done or self._done[command][0] != server:
            return True
        return bool(self._redis.zcount(keys.REMOVALS, self._done[command][1], f"({now}"))

    def _drop_expired_keys(self) -> None:
        """Redis copies an expired key into the new file, unless something has looked at it."""
        with suppress(Denied):
            deque(self._redis.scan_iter("pcut:*", count=1000), maxlen=0)

    def _rewrite(self, command: str) -> None:
        try:
            self._redis.execute_command(command)
        except NoPermissionError:
            raise CannotErase(f"the Redis user lacks a right. Grant it: +{command}") from None
        except Denied:
            if not any(map(self._redis.info("persistence").get, BUSY)):
                raise CannotErase(f"Redis refuses {command.upper()}") from None
            self._wait()  # Another API process was quicker, and may have begun too early.
            self._rewrite(command)
        if self._wait().get(STATUSES[command]) != "ok":
            raise CannotErase(f"{command.upper()} failed. Redis's own log says why")

    def _wait(self) -> dict[str, Any]:
        while any(map((info := self._redis.info("persistence")).get, BUSY)):
            time.sleep(POLL_SECONDS)
        return info
