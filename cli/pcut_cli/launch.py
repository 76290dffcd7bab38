"""Starting the parts of `pcut serve` in order, and stopping them in reverse."""

import errno
import ipaddress
import os
import signal
import socket
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from threading import Event, Thread
from typing import TYPE_CHECKING

import httpx
import typer

from pcut_cli.children import Child
from pcut_cli.startup import check_redis_url, load_config, refuse
from pcut_service.config import Config
from pcut_store.connection import StoreError, connect
from pcut_store.embedded import EmbeddedRedis, FolderError
from pcut_store.logs import configure_logs
from pcut_store.workers import Workers
from pcut_worker.config import WorkerConfig

if TYPE_CHECKING:
    from pcut_service.service import Service

EXAMPLE = Path("examples/digits.csv")


def launch(
    host: str,
    port: int,
    n_workers: int,
    data_dir: Path,
    redis_url: str | None,
    allow_open: bool,
    root_path: str | None,
    log_level: str,
) -> None:
    given = {} if root_path is None else {"root_path": root_path}
    config, worker_config = load_config(Config, **given), load_config(WorkerConfig)
    configure_logs(log_level)
    listener = _listen(host, port, may_be_public=allow_open or bool(config.api_keys))
    if redis_url:
        check_redis_url(redis_url)
    if config.webhook_hosts:
        _check_certificates()
    stop = _note_stop_signals()
    with ExitStack() as running:
        url = redis_url or _start_redis(data_dir, config, running, stop)
        on_drain = []
        if n_workers:
            pool = _start_pool(url, n_workers, log_level, worker_config.drain_seconds)
            running.callback(pool.stop)
            on_drain.append(pool.ask_to_stop)
        typer.echo("Starting PCut. The first start compiles for about a minute.")
        welcome = _welcome(listener, n_workers, None if redis_url else data_dir, config)

        def announce(service: "Service") -> None:
            Thread(target=_echo_when_ready, args=(service, n_workers, welcome), daemon=True).start()

        # Imported last, so that it loads while the workers warm up.
        from pcut_service.server import run_server

        run_server(listener, config, url, stop, on_drain, announce)


def _echo_when_ready(service: "Service", n_workers: int, welcome: str) -> None:
    """A service with no workers of its own is as ready as it will be."""
    while n_workers:
        with suppress(StoreError):
            if service.warm.is_set() and service.store.workers.alive():
                break
        time.sleep(0.05)
    typer.echo(welcome)


def _check_certificates() -> None:
    try:
        httpx.create_ssl_context()
    except OSError:
        refuse("SSL_CERT_FILE must name a readable file of PEM certificates. Webhooks use it.")


def _note_stop_signals() -> Event:
    """An exception raised from a handler could be swallowed by an import, or cut short the
    clean-up. So a signal is only noted, and looked for where it is safe to stop."""
    stop = Event()
    is_under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    for number in (signal.SIGTERM, signal.SIGINT, *([] if is_under_nohup else [signal.SIGHUP])):
        signal.signal(number, lambda *_: stop.set())
    return stop


def _listen(host: str, port: int, may_be_public: bool) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, proto=socket.IPPROTO_TCP)
        family, kind, protocol, _, address = min(found, key=lambda entry: entry[0])  # IPv4 first
        if not may_be_public and not ipaddress.ip_address(address[0]).is_loopback:
            refuse(
                f"On {host}, anyone who can reach this machine could read every job. "
                "Set PCUT_API_KEYS, or pass --allow-open."
            )
        # asyncio turns Nagle's 40 ms delay off only on sockets that name their protocol.
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen(2048)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            refuse(f"Port {port} is in use. Stop what uses it, or choose another --port.")
        refuse(f"Cannot listen on {host} port {port}: {getattr(error, 'strerror', error)}.")
    return listener


def _start_redis(data_dir: Path, config: Config, running: ExitStack, stop: Event) -> str:
    try:
        embedded = EmbeddedRedis(data_dir, config.redis_max_bytes)
    except FolderError as error:
        refuse(str(error))
    running.callback(embedded.close)
    # In its own session, so that Ctrl-C leaves it up until the workers have saved their work.
    server = Child(
        "Redis",
        embedded.command(),
        stop_seconds=10,
        explain=embedded.explain_exit,
        pass_fds=[embedded.server_lock.fileno()],
        start_new_session=True,
    )
    running.callback(server.stop)
    workers = Workers(connect(embedded.url))
    while not stop.is_set():
        if server.has_failed:
            refuse(f"The embedded Redis did not start. {embedded.explain_exit()}")
        try:
            workers.withdraw_all()  # Those of the last run would make a cold service look ready.
        except StoreError:
            time.sleep(0.01)
        else:
            return embedded.url
    raise typer.Exit


def _start_pool(redis_url: str, size: int, log_level: str, drain_seconds: float) -> Child:
    command = [sys.executable, "-P", "-m", "pcut_cli", "worker", "--workers", str(size)]
    command += ["--log-level", log_level, "--parent", str(os.getpid())]
    environment = {**os.environ, "PCUT_REDIS_URL": redis_url}  # ps would show a password
    return Child("The pool of workers", command, drain_seconds + 5, env=environment)


def _welcome(listener: socket.socket, n_workers: int, data_dir: Path | None, config: Config) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    storage = f"jobs kept in {data_dir}" if data_dir else "jobs kept in your Redis"
    key = ' -H "Authorization: Bearer $KEY"' if config.api_keys else ""
    file = EXAMPLE if EXAMPLE.exists() else "YOUR_TABLE.csv"
    return (
        f"PCut is at {url} ({n_workers} worker{'s' * (n_workers != 1)}, {storage}). "
        "Stop it with Ctrl-C.\nOpen that address in a browser, or try:\n\n"
        f"  curl --data-binary @{file}{key} -H 'Prefer: wait=120' '{url}/jobs?n_clusters=3'\n"
    )
