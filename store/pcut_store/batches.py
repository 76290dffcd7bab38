"""Leasing a job's batches to workers, and taking back those of workers that vanish."""

import json
import logging
import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import chain
from typing import Any

from pcut_store import keys
from pcut_store.connection import StoreError
from pcut_store.encoding import Value, to_json
from pcut_store.record import Outcome
from pcut_store.scripts import run_script
from pcut_store.turns import Backlog, offer_turns
from pcut_store.values import JobGone, in_trips

log = logging.getLogger("pcut.store")


@dataclass(frozen=True)
class Lease:
    job_id: str
    stage: str
    index: int
    holder: str  # the worker's name, and a token that no other lease has


class Batches:
    def __init__(self, redis: Any) -> None:
        self._redis = redis

    def claim(self, job_id: str, worker: str, seconds: float) -> Lease | None:
        """Leases the next waiting batch, and calls other workers to the rest."""
        holder = f"{worker}/{secrets.token_hex(8)}"
        length = round(seconds * 1000)
        answer = run_script(self._redis, "claim", job_id, holder, length, keys.FORMAT_VERSION)
        if not answer:
            raise JobGone
        if len(answer) == 1:
            return None
        backlog, stage, index = answer
        self.offer(Backlog.of(job_id, backlog))
        return Lease(job_id, stage.decode(), int(index), holder)

    def is_last(self, lease: Lease) -> bool:
        stages, position = self._redis.hmget(keys.job(lease.job_id), ["stages", "position"])
        if stages is None:
            raise JobGone
        listed = json.loads(stages)
        return (int(position), lease.index + 1) == (len(listed), len(listed[-1]["units"]))

    def renew(self, lease: Lease, done: int) -> bool:
        """False if the job has ended, or the batch has gone to another worker."""
        return bool(self._run("renew", lease, done))

    def save(self, lease: Lease, values: Mapping[str, Value]) -> None:
        for trip in in_trips(lease.job_id, values):
            if not self._run("save", lease, *chain.from_iterable(trip)):
                raise JobGone

    def finish(self, lease: Lease, outcome: Outcome | None = None) -> Backlog:
        """Counts the batch as done. With an outcome, ends the job."""
        ending: tuple[Any, ...] = ()
        if outcome:
            status = "failed" if outcome.error else "succeeded"
            ending = (status, to_json(asdict(outcome)), int(outcome.has_candidates))
        answer = self._run("finish", lease, *ending)
        if not answer:
            raise JobGone
        return Backlog.of(lease.job_id, answer)

    def release(self, lease: Lease) -> None:
        if answer := self._run("release", lease):
            self.offer(Backlog.of(lease.job_id, answer))

    def offer(self, backlog: Backlog) -> None:
        with suppress(StoreError):  # Recovery queues what is missing.
            offer_turns(self._redis, [backlog])

    def active_jobs(self) -> set[str]:
        return {job_id.decode() for job_id in self._redis.smembers(keys.ACTIVE)}

    def may_recover(self, seconds: float) -> bool:
        """True for one caller in each period, however many workers ask."""
        return bool(self._redis.set(keys.RECOVERY_LOCK, 1, nx=True, px=round(seconds * 1000)))

    def recover(self, max_attempts: int, dead_worker: str = "") -> None:
        """Takes back batches whose lease ran out, and replaces turns that RQ lost."""
        backlogs = []
        for job_id in self.active_jobs():
            backlog, lost = run_script(self._redis, "recover", job_id, max_attempts, dead_worker)
            backlogs.append(Backlog.of(job_id, backlog))
            if lost:
                log.warning("job=%s lost the workers of %d batches", job_id, lost)
        offer_turns(self._redis, backlogs)

    def _run(self, script: str, lease: Lease, *arguments: Any) -> Any:
        return run_script(self._redis, script, lease.job_id, lease.index, lease.holder, *arguments)
