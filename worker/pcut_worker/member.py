"""One worker, as its pool sees it."""

import logging
import math
import multiprocessing
import os
import secrets
import signal
import socket
import time
from contextlib import suppress

from pcut_store.connection import StoreError
from pcut_store.store import Store
from pcut_worker.config import WorkerConfig
from pcut_worker.rq_worker import STOP_SIGNALS, run_one_job, work
from pcut_worker.runner import Runner
from pcut_worker.slate import Slate

log = logging.getLogger("pcut.worker")

# A batch that was told to stop and has not is inside one long call. Only killing ends that.
STUCK_SECONDS = 2


class Member:
    """With a `job_id`, it runs that job and exits, and is never counted among the workers."""

    def __init__(
        self, store: Store, redis_url: str, config: WorkerConfig, job_id: str | None = None
    ) -> None:
        self._store = store
        self._config = config
        self._name = f"{socket.gethostname()}:{secrets.token_hex(4)}"
        self._slate = Slate()
        self._lost_at = 0.0
        self._next_announcement = math.inf if job_id else 0.0
        self._was_stuck = False
        runner = Runner(Store(redis_url), config, self._name, self._slate)
        self.process = multiprocessing.get_context("fork").Process(
            target=run_one_job if job_id else work, args=(runner, os.getpid(), job_id or redis_url)
        )
        # Held back until the child has handlers of its own.
        signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            self.process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        log.debug("Worker %s is process %s.", self._name, self.process.pid)

    @property
    def turn_seconds(self) -> float:
        return self._slate.turn_seconds

    def beat(self, is_fit: bool = True) -> None:
        """Vouches for the worker: renews its lease, reports its progress, and counts it alive."""
        now, batch = time.monotonic(), self._slate.read()
        if self._is_paused():
            return
        if batch and self._slate.is_lost:
            if now > self._lost_at + STUCK_SECONDS:
                log.info("job=%s replacing a worker to end its batch", batch.lease.job_id)
                self.kill()
        elif batch and not self._store.batches.renew(batch.lease, batch.done):
            self._lost_at = time.monotonic()
            self._slate.mark_lost(batch)
        if is_fit and now > self._next_announcement:
            self._store.workers.announce(self._name, self._config.lease_seconds)
            self._next_announcement = now + self._config.recovery_seconds

    def _is_paused(self) -> bool:
        if not hasattr(os, "waitid") or not self.process.pid:  # macOS has it from Python 3.13.
            return False
        try:
            return bool(
                os.waitid(os.P_PID, self.process.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT)
            )
        except ChildProcessError:
            return True

    def kill(self) -> None:
        self._was_stuck = True
        self.process.kill()
        self.process.join()

    def bury(self) -> None:
        """Queues a dead worker's batch again. It costs an attempt, unless the pool killed it."""
        has_crashed = bool(self.process.exitcode) and not self._was_stuck
        if has_crashed:
            log.warning("Worker %s died with status %d.", self._name, self.process.exitcode)
        with suppress(StoreError):  # Then its lease runs out instead.
            self._store.workers.withdraw(self._name)
            if has_crashed:
                self._store.batches.recover(self._config.max_attempts, dead_worker=self._name)
            elif batch := self._slate.read():
                self._store.batches.release(batch.lease)
