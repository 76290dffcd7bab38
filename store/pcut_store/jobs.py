"""Creating, reading, listing and removing jobs."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from pcut_store import keys
from pcut_store.connection import DiskFull, StoreError, StoreFull
from pcut_store.encoding import CHUNK_BYTES
from pcut_store.failover import Unconfirmed
from pcut_store.record import (
    NAME_PREFIX,
    PROGRESS_FIELDS,
    JobRecord,
    NewerFormat,
    NewJob,
    Progress,
    Status,
    read_progress,
    read_record,
)
from pcut_store.room import Room
from pcut_store.scripts import run_plain_script, run_script
from pcut_store.turns import Backlog, offer_turns
from pcut_store.values import (
    CHUNKS_PER_TRIP,
    JobGone,
    StoredValues,
    footprint,
    in_trips,
    now_ms,
    stage_values,
)

# How long the values of an upload outlive an API process that dies while storing them.
STAGING_SECONDS = 120
SCAN_BATCH = 200


class QueueFull(Exception):
    """As many jobs as allowed are queued or running."""


class DestinationTaken(Exception):
    """Another job is writing there."""


class NeverFits(Exception):
    """The job needs more than even an empty Redis has."""

    def __init__(self, needed: int, capacity: int) -> None:
        self.needed, self.capacity = needed, capacity


class Jobs:
    def __init__(self, redis: Any, room: Room) -> None:
        self._redis = redis
        self._room = room

    def create(self, job: NewJob, max_active: int) -> tuple[str, bool]:
        """The job's id, and whether it is new: its idempotency key may name an earlier one."""
        digest = job.idempotency_digest
        # Results too are in Redis twice while they arrive.
        to_come = job.bytes_to_come + min(job.bytes_to_come, CHUNKS_PER_TRIP * CHUNK_BYTES)
        self.check_room(footprint(in_trips(job.id, job.values)), to_come)
        try:
            n_fields = stage_values(self._redis, job.id, job.values, STAGING_SECONDS)
            # Another upload may have come meanwhile, so the script has the last word.
            spare = self._room.memory().free - to_come
            verdict, stored_id, *backlog = run_script(
                self._redis,
                "create",
                job.id,
                keys.listing(job.owner),
                keys.idempotency(job.owner, digest) if digest else "",
                max_active,
                n_fields,
                "" if spare == math.inf else spare,
                job.source_of or "",
                f"{job.destination}/" if job.destination else "",
                *chain.from_iterable(job.fields().items()),
            )
        except StoreError as error:
            self._discard_staged(job.id)
            # Without an idempotency key, the caller's retry would make the job a second time.
            if isinstance(error, Unconfirmed) and not digest:
                with suppress(StoreError):
                    self.delete(job.id)
            raise
        if verdict == b"created":
            with suppress(StoreError):  # The job is safe, and recovery queues what is missing.
                offer_turns(self._redis, [Backlog.of(job.id, backlog[0])])
            return job.id, True
        self._discard_staged(job.id)
        if verdict == b"queue_full":
            raise QueueFull
        if verdict == b"destination_taken":
            raise DestinationTaken
        if verdict == b"store_full":
            raise StoreFull(to_come)
        if verdict == b"source_gone":
            raise JobGone
        if verdict == b"incomplete":
            raise StoreError("Redis lost part of the table while it was being stored.")
        return stored_id.decode(), False

    def confirm(self, job_id: str) -> None:
        """Waits until the replicas have a job that an earlier call made."""
        run_script(self._redis, "confirm", job_id)

    def check_room(self, given: int, to_come: int) -> None:
        """Before anything is written, so that a refused table never crowds out a running job."""
        self._room.check_eviction()
        memory, needed = self._room.memory(), given + to_come
        # Models never expire, so waiting would not win their room.
        capacity = memory.capacity - int(self._redis.hget(keys.COUNTERS, keys.MODEL_BYTES) or 0)
        if needed > capacity:
            raise NeverFits(needed, max(0, int(capacity)))
        reserved = sum(map(int, self.of_active("reserved")))
        if needed + reserved > memory.free:
            raise StoreFull(needed)
        # Erasing a removed job takes room for a second copy of all the others.
        if 2 * (needed + reserved) + memory.content > self._room.free_disk():
            raise DiskFull

    def of_active(self, field: str) -> list[bytes]:
        """This field of each queued or running job that has it."""
        with self._redis.pipeline(transaction=False) as pipeline:
            for job_id in self._redis.smembers(keys.ACTIVE):
                pipeline.hget(keys.job(job_id.decode()), field)
            return [value for value in pipeline.execute() if value is not None]

    def _discard_staged(self, job_id: str) -> None:
        with suppress(StoreError):
            # The script may have run although its answer was lost.
            if not self._redis.exists(keys.job(job_id)):
                self._redis.unlink(*keys.hashes(job_id))
                self._redis.zadd(keys.REMOVALS, {job_id: now_ms(self._redis)})

    def get(self, job_id: str) -> JobRecord | None:
        stored = self._redis.hgetall(keys.job(job_id))
        return read_record(job_id, stored) if stored else None

    def progress(self, job_id: str) -> Progress | None:
        stored = self._redis.hmget(keys.job(job_id), PROGRESS_FIELDS)
        return read_progress(stored) if stored[0] else None

    def find(self, owner: str, idempotency_digest: str) -> JobRecord | None:
        job_id = self._redis.get(keys.idempotency(owner, idempotency_digest))
        return self.get(job_id.decode()) if job_id else None

    def values(self, job_id: str) -> StoredValues:
        return StoredValues(self._redis, job_id)

    def count_active(self) -> int:
        return self._redis.scard(keys.ACTIVE)

    def name(self, job_id: str, names: Mapping[str, str]) -> bool:
        """Sets these names, and removes the empty ones. False if the job is gone."""
        pairs = ((NAME_PREFIX + key, name) for key, name in names.items())
        return bool(run_script(self._redis, "name", job_id, *chain.from_iterable(pairs)))

    def cancel(self, job_id: str) -> None:
        run_script(self._redis, "cancel", job_id)

    def delete(self, job_id: str) -> None:
        run_script(self._redis, "delete", job_id)

    def page(
        self, owner: str, status: Status | None, limit: int, before: int | None
    ) -> tuple[list[JobRecord], int | None]:
        """Jobs from the newest down, and the `before` of the next page if there is one."""
        found = list(islice(self._scan(owner, status, before), limit + 1))
        following = found[limit - 1][1] if len(found) > limit else None
        return [job for job, _ in found[:limit]], following

    def _scan(
        self, owner: str, status: Status | None, before: int | None
    ) -> Iterator[tuple[JobRecord, int]]:
        while entries := self._redis.zrevrangebyscore(
            keys.listing(owner),
            "+inf" if before is None else f"({before}",
            "-inf",
            start=0,
            num=SCAN_BATCH,
            withscores=True,
        ):
            with self._redis.pipeline(transaction=False) as pipeline:
                for job_id, _ in entries:
                    pipeline.hget(keys.job(job_id.decode()), "status")
                statuses = pipeline.execute()
            for (job_id, place), stored in zip(entries, statuses, strict=True):
                before = int(place)
                if stored is None or status not in (None, stored.decode()):
                    continue
                with suppress(NewerFormat):
                    job = self.get(job_id.decode())
                    if job and status in (None, job.progress.status):
                        yield job, before

    def forget_expired(self) -> None:
        """Redis expires a job's own keys. This takes it off the listing too."""
        run_plain_script(self._redis, "forget_expired", [keys.EXPIRING, keys.REMOVALS])
