"""A library's complaint about a damaged file is the user's to hear, not a fault of the service."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from pcut.errors import InputError
from pcut_tables.base.wording import quote

# How libraries say it, where they do not raise MemoryError.
NO_MEMORY = re.compile(
    r"out of memory|not enough memory|cannot allocate|(?:failed|unable) to allocate|bad_alloc"
    r"|alloc(?:ation)?[ _][^.]{0,40}fail|failed to map segment|(?:launch|start|spawn)[\w ]* thread",
    re.IGNORECASE,
)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Also if it was raised while such an error was being handled."""
    while error is not None:
        if isinstance(error, MemoryError):
            return True
        # A user's cell may say the same, but would be in quotes or in an error of ours.
        if not isinstance(error, InputError) and NO_MEMORY.search(_unquoted(error)):
            return True
        error = error.__context__
    return False


def _unquoted(error: BaseException) -> str:
    return re.sub(r"'.*'|\".*\"", "", str(error)[:500])


@contextmanager
def reading(kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the workbook reader is not an Exception
        if is_out_of_memory(error):
            raise MemoryError from None
        raise InputError(
            "unreadable_file",
            f"The {kind} file is damaged or cut short ({quote(error)}). Save it again; with curl, "
            "send it by --data-binary.",
        ) from None
