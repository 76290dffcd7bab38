"""The embedded Redis-compatible server: its folder, its private socket and its command line."""

import fcntl
import hashlib
import os
import shutil
import stat
import time
from contextlib import suppress
from pathlib import Path
from typing import IO
from urllib.parse import quote

from pcut_store.connection import StoreError, connect
from pcut_store.program import choose_program
from pcut_store.room import SPARE_DISK_BYTES

# A Unix socket's path holds 104 bytes on macOS and 108 on Linux.
MAX_SOCKET_PATH = 100
ORPHAN_SECONDS = 30
# Runs before each start. A rewrite that was cut short, or a snapshot that someone asked for, leaves
# a copy of the data, which Redis neither reads nor removes.
CLEAN_AND_RUN = 'command -p rm -f "$0"/temp-* "$0"/dump.rdb; exec "$@"'


class FolderError(Exception):
    """The data folder cannot be used. The message is one line for the operator."""


def _try_lock(file: IO[str]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _socket_path(folder: Path) -> Path:
    path = folder / "redis.sock"
    if len(os.fsencode(path)) <= MAX_SOCKET_PATH:
        return path
    # Not the configured temporary folder, whose path may be just as long.
    private = Path(f"/tmp/pcut-{os.getuid()}")
    private.mkdir(mode=0o700, exist_ok=True)
    status = private.lstat()
    if status.st_uid != os.getuid() or status.st_mode != stat.S_IFDIR | 0o700:
        raise FolderError(f"{private} is not private. Remove it, or choose a shorter --data-dir.")
    return private / f"{hashlib.sha256(os.fsencode(folder)).hexdigest()[:16]}.sock"


def socket_url(folder: Path) -> str:
    return f"unix://{quote(os.fsencode(_socket_path(folder)))}"


class EmbeddedRedis:
    """Holds the data folder until it is closed, or this process dies."""

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self.folder = folder.expanduser().resolve()
        self.log_path = self.folder / "redis" / "redis.log"
        self._max_bytes = max_bytes
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.log_path.parent.mkdir(mode=0o700, exist_ok=True)
            self._folder_lock = (self.folder / "serve.lock").open("w")
            # The server inherits this lock, so it shows whether an earlier one is still writing.
            self.server_lock = (self.folder / "redis.lock").open("w")
            self._socket = _socket_path(self.folder)
        except OSError as error:
            raise FolderError(f"Cannot use the data folder {folder}: {error.strerror}.") from None
        if not _try_lock(self._folder_lock):
            raise FolderError(
                f"The data folder {folder} is in use by another pcut serve. "
                "Stop it, or choose another --data-dir."
            )
        self.url = socket_url(self.folder)
        self._stop_orphan()
        self._program = choose_program(self.log_path.parent)

    def _stop_orphan(self) -> None:
        deadline = time.monotonic() + ORPHAN_SECONDS
        while not _try_lock(self.server_lock):
            if time.monotonic() > deadline:
                raise FolderError(f"An earlier Redis server still holds {self.folder}. Stop it.")
            with suppress(StoreError):
                connect(self.url).shutdown()
            time.sleep(0.05)

    def command(self) -> list[str]:
        options = {
            "port": 0,
            "unixsocket": self._socket,
            "unixsocketperm": 600,
            "dir": self.log_path.parent,
            "logfile": self.log_path,
            "loglevel": "warning",
            # Every write is synced before it is answered, which is what a 202 promises.
            "appendonly": "yes",
            "appendfsync": "always",
            # The API says when: Redis would go by the log's growth, not by what has been deleted.
            "auto-aof-rewrite-percentage": 0,
            "save": "",
            # Arrays of floats do not compress, and trying makes a rewrite several times slower.
            "rdbcompression": "no",
            "maxmemory": self._max_bytes,
            "maxmemory-policy": "noeviction",
        }
        flags = [part for name, value in options.items() for part in (f"--{name}", str(value))]
        return ["/bin/sh", "-c", CLEAN_AND_RUN, str(self.log_path.parent), self._program, *flags]

    def explain_exit(self) -> str:
        """On a full disk, the server cannot even write its reason."""
        with suppress(OSError):
            if shutil.disk_usage(self.log_path.parent).free < SPARE_DISK_BYTES:
                return f"The disk that holds {self.folder} is full. Free some space on it."
        return f"Its reason is in {self.log_path}."

    def close(self) -> None:
        self.server_lock.close()
        self._folder_lock.close()
