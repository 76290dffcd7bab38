"""Files on a disk that all workers share."""

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

import pyarrow as pa

from pcut.errors import InputError
from pcut_tables.lake.addresses import Address, confined
from pcut_tables.lake.storage import File, Outage, changed, denied, full

# Passing through a folder needs no right to list it, where the system can tell the two apart.
THROUGH = getattr(os, "O_PATH", os.O_RDONLY) | os.O_DIRECTORY | os.O_NOFOLLOW
PASSING = (errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.ENOTCONN, errno.EHOSTDOWN)


class Disk:
    """A path is first resolved and checked. It is then walked again without following any link,
    so one that is put in its way meanwhile leads nowhere."""

    def __init__(self, locations: Sequence[Address]) -> None:
        self._locations = locations

    def files(self, address: Address) -> list[File]:
        return sorted(self._walk(address, "", frozenset()), key=lambda file: file.name)

    def _walk(self, address: Address, name: str, above: frozenset[Address]) -> list[File]:
        real = confined(address, self._locations)
        with _explained(address), suppress(FileNotFoundError), self._folder(real.parent) as parent:
            facts = os.stat(real.name or ".", dir_fd=parent, follow_symlinks=False)
            if stat.S_ISREG(facts.st_mode):
                return [File(name, facts.st_size, _version(facts))]
            if not stat.S_ISDIR(facts.st_mode) or real in above:
                return []
            with self._opened(real, os.O_DIRECTORY) as folder, os.scandir(folder) as entries:
                inside = [(one.name, one.is_symlink()) for one in entries]
            return [
                file
                for one, is_link in inside
                if not (is_link and File(one, 0, "").is_hidden)
                for file in self._walk(address / one, f"{name}/{one}".lstrip("/"), above | {real})
            ]
        return []

    @contextmanager
    def open(self, address: Address, file: File) -> Iterator[pa.NativeFile]:
        with _explained(address), self._opened(confined(address, self._locations)) as descriptor:

            def check() -> None:
                if _version(os.fstat(descriptor)) != file.version:
                    raise changed(address)

            check()
            try:
                with pa.OSFile(os.dup(descriptor)) as opened:
                    yield opened
            finally:  # A file that is being rewritten would otherwise pass for a damaged one.
                check()

    def get(self, address: Address) -> bytes:
        with _explained(address), self._opened(confined(address, self._locations)) as descriptor:
            return bytes(pa.OSFile(os.dup(descriptor)).read())

    def put(self, address: Address, content: bytes, scratch: Address) -> None:
        real, draft = confined(address, self._locations), f"{secrets.token_hex(8)}.tmp"
        scratch = confined(scratch, self._locations)
        with _explained(address), self._folder(scratch, makes=True) as drafts:
            created = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666, dir_fd=drafts)
            with os.fdopen(created, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(created)
            with self._folder(real.parent, makes=True) as folder:
                if not os.access(real.name, os.F_OK, dir_fd=folder):
                    os.rename(draft, real.name, src_dir_fd=drafts, dst_dir_fd=folder)

    def remove(self, folder: Address, names: list[str]) -> None:
        top = confined(folder, self._locations)
        for path in (top / name for name in names):
            with _explained(folder), suppress(FileNotFoundError), self._folder(path.parent) as at:
                os.unlink(path.name, dir_fd=at)
            while (path := path.parent) != top and self._remove_empty(path):
                pass

    def remove_tree(self, address: Address) -> None:
        """It follows no link."""
        real = confined(address.parent, self._locations)
        with (
            _explained(address),
            suppress(FileNotFoundError, NotADirectoryError),
            self._folder(real) as parent,
        ):
            shutil.rmtree(address.name, dir_fd=parent)

    def _remove_empty(self, real: Address) -> bool:
        with suppress(OSError), self._folder(real.parent) as parent:
            os.rmdir(real.name, dir_fd=parent)
            return True
        return False

    def can_replace(self, address: Address) -> bool:
        """Whether a folder that is made beside this one can later take its place."""
        real = confined(address, self._locations)
        path, parent = "/" + "/".join(real.path), "/" + "/".join(real.parent.path)
        is_inside = any(real.parent.is_under(one.resolved()) for one in self._locations)
        may_write = os.access(parent, os.W_OK) or not os.access(parent, os.F_OK)
        return is_inside and may_write and not os.path.ismount(path)

    def replace(self, address: Address, beside: str) -> bool:
        """At one stroke, by the folder of that name beside it. False unless it is empty or new."""
        real = confined(address, self._locations)
        with _explained(address), self._folder(real.parent) as parent:
            with suppress(FileNotFoundError, PermissionError):
                old = os.stat(real.name, dir_fd=parent, follow_symlinks=False)
                with self._opened(real.parent / beside, os.O_DIRECTORY) as new:
                    os.fchmod(new, stat.S_IMODE(old.st_mode))
                    os.fchown(new, old.st_uid, old.st_gid)
            try:
                os.rename(beside, real.name, src_dir_fd=parent, dst_dir_fd=parent)
            except OSError as error:
                if error.errno in (errno.ENOTEMPTY, errno.EEXIST, errno.ENOTDIR):
                    return False
                raise
        return True

    @contextmanager
    def _folder(self, real: Address, makes: bool = False) -> Iterator[int]:
        with ExitStack() as opened:
            opened.callback(os.close, folder := os.open("/", THROUGH))
            for depth, name in enumerate(real.path, 1):
                if makes and not os.access(name, os.F_OK, dir_fd=folder):
                    confined(Address("file", real.path[:depth]), self._locations)
                    with suppress(FileExistsError):
                        os.mkdir(name, dir_fd=folder)
                opened.callback(os.close, folder := os.open(name, THROUGH, dir_fd=folder))
            yield folder

    @contextmanager
    def _opened(self, real: Address, flags: int = 0) -> Iterator[int]:
        with self._folder(real.parent) as folder:
            flags |= os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK  # A pipe would wait for ever.
            descriptor = os.open(real.name or ".", flags, dir_fd=folder)
        try:
            yield descriptor
        finally:
            os.close(descriptor)


def _version(facts: os.stat_result) -> str:
    """Not the inode, which some shared file systems number anew on each host."""
    return f"{facts.st_size}-{facts.st_mtime_ns}-{facts.st_ctime_ns}"


@contextmanager
def _explained(address: Address) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise _explanation(address, error) from None


def _explanation(address: Address, error: OSError) -> InputError:
    cause = os.strerror(error.errno or errno.EIO).lower()
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return full(address)
    if error.errno == errno.ENOENT:
        return changed(address)
    return Outage(address, cause) if error.errno in PASSING else denied(address, cause)
