"""What `serve` and `worker` both do before they start."""

import os
from collections.abc import Callable
from enum import StrEnum
from typing import Annotated, Any, NoReturn, TypeVar

import typer

T = TypeVar("T")
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class LogLevel(StrEnum):
    debug = "debug"
    info = "info"
    warning = "warning"
    error = "error"


LogLevelOption = Annotated[
    LogLevel,
    typer.Option(
        envvar="PCUT_LOG_LEVEL", case_sensitive=False, help="debug adds a line for each batch."
    ),
]


def refuse(message: str) -> NoReturn:
    typer.echo(f"pcut: {message}", err=True)
    raise typer.Exit(1)


def use_one_thread() -> None:
    """Call it before numpy is imported. Processes are the parallelism here, forking after threads
    have started is unsafe, and sums come out the same on any number of cores."""
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


def load_config(config_class: Callable[..., T], **given: Any) -> T:
    from pydantic import ValidationError

    try:
        return config_class(**given)
    except ValidationError as error:
        problem = error.errors()[0]
        reason = problem["msg"].removeprefix("Value error, ")
        refuse(f"PCUT_{str(problem['loc'][0]).upper()} is not valid: {reason}.")


def check_redis_url(url: str) -> None:
    from pcut_store.connection import connect

    try:
        connect(url)
    except ValueError:  # The URL is not shown: it may hold a password.
        refuse("--redis-url must look like redis://host:6379/0, rediss://... or unix:///path.")
