"""The parent of a host's workers. It warms up once, forks them, and replaces any that die.

It also takes back the batches of dead workers, its own at once and others' when their leases end.
"""

import gc
import logging
import os
import signal
import time
from contextlib import suppress
from multiprocessing.connection import wait

from pcut.job.tasks import warm_up
from pcut_store.connection import StoreError, is_full
from pcut_store.store import Store
from pcut_worker.config import WorkerConfig
from pcut_worker.member import STUCK_SECONDS, Member
from pcut_worker.rq_worker import STOP_SIGNALS

log = logging.getLogger("pcut.worker")


class Pool:
    def __init__(self, redis_url: str, size: int, config: WorkerConfig) -> None:
        self._redis_url = redis_url
        self._size = size
        self._config = config
        self._store = Store(redis_url)
        self._members: list[Member] = []
        self._is_stopping = False
        self._redis_answers = True
        self._next_recovery = 0.0

    def run(self, parent_pid: int | None = None) -> None:
        """Works until it is told to stop, or until that parent has gone."""
        warm_up()
        gc.freeze()  # Or the collector would touch, and so copy, the pages that forks share.
        for number in STOP_SIGNALS:
            signal.signal(number, self._stop)
        while not self._is_stopping and parent_pid in (None, os.getppid()):
            self._bury_dead()
            while len(self._members) < self._size and not self._is_stopping:
                self._members.append(Member(self._store, self._redis_url, self._config))
            self._attend()
            time.sleep(self._config.beat_seconds)
        self._drain()

    def _stop(self, *_: object) -> None:
        self._is_stopping = True
        for member in self._members:
            member.process.terminate()

    def _bury_dead(self) -> None:
        for member in [member for member in self._members if not member.process.is_alive()]:
            self._members.remove(member)
            member.bury()

    def _attend(self) -> None:
        try:
            for member in self._members:
                member.beat()
            self._recover()
        except StoreError as error:
            if is_full(error):
                log.warning("Redis is full. Work goes on when jobs are deleted or expire.")
                self._next_recovery += 4 * self._config.recovery_seconds
            elif self._redis_answers:
                log.warning("Waiting for Redis, which does not answer (%s).", type(error).__name__)
                self._redis_answers = False

    def _recover(self) -> None:
        if time.monotonic() < self._next_recovery:
            return
        period, batches = self._config.recovery_seconds, self._store.batches
        self._next_recovery = time.monotonic() + period
        self._store.jobs.forget_expired()
        if not self._redis_answers:
            # This round is skipped, so that other hosts too can renew their leases.
            log.info("Redis answers again.")
            self._redis_answers = True
        elif batches.active_jobs() and batches.may_recover(period * 0.9):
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
                        member.beat()
            wait([member.process.sentinel for member in self._members], self._config.beat_seconds)
            self._bury_dead()
