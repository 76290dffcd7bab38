"""Named models. Each is a record and a file, and neither expires.

A file is stored under a random version, and never changed. Replacing a model points its name at
another, so a reader sees all of the old one or all of the new.
"""

import json
import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from pcut_store import keys
from pcut_store.connection import StoreError
from pcut_store.encoding import CHUNK_BYTES, to_json
from pcut_store.jobs import STAGING_SECONDS, Jobs
from pcut_store.record import new_id
from pcut_store.room import Room
from pcut_store.scripts import run_plain_script
from pcut_store.values import now_ms

MOST_SHARE = 0.5  # Of Redis's memory, for all models together. The rest stays for jobs.

Verdict = Literal["created", "replaced", "too_many", "too_large"]


class NoSuchModel(Exception):
    """The owner has none of that name."""


@dataclass(frozen=True)
class ModelRecord:
    name: str
    version: str
    bytes: int
    created: float  # Seconds since 1970.
    description: str  # JSON, which the scripts need not be able to parse.

    @property
    def n_chunks(self) -> int:
        return math.ceil(self.bytes / CHUNK_BYTES)


class Models:
    def __init__(self, redis: Any, room: Room, jobs: Jobs) -> None:
        self._redis, self._room, self._jobs = redis, room, jobs

    def put(
        self, owner: str, name: str, file: bytes, description: dict[str, Any], most_models: int
    ) -> tuple[Verdict, ModelRecord]:
        """Raises as `Jobs.create` does if there is no room just now."""
        seconds, microseconds = self._redis.time()
        created = seconds + microseconds / 1e6
        record = ModelRecord(name, new_id(), len(file), created, to_json(description))
        key, most_bytes = keys.model_file(record.version), self.most_bytes()
        if len(file) > most_bytes:
            return "too_large", record
        self._jobs.check_room(len(file) + CHUNK_BYTES * (len(file) > CHUNK_BYTES), 0)
        for at in range(record.n_chunks):
            expiry = now_ms(self._redis) + 1000 * STAGING_SECONDS
            with self._redis.pipeline() as pipeline:
                pipeline.hset(key, at, file[at * CHUNK_BYTES : (at + 1) * CHUNK_BYTES])
                pipeline.pexpireat(key, expiry)
                pipeline.zadd(keys.REMOVALS, {record.version: expiry}).execute()
        verdict = run_plain_script(
            self._redis,
            "put_model",
            [keys.models(owner), key, keys.COUNTERS, keys.model_file(""), keys.REMOVALS],
            *(name, to_json(vars(record)), keys.MODEL_BYTES, record.n_chunks, most_models),
            "" if most_bytes == math.inf else most_bytes,
        ).decode()
        if verdict not in ("created", "replaced"):
            with suppress(StoreError):
                self._redis.unlink(key)
                self._redis.zadd(keys.REMOVALS, {record.version: now_ms(self._redis)})
        if verdict == "incomplete":
            raise StoreError("Redis lost part of the model while it was being stored.")
        return verdict, record

    def most_bytes(self) -> float:
        return MOST_SHARE * self._room.memory().capacity

    def get(self, owner: str, name: str) -> ModelRecord:
        if (stored := self._redis.hget(keys.models(owner), name)) is None:
            raise NoSuchModel
        return ModelRecord(**json.loads(stored))

    def page(
        self, owner: str, limit: int | None, after: str | None
    ) -> tuple[list[ModelRecord], str | None]:
        """By name, and the name after which the next page begins, if there is one."""
        key = keys.models(owner)
        names = sorted(name.decode() for name in self._redis.hkeys(key))
        names = [name for name in names if name > (after or "")]
        shown = names[:limit]
        found = self._redis.hmget(key, shown) if shown else []
        records = [ModelRecord(**json.loads(one)) for one in found if one]
        return records, shown[-1] if len(shown) < len(names) else None

    def read(self, owner: str, name: str) -> tuple[ModelRecord, bytes]:
        """With its file. If the model is replaced meanwhile, the new one is read."""
        record = self.get(owner, name)
        while True:
            key = keys.model_file(record.version)
            chunks = [self._redis.hget(key, at) for at in range(record.n_chunks)]
            if None not in chunks:
                return record, b"".join(chunks)
            if record == (record := self.get(owner, name)):
                raise NoSuchModel  # Redis has evicted the file.

    def delete(self, owner: str, name: str) -> None:
        own_keys = [keys.models(owner), keys.COUNTERS, keys.model_file(""), keys.REMOVALS]
        if not run_plain_script(self._redis, "delete_model", own_keys, name, keys.MODEL_BYTES):
            raise NoSuchModel
