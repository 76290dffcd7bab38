"""The rights that the Redis user needs. Each is shown by a call of the kind that PCut makes."""

from typing import Any

from redis.exceptions import NoPermissionError

from pcut_store.connection import MissingRights

KEY_PATTERNS = {"~pcut:*": "pcut:any", "~rq:*": "rq:any"}

# Redis does not undo a script that fails midway, so each checks all of these before it writes.
IN_SCRIPTS = [
    "del rq:job:0",
    "exists pcut:job:0",
    "get pcut:idempotency:0",
    "hdel pcut:job:0 0",
    "hget pcut:job:0 0",
    "hgetall pcut:job:0",
    "hincrby pcut:job:0 0 0",
    "hlen pcut:job:0",
    "hset pcut:job:0 0 0",
    "hvals pcut:job:0",
    "llen pcut:job:0",
    "lpop pcut:job:0",
    "lpush pcut:job:0 0",
    "lrange rq:queue:0 0 0",
    "lrem rq:queue:0 0 0",
    "persist pcut:job:0",
    "pexpireat pcut:job:0 0",
    "rpush pcut:job:0 0",
    "sadd pcut:active 0",
    "scard pcut:active",
    "set pcut:idempotency:0 0",
    "sismember pcut:active 0",
    "smembers pcut:active",
    "srem pcut:active 0",
    "time",
    "unlink pcut:job:0",
    "zadd pcut:jobs:0 0 0",
    "zcount pcut:workers 0 0",
    "zrange pcut:jobs:0 0 0",
    "zrem pcut:jobs:0 0",
]
# Sent by the store itself, or by RQ.
ELSEWHERE = [
    "blpop rq:queue:0 0",
    "eval 0 0",
    "evalsha 0 0",
    "exec",
    "expire pcut:job:0 0",
    "hexists pcut:job:0 0",
    "hkeys pcut:job:0",
    "hmget pcut:job:0 0",
    "multi",
    "script load 0",
    "zrangebyscore pcut:workers 0 0",
    "zremrangebyscore pcut:workers 0 0",
    "zrevrangebyscore pcut:jobs:0 0 0",
]


def _lua_table(calls: list[str]) -> str:
    return str([call.split() for call in calls]).replace("[", "{").replace("]", "}")


GUARD = f"""for _, call in ipairs({_lua_table(IN_SCRIPTS)}) do
  if not redis.acl_check_cmd(unpack(call)) then
    return redis.error_reply("NOPERM to run the '" .. call[1] .. "' command")
  end
end"""

# It is not marked no-writes, so a Redis that takes no writes just now refuses it too.
FIND_DENIED = f"""#!lua flags=allow-oom
local denied = {{}}
for _, call in ipairs({_lua_table(IN_SCRIPTS + ELSEWHERE)}) do
  local is_known, is_allowed = pcall(redis.acl_check_cmd, unpack(call))
  if not (is_known and is_allowed) then table.insert(denied, table.concat(call, ' ')) end
end
return denied"""


def right_for(call: str) -> str:
    return "+script|load" if call.startswith("script") else f"+{call.split()[0]}"


def check_rights(redis: Any) -> None:
    """Raises MissingRights with all that it lacks, in the words of ACL SETUSER."""
    denied = [call.decode() for call in redis.eval(FIND_DENIED, 0)]
    if not denied:
        return
    # Where the keys are out of bounds, so is every command on them.
    missing = [pattern for pattern, key in KEY_PATTERNS.items() if not _may_use(redis, key)]
    for call in denied:
        if not any(pattern.strip("~*") in call for pattern in missing if pattern[0] == "~"):
            missing.append(right_for(call))
    raise MissingRights(missing)


def _may_use(redis: Any, key: str) -> bool:
    try:
        redis.eval("return 0", 1, key)
    except NoPermissionError:
        return False
    return True
