"""All that is kept in one Redis."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pcut_store import keys
from pcut_store.batches import Batches
from pcut_store.connection import Denied, Evicts, StoreError, connect, explain, stated_folder
from pcut_store.erasure import Eraser
from pcut_store.failover import CONNECTION_SECONDS
from pcut_store.jobs import Jobs
from pcut_store.models import Models
from pcut_store.outputs import Outputs
from pcut_store.rights import check_rights
from pcut_store.room import Memory, Room
from pcut_store.webhooks import Webhooks
from pcut_store.workers import Workers

ASK_FOR_CHANNEL_SECONDS = 30


@dataclass(frozen=True)
class Statistics:
    counters: dict[str, int]
    queued: int
    running: int
    stalled: int
    workers: int
    memory: Memory
    reserved_bytes: int


class Store:
    def __init__(self, url: str, max_bytes: int | None = None) -> None:
        """`max_bytes` is Redis's limit, for when Redis itself does not tell it."""
        self._redis: Any = connect(url)
        self.room = Room(self._redis, max_bytes, stated_folder(url))
        self.eraser = Eraser(self._redis, self.room)
        self.jobs = Jobs(self._redis, self.room)
        self.batches = Batches(self._redis, self.room)
        self.models = Models(self._redis, self.room, self.jobs)
        self.outputs = Outputs(self._redis)
        self.webhooks = Webhooks(self._redis)
        self.workers = Workers(self._redis)
        self.hears_changes = False

    def check_rights(self) -> None:
        check_rights(self._redis)

    def risks(self) -> list[str]:
        """The ways in which this server's configuration can lose jobs."""
        risks = []
        try:
            self.room.check_eviction()
        except Evicts as error:
            risks.append(explain(error)[1])
        try:
            info = self._redis.info()
        except Denied:
            return [
                *risks,
                "The Redis user may not run INFO, so PCut cannot tell whether Redis keeps jobs "
                "safely or how much it holds, and cannot take deleted tables off its disk. Grant "
                "+info, or set PCUT_REDIS_MAX_BYTES to its maxmemory and see that it has "
                "noeviction and appendfsync always.",
            ]
        if int(info["redis_version"].split(".")[0]) < 7:
            risks.append("Redis is older than 7.0, which PCut needs.")
        if not info.get("aof_enabled"):
            risks.append("Redis has appendonly off, so its restart loses jobs.")
        elif (sync := self.room.setting("appendfsync")) != "always":
            risks.append(
                f"Redis has appendfsync {sync or 'hidden, and its default is everysec'}. Unless "
                "that is always, a job that got its 202 may not be on disk yet."
            )
        return risks

    def statistics(self) -> Statistics:
        statuses, counters = self.jobs.of_active("status"), self._redis.hgetall(keys.COUNTERS)
        return Statistics(
            counters={name.decode(): int(count) for name, count in counters.items()},
            queued=statuses.count(b"queued"),
            running=statuses.count(b"running"),
            stalled=len(self.jobs.of_active("wanted")),
            workers=len(self.workers.alive()),
            memory=self.room.memory(),
            reserved_bytes=sum(map(int, self.jobs.of_active("reserved"))),
        )

    def changes(self, stop: threading.Event) -> Iterator[str | None]:
        """The id of each job as it changes, while `hears_changes`. None if any may have changed."""
        while not stop.is_set():
            try:
                with self._redis.pubsub() as subscription:
                    subscription.subscribe(keys.CHANGES)
                    # A server that has been replaced only falls silent, so subscribe anew.
                    until = time.monotonic() + CONNECTION_SECONDS
                    while not stop.is_set() and time.monotonic() < until:
                        if message := subscription.get_message(timeout=1):
                            self.hears_changes = True
                            yield message["data"].decode() if message["type"] == "message" else None
            except StoreError as error:
                self.hears_changes = False
                stop.wait(ASK_FOR_CHANNEL_SECONDS if isinstance(error, Denied) else 0.2)
