"""`pcut serve`."""

import gc
import os
from pathlib import Path
from typing import Annotated

import typer

from pcut_cli.startup import LogLevel, LogLevelOption, use_one_thread
from pcut_service.machine import address_caps, count_cores


def serve(
    host: Annotated[
        str, typer.Option(envvar="PCUT_HOST", help="The address to listen on.")
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(envvar="PCUT_PORT", min=0, max=65535, help="0 picks a free one.")
    ] = 8000,
    workers: Annotated[
        int | None,
        typer.Option(
            envvar="PCUT_WORKERS", min=0, help="How many, or 0 for none. Default: one per core."
        ),
    ] = None,
    data_dir: Annotated[
        Path, typer.Option(envvar="PCUT_DATA_DIR", help="Where the embedded Redis keeps jobs.")
    ] = Path(".pcut"),
    redis_url: Annotated[
        str | None,
        typer.Option(envvar="PCUT_REDIS_URL", help="Use this Redis instead of the embedded one."),
    ] = None,
    allow_open: Annotated[
        bool,
        typer.Option(
            "--allow-open",
            envvar="PCUT_ALLOW_OPEN",
            help="Listen beyond loopback even without PCUT_API_KEYS.",
        ),
    ] = False,
    root_path: Annotated[
        str | None,
        typer.Option(envvar="PCUT_ROOT_PATH", help="The prefix under which a proxy serves PCut."),
    ] = None,
    log_level: LogLevelOption = LogLevel.info,
) -> None:
    """Run the API, its workers and an embedded Redis."""
    use_one_thread()
    gc.disable()  # until the imports are done, which it would slow for nothing
    if address_caps():  # Arrow's own allocator would reserve a gigabyte of it at once.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")

    from pcut_cli.launch import launch

    n_workers = count_cores() if workers is None else workers
    launch(host, port, n_workers, data_dir, redis_url, allow_open, root_path, log_level)
