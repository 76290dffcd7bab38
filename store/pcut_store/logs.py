"""Logging for every process. Lines carry job ids, and never a user's data."""

import logging
import time
import traceback

REPEAT_SECONDS = 60
_quiet_until: dict[str, float] = {}


def configure_logs(level: str) -> None:
    logging.Formatter.converter = time.gmtime
    logging.basicConfig(
        format="%(asctime)s %(levelname)s %(name)s[%(process)d] %(message)s",
        datefmt="%Y-%m-%dT%H:%M:%SZ",
        level=logging.WARNING,
    )
    logging.getLogger("pcut").setLevel(level.upper())
    # It quotes the bytes of a malformed upload.
    logging.getLogger("python_multipart").setLevel(logging.CRITICAL)


def warn_seldom(log: logging.Logger, message: str) -> None:
    """For a state that every request or beat would report anew."""
    if time.monotonic() > _quiet_until.get(message, 0):
        _quiet_until[message] = time.monotonic() + REPEAT_SECONDS
        log.warning(message)


def describe_fault(error: BaseException) -> str:
    """Its type and place. Its message is left out, because that may quote a cell or a column."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    return f"{type(error).__name__} at\n{frames.rstrip()}"
