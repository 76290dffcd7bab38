"""`pcut worker`."""

import os
import signal
import socket
from typing import Annotated

import typer

from pcut_cli.startup import (
    LogLevel,
    LogLevelOption,
    check_redis_url,
    load_config,
    refuse,
    use_one_thread,
)
from pcut_service.machine import count_cores


def worker(
    redis_url: Annotated[
        str, typer.Option(envvar="PCUT_REDIS_URL", help="The Redis that the API uses.")
    ],
    workers: Annotated[
        int | None,
        typer.Option(envvar="PCUT_WORKERS", min=1, help="How many. Default: one per core."),
    ] = None,
    check: Annotated[
        bool,
        typer.Option("--check", help="Start nothing. Exit with 0 if this host has a warm worker."),
    ] = False,
    log_level: LogLevelOption = LogLevel.info,
    parent: Annotated[int | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run workers only, on any host."""
    # Until the pool has workers there is nothing to drain. A container's first process would
    # ignore these signals if it had no handler.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, _exit_now)
    use_one_thread()
    check_redis_url(redis_url)
    if check:
        _check(redis_url)
        return

    from pcut_store.logs import configure_logs
    from pcut_worker.config import WorkerConfig
    from pcut_worker.pool import Pool

    config = load_config(WorkerConfig)
    configure_logs(log_level)
    size = workers or count_cores()
    if parent is None:
        typer.echo(f"Starting {size} PCut worker{'s' * (size > 1)}. Stop with Ctrl-C.")
    Pool(redis_url, size, config).run(parent)


def _exit_now(*_: object) -> None:
    os._exit(0)  # An exception raised inside the compiler's callbacks would be swallowed.


def _check(redis_url: str) -> None:
    from pcut_store.connection import StoreError, connect, explain
    from pcut_store.workers import Workers

    try:
        names = Workers(connect(redis_url)).alive()
    except StoreError as error:
        refuse(explain(error)[1])
    if not any(name.startswith(f"{socket.gethostname()}:") for name in names):
        refuse("This host has no warm worker.")
