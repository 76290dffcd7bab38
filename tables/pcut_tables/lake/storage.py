"""What a job needs of a place that holds files, and how that can fail."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

import pyarrow as pa

from pcut.errors import InputError
from pcut_tables.lake.addresses import Address


@dataclass(frozen=True)
class File:
    name: str  # Its path within the folder that was listed. Empty if that is itself a file.
    size: int
    version: str  # It differs once the file has been written again.

    @property
    def is_hidden(self) -> bool:
        """As for Spark, Hive and pyarrow. A partition's name may begin with either mark."""
        return any(step[:1] in ("_", ".") and "=" not in step for step in self.name.split("/"))


class Storage(Protocol):
    def files(self, address: Address) -> list[File]:
        """All that lie at or under the address, at any depth."""

    def open(self, address: Address, file: File) -> AbstractContextManager[pa.NativeFile]:
        """Raises `changed` unless all that is read is of this version."""

    def get(self, address: Address) -> bytes: ...

    def put(self, address: Address, content: bytes, scratch: Address) -> None:
        """The file appears whole or not at all, and one that exists is left as it is. Until then,
        its bytes may lie in the folder `scratch`."""

    def remove(self, folder: Address, names: list[str]) -> None:
        """Also the folders within that one which this leaves empty."""


class Outage(InputError):
    """Trying again may help."""

    def __init__(self, address: Address, cause: str) -> None:
        detail = f"{address} could not be reached ({cause}). Send the job again later."
        super().__init__("storage_unavailable", detail)


def changed(address: Address) -> InputError:
    return InputError(
        "source_changed",
        f"{address} was changed or removed after the job began. Send a new job when nothing "
        "writes to the table.",
    )


def denied(address: Address, cause: str) -> InputError:
    detail = f"{address} may not be used ({cause}). Check the workers' rights and credentials."
    return InputError("storage_denied", detail)


def full(address: Address) -> InputError:
    detail = f"There is no room to write {address}. Make some, and send the job again."
    return InputError("destination_full", detail)
