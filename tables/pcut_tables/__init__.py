"""From a user's file to a feature matrix, and from labels back to the user's terms."""

from typing import TYPE_CHECKING, Any

from pcut.released.pickles import keep_moved_modules
from pcut_tables.released.pickles import MOVED

if TYPE_CHECKING:
    from pcut_tables.transformer import TablePreparer

__all__ = ["TablePreparer"]

keep_moved_modules(MOVED)


def __getattr__(name: str) -> Any:
    # Loading scikit-learn takes a second, which the service need not spend.
    if name == "TablePreparer":
        from pcut_tables.transformer import TablePreparer

        return TablePreparer
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
