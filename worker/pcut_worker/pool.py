"""The parent of a host's workers. It warms up once, forks them, and replaces any that die.

It also takes back the batches of dead workers, its own at once and others' when their leases end.
And since a batch can take minutes, it forks a *relief* for a small job that all workers keep
waiting. There is one at most, so the cores are shared only briefly.
"""

import gc
import logging
import os
import signal
import time
from contextlib import suppress
from multiprocessing.connection import wait

from pcut.interface import warm_up
from pcut_store.connection import StoreError, explain
from pcut_store.logs import warn_seldom
from pcut_store.record import QUICK_SECONDS
from pcut_store.store import Store
from pcut_worker.config import WorkerConfig
from pcut_worker.member import STUCK_SECONDS, Member
from pcut_worker.rq_worker import STOP_SIGNALS

log = logging.getLogger("pcut.worker")

# A job is kept waiting when every worker has been on another for this long.
PATIENCE_SECONDS = 0.7
# A job that takes the relief longer was not small after all, and goes back to the queue.
RELIEF_SECONDS = 10


class Pool:
    def __init__(self, redis_url: str, size: int, config: WorkerConfig) -> None:
        self._redis_url = redis_url
        self._size = size
        self._config = config
        self._store = Store(redis_url)
        self._members: list[Member] = []  # with the relief, if there is one
        self._relief: Member | None = None
        self._relief_work = 0
        self._is_stopping = False
        self._has_rights = False
        self._fault: str | None = None
        self._next_recovery = 0.0

    def run(self, parent_pid: int | None = None) -> None:
        """Works until it is told to stop, or until that parent has gone."""
        warm_up()
        gc.freeze()  # Or the collector would touch, and so copy, the pages that forks share.
        for number in STOP_SIGNALS:
            signal.signal(number, self._stop)
        while not self._is_stopping and parent_pid in (None, os.getppid()):
            self._bury_dead()
            while len(self._workers()) < self._size and not self._is_stopping:
                self._members.append(Member(self._store, self._redis_url, self._config))
            self._attend()
            # The next small job need not wait for a beat. A worker that keeps dying should.
            wait([self._relief.process.sentinel] if self._relief else [], self._config.beat_seconds)
        self._drain()

    def _workers(self) -> list[Member]:
        return [member for member in self._members if member is not self._relief]

    def _stop(self, *_: object) -> None:
        self._is_stopping = True
        for member in self._members:
            member.process.terminate()

    def _bury_dead(self) -> None:
        for member in [member for member in self._members if not member.process.is_alive()]:
            self._members.remove(member)
            member.bury()
            if member is self._relief:
                self._relief = None

    def _attend(self) -> None:
        is_due = time.monotonic() > self._next_recovery
        if is_due:
            self._next_recovery = time.monotonic() + self._config.recovery_seconds
        try:
            if is_due:
                self._has_rights = False
                self._store.check_rights()
                self._has_rights = True
            for member in self._members:
                member.beat(is_fit=self._has_rights)
            self._relieve()
            if is_due:
                self._recover()
        except StoreError as error:
            self._report(error)

    def _report(self, error: StoreError) -> None:
        code, detail = explain(error)
        if code == "store_full":  # It delays only the turns, and recovery must go on.
            warn_seldom(log, "Redis is full. Work goes on when jobs are deleted or expire.")
        elif detail != self._fault:
            log.warning("Waiting for Redis (%s). %s", type(error).__name__, detail)
            self._fault = detail

    def _relieve(self) -> None:
        if self._relief and self._relief.turn_seconds > RELIEF_SECONDS:
            self._dismiss_relief()
        if self._is_stopping or any(m.turn_seconds < PATIENCE_SECONDS for m in self._members):
            return
        if waiting := self._store.batches.smallest_waiting():
            work, job_id = waiting
            if self._relief:
                is_slow = self._relief.turn_seconds > QUICK_SECONDS
                if work < self._relief_work * (1 if is_slow else 0.5):
                    self._dismiss_relief()
            if not self._relief:
                self._relief = Member(self._store, self._redis_url, self._config, job_id)
                self._relief_work = work
                self._members.append(self._relief)

    def _dismiss_relief(self) -> None:
        """Its batch is handed back, which costs no attempt."""
        assert self._relief
        self._relief.kill()
        self._bury_dead()

    def _recover(self) -> None:
        batches = self._store.batches
        self._store.jobs.forget_expired()
        if self._fault:
            # This round is skipped, so that other hosts too can renew their leases.
            log.info("Redis answers again.")
            self._fault = None
        elif batches.active_jobs() and batches.may_recover(self._config.recovery_seconds * 0.9):
            batches.unstall()
            batches.recover(self._config.max_attempts)

    def _drain(self) -> None:
        self._stop()
        deadline = time.monotonic() + self._config.drain_seconds + STUCK_SECONDS
        while self._members:
            with suppress(StoreError):
                for member in self._members:
                    if time.monotonic() > deadline:
                        member.kill()
                    else:
                        member.beat(is_fit=self._has_rights)
            wait([member.process.sentinel for member in self._members], self._config.beat_seconds)
            self._bury_dead()
