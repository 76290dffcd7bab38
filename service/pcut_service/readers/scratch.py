"""Folders for the files that libraries write on their way, such as a workbook's sheets.

A reader holds a lock on its folder. The kernel drops that however the reader ends, so any folder
without one is rubbish, whichever service left it.
"""

import fcntl
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

PREFIX = "pcut-reader-"


def use_own_folder() -> str | None:
    """For all of this process's temporary files. With no room for one, it does without."""
    with suppress(OSError):
        while not _claim(folder := tempfile.mkdtemp(prefix=PREFIX)):
            pass
        tempfile.tempdir = folder
        return folder
    return None


def bytes_in(folder: str) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):  # It has just been removed.
                total += Path(parent, name).stat().st_size
    return total


def _claim(folder: str) -> bool:
    """False if a sweep came between its making and its lock."""
    with suppress(FileNotFoundError):
        fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_EX)
    return Path(folder).exists()


def sweep_folders() -> None:
    with suppress(OSError):
        for folder in Path(tempfile.gettempdir()).glob(f"{PREFIX}*"):
            with suppress(OSError):  # It is in use, or another user's.
                _remove_unlocked(folder)


def _remove_unlocked(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        shutil.rmtree(folder)
    finally:
        os.close(descriptor)
