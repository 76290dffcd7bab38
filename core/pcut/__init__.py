"""Clustering for data whose groups differ greatly in size."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pcut.released.pickles import keep_moved_modules

if TYPE_CHECKING:
    from pcut.estimator import PCut, PCutClassifier, PCutWarning

__version__ = "0.4.0"
__all__ = ["PCut", "PCutClassifier", "PCutWarning"]

keep_moved_modules()


def __getattr__(name: str) -> Any:
    # Loading scikit-learn takes a second, which the command line and the workers need not spend.
    if name in __all__:
        return getattr(import_module("pcut.estimator"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
