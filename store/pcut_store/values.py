"""A job's arrays and JSON documents in Redis."""

import json
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

from redis import Redis

from pcut_store import keys
from pcut_store.encoding import (
    CHUNK_BYTES,
    CHUNK_MARK,
    Value,
    chunk_field,
    count_chunks,
    decode,
    encode,
)

CHUNKS_PER_TRIP = 4
FIELDS_PER_TRIP = 1000
FIELD_OVERHEAD_BYTES = 100

Field = tuple[str, str, bytes | memoryview]  # hash, field, content


class JobGone(Exception):
    """The job was canceled, deleted or expired, or its batch now belongs to another worker."""


def in_trips(job_id: str, values: Mapping[str, Value]) -> Iterator[list[Field]]:
    """The fields that hold these values, a few megabytes at a time."""
    trip: list[Field] = []
    size = 0
    for name, value in values.items():
        for field, content in encode(name, value):
            trip.append((keys.holding(job_id, name), field, content))
            size += len(content)
            if size >= CHUNKS_PER_TRIP * CHUNK_BYTES or len(trip) >= FIELDS_PER_TRIP:
                yield trip
                trip, size = [], 0
    if trip:
        yield trip


def footprint(trips: Iterable[list[Field]]) -> int:
    """The memory that Redis needs to store these, with that of the largest on its way in."""
    sizes = [sum(_allocated(len(content)) for _, _, content in trip) for trip in trips]
    return sum(sizes) + max(sizes, default=0)


def _allocated(size: int) -> int:
    """Its allocator rounds up by as much as a quarter, but a whole chunk by next to nothing."""
    return min(size * 5 // 4, CHUNK_BYTES) + FIELD_OVERHEAD_BYTES


class StoredValues(Mapping[str, Value]):
    """Reads each value on first use, and keeps it in `loaded`."""

    def __init__(self, redis: Any, job_id: str) -> None:
        self._redis = redis
        self._job_id = job_id
        self.loaded: dict[str, Value] = {}

    def __getitem__(self, name: str) -> Value:
        if name not in self.loaded:
            self.loaded[name] = self._read(name)
        return self.loaded[name]

    def __contains__(self, name: object) -> bool:
        if name in self.loaded or self._redis.hexists(self._holding(str(name)), name):
            return True
        self._raise_if_gone(str(name))
        return False

    def __iter__(self) -> Iterator[str]:
        for key in (keys.values(self._job_id), keys.intermediates(self._job_id), self._source):
            fields = (field.decode() for field in self._redis.hkeys(key))
            yield from sorted(field for field in fields if CHUNK_MARK not in field)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    @cached_property
    def _source(self) -> str:
        shared = self._redis.hget(keys.job(self._job_id), "source_of")
        return keys.source(shared.decode() if shared else self._job_id)

    def _holding(self, name: str) -> str:
        key = keys.holding(self._job_id, name)
        return self._source if key == keys.source(self._job_id) else key

    def _read(self, name: str) -> Value:
        key = self._holding(name)
        stored, first = self._redis.hmget(key, [name, chunk_field(name, 0)])
        if stored is None:
            self._raise_if_gone(name)
            raise KeyError(name)
        header = json.loads(stored)
        return decode(header, self._chunks(key, name, first, count_chunks(header)))

    def _chunks(self, key: str, name: str, first: bytes, n_chunks: int) -> Iterator[bytes]:
        if n_chunks:
            yield first
        for start in range(1, n_chunks, CHUNKS_PER_TRIP):
            numbers = range(start, min(start + CHUNKS_PER_TRIP, n_chunks))
            chunks = self._redis.hmget(key, [chunk_field(name, number) for number in numbers])
            if None in chunks:
                raise JobGone
            yield from chunks

    def _raise_if_gone(self, name: str) -> None:
        if keys.holding(self._job_id, name) == keys.intermediates(self._job_id):
            present = self._redis.sismember(keys.ACTIVE, self._job_id)
        else:
            present = self._redis.exists(keys.values(self._job_id))
        if not present:
            raise JobGone


def now_ms(redis: Any) -> int:
    """On Redis's clock."""
    seconds, microseconds = redis.time()
    return 1000 * seconds + microseconds // 1000


def stage_values(redis: Redis, job_id: str, values: Mapping[str, Value], seconds: float) -> int:
    """Stores values that vanish unless a job is made of them in time. Counts their fields."""
    n_fields = 0
    for trip in in_trips(job_id, values):
        expiry = now_ms(redis) + round(1000 * seconds)
        with redis.pipeline() as pipeline:
            for key, field, content in trip:
                pipeline.hset(key, mapping={field: content})
            for key in keys.hashes(job_id):
                pipeline.pexpireat(key, expiry)
            pipeline.zadd(keys.REMOVALS, {job_id: expiry})
            pipeline.execute()
        n_fields += len(trip)
    return n_fields
