"""The libraries that only some formats need. They are loaded when such a file comes."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from pcut.errors import InputError


def library(name: str, extra: str, format: str) -> Any:
    if find_spec(name) is None:
        raise InputError(
            "unsupported_format",
            f"The file is {format}, whose reader is not installed here. It comes with "
            f"pip install 'pcut[{extra}]'.",
        )
    return import_module(name)


def writer(name: str, extra: str, format: str) -> Any:
    if find_spec(name) is None:
        detail = f"No writer of {format} is installed here. Run pip install 'pcut[{extra}]'."
        raise InputError("unsupported_format", detail)
    return import_module(name)
