"""A job's folder of labels, which no reader may see half of.

On a disk the parts are written to a hidden folder beside it, which then takes its place. That
cannot be done in S3, or where the folder is itself a location or a mount. There the parts are
written in place, beside a *guard* that fails every reader of Parquet until they are all there.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

from pcut.errors import InputError
from pcut_tables.lake.addresses import Address, confined
from pcut_tables.lake.disk import Disk
from pcut_tables.lake.s3 import S3
from pcut_tables.lake.storage import Storage

SUCCESS = "_SUCCESS"
GUARD_TEXT = b"PCut is writing this folder. This file is removed when all its parts are here.\n"
SCRATCH = "_pcut-"


def storage_for(address: Address, locations: Sequence[Address]) -> Storage:
    confined(address, locations)
    return S3() if address.scheme == "s3" else Disk(locations)


class Output:
    """Every file's name has the job's id, so none that was there before is ever written."""

    def __init__(self, address: Address, job_id: str, locations: Sequence[Address]) -> None:
        self.address, self._id = address, job_id
        self._storage = storage_for(address, locations)
        self._guard = f"0-unfinished-{job_id}.parquet"  # It is listed before any part.

    @cached_property
    def _folder(self) -> Address:
        """Where the parts are written."""
        if isinstance(self._storage, Disk) and self._storage.can_replace(self.address):
            return self.address.resolved().parent / f".pcut-{self._id}"
        return self.address

    @property
    def _scratch(self) -> Address:
        return self._folder / f"{SCRATCH}{self._id}"

    def check_usable(self) -> None:
        """Before the long work."""
        self._check_empty()
        self.put_note("trial", b"")

    def _check_empty(self) -> None:
        """But for this job's own files."""
        names = self._names(self.address)
        others = [name for name in names if self._id not in name]
        if others and not (others == [SUCCESS] and len(names) > 1):
            raise self._not_empty()

    def _not_empty(self) -> InputError:
        detail = f"{self.address} is not empty, and nothing is ever overwritten. Name a new folder."
        return InputError("destination_not_empty", detail)

    def put_note(self, name: str, content: bytes) -> None:
        """For a later task. The first to be written stays."""
        self._storage.put(self._scratch / name, content, self._scratch)

    def read_note(self, name: str) -> bytes:
        return self._storage.get(self._scratch / name)

    def begin(self) -> None:
        self._check_empty()
        if self._folder == self.address:
            self._storage.put(self.address / self._guard, GUARD_TEXT, self._scratch)

    def write(self, folders: Sequence[str], first_row: int, content: bytes) -> None:
        name = "/".join([*folders, f"part-{first_row:012}-{self._id}.parquet"])
        self._storage.put(self._folder / name, content, self._scratch)

    def publish(self, n_parts: int) -> None:
        """Safe to repeat."""
        self._check_empty()
        storage, folder = self._storage, self._folder
        if folder != self.address and self._parts(self.address):
            return
        if len(self._parts(folder)) != n_parts:
            detail = f"Some unfinished labels for {self.address} were removed. Send the job again."
            raise InputError("destination_changed", detail)
        storage.remove(folder, [self._guard])  # First, so that _SUCCESS is never beside it.
        storage.put(folder / SUCCESS, b"", self._scratch)
        self._remove_folder(self._scratch)
        if folder != self.address:
            assert isinstance(storage, Disk)
            if not storage.replace(self.address, folder.name):
                raise self._not_empty()

    def clean(self, keeps_parts: bool) -> None:
        """Removes all that the job has written, or all but its finished parts."""
        storage, address = self._storage, self.address
        names, scratch = self._names(address), address / f"{SCRATCH}{self._id}"
        if parts := [] if keeps_parts else self._parts(address):
            with suppress(InputError):  # It may be full.
                storage.put(address / self._guard, GUARD_TEXT, scratch)
            is_alone = set(names) - {*parts, self._guard} == {SUCCESS}
            storage.remove(address, [*[SUCCESS] * is_alone, *parts])
        if parts or self._guard in names:
            storage.remove(address, [self._guard])
        self._remove_folder(scratch)
        if self._folder != address:
            self._remove_folder(self._folder)

    def _names(self, folder: Address) -> list[str]:
        """Without any job's notes. Those of one that was just cancelled may still be there."""
        names = [file.name for file in self._storage.files(folder)]
        return [name for name in names if not name.startswith(SCRATCH)]

    def _parts(self, folder: Address) -> list[str]:
        return [one for one in self._names(folder) if self._id in one and one != self._guard]

    def _remove_folder(self, folder: Address) -> None:
        if isinstance(self._storage, Disk):
            self._storage.remove_tree(folder)
        else:
            self._storage.remove(folder, [file.name for file in self._storage.files(folder)])
