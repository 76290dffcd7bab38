"""Files at addresses such as s3://bucket/table.parquet. The service never fetches one."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pcut_client.errors import Refused

# With fsspec's chains, such as zip://table.csv::s3://bucket/tables.zip.
ADDRESS = re.compile(r"(?:\w+::)*[A-Za-z][\w+.-]+://")


def is_address(data: Any) -> bool:
    return isinstance(data, str | os.PathLike) and bool(ADDRESS.match(str(data)))


@contextmanager
def local_copy(
    place: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None
) -> Iterator[Path]:
    """A path as it is, or a temporary copy of the file or folder at an address."""
    if not is_address(place):
        yield Path(place)
        return
    with tempfile.TemporaryDirectory() as folder:
        yield _fetch(str(place), storage_options or {}, Path(folder))


def _fetch(address: str, options: Mapping[str, Any], folder: Path) -> Path:
    shown = re.sub(r"(?<=//)[^/@]*@|\?.*", "", address)  # Without a password or a signature.
    try:
        import fsspec

        files, path = fsspec.core.url_to_fs(address, **options)
        copy = folder / _name(path)
        # A web page with links passes for a folder.
        if address.startswith(("http:", "https:")) or not files.isdir(path):
            files.get_file(path, str(copy))
            return copy
        copy.mkdir()
        for entry in files.ls(path, detail=True):
            if entry["type"] == "file":
                files.get_file(entry["name"], str(copy / _name(entry["name"])))
        return copy
    except ImportError as error:
        advice = "pip install 'pcut[remote]'" if error.name == "fsspec" else str(error).rstrip(".")
        raise Refused("missing_library", f"Cannot read {shown}: {advice}.") from None
    except Exception as error:  # Each file system has kinds of its own.
        said = str(error).replace(address, shown).rstrip(".") or type(error).__name__
        reason = "there is no such file" if isinstance(error, FileNotFoundError) else said
        raise Refused("unreadable_address", f"Cannot read {shown}: {reason}.") from None


def _name(path: str) -> str:
    return re.split(r"[/\\]", path.partition("?")[0].rstrip("/"))[-1].strip(".") or "table"
