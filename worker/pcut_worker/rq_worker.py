"""One worker process: an RQ worker that stays warm and outlasts Redis's outages."""

import logging
import math
import os
import secrets
import signal
import threading
import time
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

from rq import Queue, SimpleWorker
from rq.exceptions import StopRequested
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.worker import DequeueStrategy, WorkerStatus

from pcut_store.connection import StoreError, connect
from pcut_store.turns import open_queues
from pcut_store.values import JobGone
from pcut_worker.cleaner import keep_cleaning
from pcut_worker.runner import RETRY_SECONDS, Runner

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)
# RQ waits on its queues for this long less 15 s.
RQ_WORKER_TTL = 18
# A wait that lasts this long is on a dead link. Giving up early is safe: a lost turn is replaced.
RQ_TIMEOUT_SECONDS = 5
HOUSEKEEPING_SECONDS = 0.5

_runner: ContextVar[Runner] = ContextVar("runner")


def take_turn(job_id: str) -> None:
    """The function of every RQ job. Queued jobs name it, so it must not move."""
    _runner.get().take_turn(job_id)


class TurnWorker(SimpleWorker):
    """Leaves out RQ's records of each execution. Leases do their work, and every write that is
    saved is a disk sync saved."""

    max_connection_wait_time = 1.0
    connection_timeout = RQ_TIMEOUT_SECONDS
    _next_heartbeat = 0.0

    def execute_job(self, job: Job, queue: Queue) -> None:
        self.set_state(WorkerStatus.BUSY)
        try:
            job.perform()
        except JobGone:
            job.delete()
        self.increment_successful_job_count()

    def heartbeat(self, timeout: int | None = None, pipeline: Any = None) -> None:
        if time.monotonic() > self._next_heartbeat:
            super().heartbeat(timeout, pipeline)
            self._next_heartbeat = time.monotonic() + RQ_WORKER_TTL

    def subscribe(self) -> None:
        """RQ's remote commands act on forked children, and this worker has none."""

    def request_stop(self, signum: int, frame: Any) -> None:
        """Ctrl-C arrives twice, from the terminal and from the pool, so a repeat forces nothing."""
        runner = _runner.get()
        if runner.is_stopping:
            return
        runner.stop(runner.config.drain_seconds)
        self._stop_requested = True
        if self.get_state() != WorkerStatus.BUSY:
            raise StopRequested


def _keep_house(runner: Runner, pool_pid: int) -> None:
    """Frees the arrays of jobs that have ended, and exits when the pool has gone."""
    while os.getppid() == pool_pid:
        with suppress(StoreError):
            if cached := runner.cache.job_ids():
                runner.cache.drop(cached - runner.store.batches.active_jobs())
        time.sleep(HOUSEKEEPING_SECONDS)
    with suppress(StoreError):
        runner.store.workers.withdraw(runner.name)
        if batch := runner.slate.read():
            runner.store.batches.release(batch.lease)
    os._exit(0)


def _settle_in(runner: Runner, pool_pid: int) -> None:
    threading.Thread(target=_keep_house, args=(runner, pool_pid), daemon=True).start()
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: runner.stop(0))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)


def run_one_job(runner: Runner, pool_pid: int, job_id: str) -> None:
    """Past the queues. The job's turn there is removed when it ends, or finds nothing to do."""
    _settle_in(runner, pool_pid)
    with suppress(StoreError, JobGone):
        runner.take_turn(job_id, seconds=math.inf)


def work(runner: Runner, pool_pid: int, redis_url: str) -> None:
    """Returns once it has been told to stop."""
    _runner.set(runner)
    # RQ would log a traceback for each retry during an outage. The pool reports it once.
    logging.getLogger("rq").addHandler(logging.NullHandler())
    cleaning = runner.store, runner.config.lease_seconds
    threading.Thread(target=keep_cleaning, args=cleaning, daemon=True).start()
    _settle_in(runner, pool_pid)
    with suppress(StopRequested):
        while not runner.is_stopping:
            with suppress(StoreError), connect(redis_url, RQ_TIMEOUT_SECONDS) as redis:
                TurnWorker(
                    open_queues(redis),
                    name=f"{runner.name}-{secrets.token_hex(2)}",
                    connection=redis,
                    serializer=JSONSerializer,
                    worker_ttl=RQ_WORKER_TTL,
                ).work(logging_level="CRITICAL", dequeue_strategy=DequeueStrategy.ROUND_ROBIN)
            if not runner.is_stopping:
                time.sleep(RETRY_SECONDS)
