"""Running a job's batches: claim, load, call the mathematics, save."""

import logging
import math
import time
from collections import ChainMap
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from pcut.errors import InputError
from pcut.interface import Stage
from pcut_store.batches import Lease
from pcut_store.connection import StoreError, StoreFull
from pcut_store.encoding import Value
from pcut_store.logs import describe_fault
from pcut_store.record import Outcome
from pcut_store.store import Store
from pcut_store.turns import Backlog
from pcut_store.values import JobGone
from pcut_tables.lake.stages import AFTER_FIT, next_stages, run_task
from pcut_worker.cache import BatchValues, ValueCache
from pcut_worker.config import WorkerConfig
from pcut_worker.outcome import failure, summarize
from pcut_worker.slate import Slate

log = logging.getLogger("pcut.worker")
T = TypeVar("T")

# A long job goes to the back of its queue after this much work, so that others get their turn.
TURN_SECONDS = 1
RETRY_SECONDS = 0.5
# Redis can be full for a moment, of an upload that it is about to refuse.
FULL_TRIES = 4


class Abandoned(BaseException):
    """Ends a batch early. Not an Exception, which a solver might take for its own failure."""


class Runner:
    def __init__(self, store: Store, config: WorkerConfig, name: str, slate: Slate) -> None:
        self.store = store
        self.config = config
        self.name = name
        self.cache = ValueCache(config.cache_bytes)
        self.slate = slate
        self._stop_at = math.inf

    @property
    def is_stopping(self) -> bool:
        return self._stop_at < math.inf

    def stop(self, grace_seconds: float) -> None:
        """Takes no more batches, and hands back the one in hand unless it ends in time."""
        self._stop_at = min(self._stop_at, time.monotonic() + grace_seconds)

    def take_turn(self, job_id: str, seconds: float = TURN_SECONDS) -> None:
        """Raises JobGone if the job had already ended."""
        with self.slate.turn():
            while lease := self.store.batches.claim(job_id, self.name, self.config.lease_seconds):
                backlog = self._run(lease)
                if backlog is None or not backlog.turns:
                    return
                if self.is_stopping or (self.slate.turn_seconds > seconds and not backlog.is_quick):
                    self.store.batches.offer(backlog)
                    return

    def _run(self, lease: Lease) -> Backlog | None:
        batches = self.store.batches
        self.slate.begin(lease)
        log.debug("job=%s batch %s/%d started", lease.job_id, lease.stage, lease.index)
        try:
            outputs, outcome, further = self._persist(lambda: self._compute(lease))
            n_trips = self._persist(lambda: batches.save(lease, outputs))
            backlog = self._persist(lambda: batches.finish(lease, outcome, further, n_trips))
        except StoreFull as error:
            log.warning("job=%s waits for %d bytes in Redis", lease.job_id, error.wanted)
            with suppress(StoreError):  # Then the lease runs out instead.
                batches.stall(lease, error.wanted)
            return None
        except (Abandoned, JobGone):
            log.info("job=%s batch %s/%d given up", lease.job_id, lease.stage, lease.index)
            with suppress(StoreError):  # Then the lease runs out instead.
                batches.release(lease)
            self.cache.drop({lease.job_id})  # After a failover, it may be ahead of the store.
            return None
        finally:
            self.slate.end()
        log.debug("job=%s batch %s/%d finished", lease.job_id, lease.stage, lease.index)
        if outcome:
            ending = f"failed: {outcome.error['code']}" if outcome.error else "succeeded"
            log.info("job=%s %s", lease.job_id, ending)
            self.cache.drop({lease.job_id})
        return backlog

    def _compute(self, lease: Lease) -> tuple[dict[str, Value], Outcome | None, list[Stage]]:
        values = BatchValues(lease.job_id, self.store.jobs.values(lease.job_id), self.cache)
        try:
            if lease.stage in AFTER_FIT and "is fitted" not in self.cache.memo(lease.job_id):
                self.cache.drop({lease.job_id})  # The fit's last batch may have replaced values.
                self.cache.memo(lease.job_id)["is fitted"] = True
            memo = self.cache.memo(lease.job_id)
            outputs = run_task(values, lease.stage, lease.index, self._tick, memo=memo)
            if not self.store.batches.is_last(lease):
                self.cache.keep(lease.job_id, values.used)
                return outputs, None, []
            # Nothing is cached here: a batch that lists further stages may replace what it read.
            after = ChainMap(outputs, values)  # type: ignore[arg-type]
            further = next_stages(after, lease.stage)
            return outputs, None if further else summarize(after), further
        except (StoreError, JobGone):
            raise
        except Exception as error:
            if not isinstance(error, InputError):
                log.error("job=%s %s", lease.job_id, describe_fault(error))
            return {}, failure(error), []

    def _persist(self, step: Callable[[], T]) -> T:
        """Waits while Redis is down, so that finished work is not thrown away."""
        refusals = 0
        while True:
            try:
                return step()
            except StoreError as error:
                refusals += isinstance(error, StoreFull)
                if refusals == FULL_TRIES:
                    raise
                if self.is_stopping:
                    raise Abandoned from None
                time.sleep(RETRY_SECONDS)
                self._tick(0)

    def _tick(self, done: int) -> None:
        self.slate.advance(int(done))
        if self.slate.is_lost or time.monotonic() > self._stop_at:
            raise Abandoned
