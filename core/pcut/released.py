"""Open what earlier releases wrote."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# A pickle names each class by its module: here is where those of release 0.1 live now.
MOVED_MODULES = {
    "pcut.problem": "pcut.job.problem",
    "pcut.result": "pcut.readout.result",
    "pcut.selection": "pcut.job.selection",
}


class _MovedModule(ModuleType):
    """Loads nothing until a name is asked of it, so that `import pcut` stays quick."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(import_module(MOVED_MODULES[self.__name__]), name)


def keep_moved_modules() -> None:
    for name in MOVED_MODULES:
        sys.modules[name] = _MovedModule(name)
