"""The destinations of jobs that have ended, until a worker has cleaned them."""

import json
from dataclasses import dataclass
from typing import Any

from pcut_store import keys
from pcut_store.scripts import run_plain_script


@dataclass(frozen=True)
class Leftover:
    job_id: str
    output: dict[str, Any]  # As in `NewJob`.
    is_whole: bool  # Whether the job succeeded.
    age_seconds: float
    entry: bytes


class Outputs:
    def __init__(self, redis: Any) -> None:
        self._redis = redis

    def claim(self, pause_seconds: float) -> Leftover | None:
        """Unless it is forgotten, it is due again after the pause."""
        if not self._redis.exists(keys.OUTPUTS):
            return None
        pause = round(1000 * pause_seconds)
        if not (found := run_plain_script(self._redis, "claim_output", [keys.OUTPUTS], pause)):
            return None
        left = json.loads(found[0])
        age = (found[1] - left["ended"]) / 1000
        return Leftover(left["job"], json.loads(left["output"]), left["is_whole"], age, found[0])

    def forget(self, leftover: Leftover) -> None:
        self._redis.zrem(keys.OUTPUTS, leftover.entry)
