"""Running the application under uvicorn."""

import gc
import resource
import socket
from collections.abc import Callable
from threading import Event

import uvicorn

from pcut_service.app import create_app
from pcut_service.config import Config
from pcut_service.service import Service

# How long requests in flight, such as large uploads, may go on after SIGTERM.
DRAIN_SECONDS = 30
# Longer than proxies and client pools keep a connection, so that they are the ones to close it.
KEEP_ALIVE_SECONDS = 75
OPEN_FILES = 10_240  # the most that macOS grants


Callbacks = list[Callable[[], None]]


class DrainingServer(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, stop: Event, on_drain: Callbacks) -> None:
        super().__init__(config)
        self._stop = stop
        self._on_drain = on_drain

    async def on_tick(self, counter: int) -> bool:
        """`stop` carries the signals that came before uvicorn took them over."""
        return self._stop.is_set() or await super().on_tick(counter)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for notify in self._on_drain:
            notify()
        await super().shutdown(sockets)


def _allow_many_connections() -> None:
    """Each waiting client holds a file descriptor, and shells often allow only 256 or 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(OPEN_FILES, hard)
    if 0 <= soft < wanted:
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def run_server(
    listener: socket.socket,
    config: Config,
    redis_url: str,
    stop: Event,
    on_drain: Callbacks,
    on_start: Callable[[Service], None],
) -> None:
    _allow_many_connections()
    app = create_app(config, redis_url)
    gc.freeze()  # Or each full collection walks every imported module, and stalls all requests.
    gc.enable()
    options = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,  # A query string holds users' column names.
        server_header=False,
        ws="none",
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=DRAIN_SECONDS,
    )
    service = app.state.service
    on_start(service)
    on_drain = [service.changes.close, service.readers.drain, *on_drain]
    DrainingServer(options, stop, on_drain).run([listener])
