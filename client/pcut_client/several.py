"""Several files or tables for one job, each under the name that its rows get as their sample."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pcut_client.addresses import is_address, shown


class Files(list[str]):
    """Paths or addresses, which need not be told from texts."""


def named_files(data: Any) -> dict[str, Any] | None:
    """None unless `data` is a list of paths or tables, or a dict of those by name."""
    if isinstance(data, Mapping):
        is_several = data and all(map(_is_whole, data.values()))
        return {str(name): one for name, one in data.items()} if is_several else None
    if not (isinstance(data, list | tuple) and data):
        return None
    if not (isinstance(data, Files) or all(_is_whole(one) or _is_file(one) for one in data)):
        return None
    names = [_name(one, number) for number, one in enumerate(data, 1)]
    if len({path.name for path in names}) == len(names):
        return {path.name: one for path, one in zip(names, data, strict=True)}
    if len({path.resolve() for path in names}) < len(names):
        raise ValueError("A file is given twice.")
    root = os.path.commonpath([path.resolve() for path in names])
    places = (path.resolve().relative_to(root).as_posix() for path in names)
    return dict(zip(places, data, strict=True))


def _is_whole(one: Any) -> bool:
    return isinstance(one, os.PathLike) or hasattr(one, "write_h5ad") or hasattr(one, "columns")


def _is_file(one: Any) -> bool:
    """A list of strings is otherwise texts to be clustered."""
    return isinstance(one, str) and ("." in one or os.sep in one) and os.access(one, os.F_OK)


def _name(one: Any, number: int) -> Path:
    if is_address(one):
        return Path(shown(str(one)).partition(":/")[2].lstrip("/")).absolute()
    return Path(one if isinstance(one, str | os.PathLike) else f"sample{number}").absolute()
