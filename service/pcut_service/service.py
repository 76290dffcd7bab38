"""The parts that one running API shares between its requests."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import Depends, Request

from pcut.job.tasks import warm_up
from pcut_service.changes import Changes
from pcut_service.config import Config
from pcut_service.intake.accept import warm_up_reading
from pcut_service.intake.readers import Readers
from pcut_store.connection import StoreError
from pcut_store.store import Store

log = logging.getLogger("pcut.service")
T = TypeVar("T")
STORE_THREADS = 16


class Service:
    def __init__(self, config: Config, redis_url: str) -> None:
        self.config = config
        self.store = Store(redis_url)
        self.readers = Readers(self.store, redis_url, config)
        self.changes = Changes(self.store, self.ask)
        self.warm = threading.Event()
        self._store_threads = CapacityLimiter(STORE_THREADS)

    async def ask(self, function: Callable[..., T], *arguments: Any) -> T:
        """Makes a short call to the store, on threads that heavy requests cannot use up."""
        return await to_thread.run_sync(function, *arguments, limiter=self._store_threads)

    def start(self) -> None:
        self.changes.start()
        self.readers.start_one()
        threading.Thread(target=self._warm_up, name="warm-up", daemon=True).start()

    def close(self) -> None:
        self.changes.close()
        self.readers.close()

    def _warm_up(self) -> None:
        warm_up()  # Predictions and confidence are computed here, not on the workers.
        warm_up_reading()
        self.warm.set()
        with suppress(StoreError):
            for risk in self.store.risks():
                log.warning(risk)


async def _service(request: Request) -> Service:
    return request.app.state.service


TheService = Annotated[Service, Depends(_service)]
