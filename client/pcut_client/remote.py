"""Files at addresses such as s3://bucket/table.parquet. Here they are fetched by the user."""

import logging
import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from string import punctuation
from typing import Any
from urllib.parse import quote, unquote

from pcut_client.addresses import file_name, is_address, shown, without_secrets
from pcut_client.errors import Refused

WEB = re.compile(r"(?:^|(?<=::))(https?):.*")  # alone, or at the end of a chain
LOGGERS = ("fsspec", "fsspec.http", "fsspec.cached", "fsspec.caching")


@contextmanager
def local_copy(
    place: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None
) -> Iterator[Path]:
    """A path as it is, or a temporary copy of the file or folder at an address."""
    if not is_address(place):
        yield Path(place)
        return
    with tempfile.TemporaryDirectory() as folder:
        yield _fetch(str(place).strip(), storage_options or {}, Path(folder))


def _fetch(address: str, options: Mapping[str, Any], folder: Path) -> Path:
    try:
        with _discreet_logs(address):
            return _download(address, options, folder)
    except ImportError as error:
        is_ours = error.name == "fsspec" or WEB.search(address)
        code, reason = "missing_library", "pip install 'pcut[remote]'" if is_ours else str(error)
    except Exception as error:  # Each file system has kinds of its own.
        code, reason = "unreadable_address", _reason(error, address, options)
    # Raised out here, it keeps no link to the library's error, which has the whole address.
    raise Refused(code, f"Cannot read {shown(address)}: {reason.rstrip('.')}.")


def _download(address: str, options: Mapping[str, Any], folder: Path) -> Path:
    import fsspec

    if web := WEB.search(address):
        # A signature covers the address as it is spelled, so it must not be encoded again.
        address = address[: web.start()] + quote(web[0], punctuation)
        own = {"encoded": True, **(options.get(web[1], {}) if web.start() else options)}
        options = {**options, web[1]: own} if web.start() else own
    is_web = WEB.match(address)
    files, path = fsspec.core.url_to_fs(address, **options)
    copy = folder / file_name(unquote(shown(address)) if is_web else path)
    if is_web or not files.isdir(path):  # A web page with links passes for a folder.
        files.get_file(path, str(copy))
        return copy
    copy.mkdir()
    for name in files.find(path):
        steps = name.removeprefix(path.rstrip("/")).split("/")
        target = copy.joinpath(*(step for step in steps if step.strip(".")))
        if not name.endswith("/"):
            target.parent.mkdir(parents=True, exist_ok=True)
            files.get_file(name, str(target))
    return copy


def _reason(error: Exception, address: str, options: Mapping[str, Any]) -> str:
    if isinstance(error, FileNotFoundError):
        return "there is no such file"
    if isinstance(status := getattr(error, "status", None), int) and status >= 400:
        return f"the server answered {status}"
    said = f"{type(error).__name__}: {error}".removesuffix(": ")
    return without_secrets(said, address, map(str, options.values()))


@contextmanager
def _discreet_logs(address: str) -> Iterator[None]:
    """fsspec logs each address that it opens, and errors that quote it."""

    def hide(record: logging.LogRecord) -> bool:
        record.msg, record.args = without_secrets(record.getMessage(), address), ()
        record.exc_info = None
        return True

    for name in LOGGERS:
        logging.getLogger(name).addFilter(hide)
    try:
        yield
    finally:
        for name in LOGGERS:
            logging.getLogger(name).removeFilter(hide)
