"""The Lua scripts in lua/. Each is one atomic change to one job, or to one model."""

from functools import cache
from importlib.resources import files
from typing import Any

from redis import Redis
from redis.commands.core import Script

from pcut_store import keys
from pcut_store.failover import wait_for_replicas
from pcut_store.rights import GUARD

# Only these add data. The rest must run when Redis is full, or nothing could ever free it.
NEED_MEMORY = {"create", "save", "put_model", "name"}
# A caller is told that these are done, so a failover must not undo them. The rest are done again.
PROMISED = {
    "create",
    "confirm",
    "cancel",
    "delete",
    "name",
    "put_model",
    "delete_model",
    "restore_model",
}


@cache
def _source(name: str, *before: str) -> str:
    flags = "" if name in NEED_MEMORY else " flags=allow-oom"
    parts = [_read(part) for part in (*before, name)]
    return "\n".join([f"#!lua{flags}", GUARD, *parts])


def _read(name: str) -> str:
    return (files("pcut_store") / "lua" / f"{name}.lua").read_text("utf-8")


def run_script(redis: Redis, name: str, job_id: str, *arguments: Any) -> Any:
    return _run(redis, name, _source(name, "prelude"), keys.for_script(job_id), job_id, *arguments)


def run_plain_script(redis: Redis, name: str, own_keys: list[str], *arguments: Any) -> Any:
    """One that concerns no job."""
    return _run(redis, name, _source(name), own_keys, *arguments)


def _run(redis: Redis, name: str, source: str, own_keys: list[str], *arguments: Any) -> Any:
    if name not in PROMISED:
        return Script(redis, source)(own_keys, arguments)
    with redis.client() as single:
        answer = Script(single, source)(own_keys, arguments)
        wait_for_replicas(single)
        return answer
