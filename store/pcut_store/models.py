"""Named models. Each is a record and a file, and neither expires.

A file is stored under a random version, and never changed. Replacing a model points its name at
another, so a reader sees all of the old one or all of the new. The records of some earlier versions
stay in a list, in the order in which they went out of use.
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


class NoSuchVersion(Exception):
    """The model never had it, or keeps it no longer."""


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
        self,
        owner: str,
        name: str,
        file: bytes,
        description: dict[str, Any],
        most_models: int,
        most_earlier: int = 0,
    ) -> tuple[Verdict, ModelRecord]:
        """Keeps up to `most_earlier` earlier versions, as far as they fit.

        Raises as `Jobs.create` does if there is no room just now.
        """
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
            [*_keys_of(owner, name), key, keys.COUNTERS, keys.model_file(""), keys.REMOVALS],
            *(name, to_json(vars(record)), keys.MODEL_BYTES, record.n_chunks, most_models),
            most_earlier,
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

    def versions(self, owner: str, name: str) -> tuple[list[ModelRecord], str]:
        """All that are kept, the newest first, and which is current."""
        models, versions = _keys_of(owner, name)
        with self._redis.pipeline() as pipeline:
            current, earlier = pipeline.hget(models, name).lrange(versions, 0, -1).execute()
        if current is None:
            raise NoSuchModel
        records = [ModelRecord(**json.loads(one)) for one in (current, *earlier)]
        return sorted(records, key=lambda one: -one.created), records[0].version

    def restore(self, owner: str, name: str, version: str) -> ModelRecord:
        """Makes it current. The one that was becomes an earlier version."""
        stored = run_plain_script(
            self._redis, "restore_model", _keys_of(owner, name), name, version
        )
        if stored is None:
            raise NoSuchModel
        if (record := ModelRecord(**json.loads(stored))).version != version:
            raise NoSuchVersion
        return record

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
        own_keys = [*_keys_of(owner, name), keys.COUNTERS, keys.model_file(""), keys.REMOVALS]
        if not run_plain_script(self._redis, "delete_model", own_keys, name, keys.MODEL_BYTES):
            raise NoSuchModel


def _keys_of(owner: str, name: str) -> list[str]:
    return [keys.models(owner), keys.model_versions(owner, name)]
