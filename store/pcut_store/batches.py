"""Leasing a job's batches to workers, and taking back those of workers that vanish."""

import json
import logging
import secrets
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import chain
from typing import Any

from pcut_store import keys
from pcut_store.connection import StoreError, StoreFull, is_full
from pcut_store.encoding import Value, to_json
from pcut_store.record import Outcome, Stage, encode_stages
from pcut_store.room import Room
from pcut_store.scripts import run_script
from pcut_store.turns import Backlog, offer_turns
from pcut_store.values import JobGone, footprint, in_trips

log = logging.getLogger("pcut.store")

# How long a job that cannot fit still waits, in case Redis is about to be given more memory.
FULL_PATIENCE_SECONDS = 30
# A script, so that recovery goes on while Redis is full.
TAKE_LOCK = """#!lua flags=allow-oom
return redis.call('SET', KEYS[1], 1, 'NX', 'PX', ARGV[1])"""
# Of a long quick queue, only so many of the latest turns are looked at.
MOST_TURNS_COMPARED = 200


@dataclass(frozen=True)
class Lease:
    job_id: str
    stage: str
    index: int
    holder: str  # the worker's name, and a token that no other lease has


class Batches:
    def __init__(self, redis: Any, room: Room) -> None:
        self._redis = redis
        self._room = room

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

    def save(self, lease: Lease, values: Mapping[str, Value]) -> int:
        """Answers with the number of trips that it took, for `finish`."""
        trips = list(in_trips(lease.job_id, values))
        for at, trip in enumerate(trips):
            try:
                if not self._run("save", lease, at, *chain.from_iterable(trip)):
                    raise JobGone
            except StoreError as error:
                if is_full(error):
                    raise StoreFull(footprint(trips[at:])) from None
                raise
        return len(trips)

    def finish(
        self,
        lease: Lease,
        outcome: Outcome | None = None,
        further: Sequence[Stage] = (),
        n_trips: int = 0,
    ) -> Backlog:
        """Counts the batch as done. The last one ends the job, or else lists further stages."""
        ending: tuple[Any, ...] = ()
        if outcome:
            status = "failed" if outcome.error else "succeeded"
            ending = (status, to_json(asdict(outcome)), int(outcome.has_candidates))
        answer = self._run("finish", lease, n_trips, encode_stages(further), *ending)
        if not answer:
            raise JobGone
        return Backlog.of(lease.job_id, answer)

    def release(self, lease: Lease) -> None:
        if answer := self._run("release", lease):
            self.offer(Backlog.of(lease.job_id, answer))

    def stall(self, lease: Lease, wanted: int) -> None:
        """Hands the batch back, to be run again when Redis has this many bytes free."""
        self._run("stall", lease, wanted)

    def offer(self, backlog: Backlog) -> None:
        with suppress(StoreError):  # Recovery queues what is missing.
            offer_turns(self._redis, [backlog])

    def active_jobs(self) -> set[str]:
        return {job_id.decode() for job_id in self._redis.smembers(keys.ACTIVE)}

    def smallest_waiting(self) -> tuple[int, str] | None:
        """The work and id of the smallest quick job that no worker is on."""
        turns = self._redis.lrange(keys.QUEUES[0], -MOST_TURNS_COMPARED, -1)
        job_ids = list(dict.fromkeys(turn.decode().partition("-")[0] for turn in turns))
        with self._redis.pipeline(transaction=False) as pipeline:
            for job_id in job_ids:
                fields = ["work", "spent", "quick_for", "wanted", "format"]
                pipeline.hmget(keys.job(job_id), fields).hlen(keys.leases(job_id))
            answers = pipeline.execute()
        waiting = []
        for job_id, stored, n_leases in zip(job_ids, answers[::2], answers[1::2], strict=True):
            work, spent, quick_for, wanted, format = (int(value or 0) for value in stored)
            if spent < quick_for and format <= keys.FORMAT_VERSION and not (wanted or n_leases):
                waiting.append((work, job_id))
        return min(waiting, key=lambda job: job[0], default=None)

    def may_recover(self, seconds: float) -> bool:
        """True for one caller in each period, however many workers ask."""
        return bool(self._redis.eval(TAKE_LOCK, 1, keys.RECOVERY_LOCK, round(seconds * 1000)))

    def unstall(self, patience: float = FULL_PATIENCE_SECONDS) -> None:
        """Lets stalled jobs go on if there is room, and fails one that can never have enough."""
        memory = self._room.memory()
        free = "" if memory.limit is None else min(memory.free, sys.maxsize)
        for job_id in self.active_jobs():
            if run_script(self._redis, "unstall", job_id, free, round(patience * 1000)):
                log.warning("job=%s failed: store_full", job_id)
                return  # What it held may be enough for the others.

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
