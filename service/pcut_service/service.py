"""The parts that one running API shares between its requests."""

import threading
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import Depends, Request

from pcut.interface import warm_up
from pcut_service.caretaker import Caretaker
from pcut_service.changes import Changes
from pcut_service.config import Config
from pcut_service.readers.pool import Readers
from pcut_service.readers.spool import Spool
from pcut_service.webhooks.courier import Courier
from pcut_store.connection import StoreError
from pcut_store.store import Store

T = TypeVar("T")
STORE_THREADS = 16


class Service:
    def __init__(self, config: Config, redis_url: str) -> None:
        self.config = config
        self.store = Store(redis_url, config.stated_redis_bytes)
        self.spool = Spool(self.store, redis_url, self.ask)
        self.readers = Readers(redis_url, config, self.spool)
        self.changes = Changes(self.store, self.ask)
        self.caretaker = Caretaker(self.store)
        self.courier = Courier(self.store, config, self.ask)
        self.warm = threading.Event()
        self._store_threads = CapacityLimiter(STORE_THREADS)

    async def ask(self, function: Callable[..., T], *arguments: Any) -> T:
        """Makes a short call to the store, on threads that heavy requests cannot use up."""
        try:
            return await to_thread.run_sync(function, *arguments, limiter=self._store_threads)
        except StoreError as error:
            raise self.store.room.blame(error) from None

    def start(self) -> None:
        self.changes.start()
        self.caretaker.start()
        self.courier.start()
        self.spool.start()
        self.readers.start()
        threading.Thread(target=self._warm_up, name="warm-up", daemon=True).start()

    def close(self) -> None:
        self.changes.close()
        self.caretaker.close()
        self.courier.close()
        self.readers.close()
        self.spool.close()

    def _warm_up(self) -> None:
        warm_up()  # It compiles the kernels for the readers too.
        self.readers.load_kernels()
        self.warm.set()


async def _service(request: Request) -> Service:
    return request.app.state.service


TheService = Annotated[Service, Depends(_service)]
