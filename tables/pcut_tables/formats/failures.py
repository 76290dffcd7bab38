"""A library's complaint about a damaged file is the user's to hear, not a fault of the service."""

from collections.abc import Iterator
from contextlib import contextmanager

from pcut.errors import InputError
from pcut_tables.wording import quote


@contextmanager
def reading(kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the workbook reader is not an Exception
        raise InputError(
            "unreadable_file",
            f"The {kind} file is damaged or cut short ({quote(error)}). Save it again; with curl, "
            "send it by --data-binary.",
        ) from None
