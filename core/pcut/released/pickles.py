"""A pickle names the module of each class. Those of earlier releases have moved since."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

MOVED = {
    "pcut.problem": "pcut.pipeline.problem",
    "pcut.selection": "pcut.pipeline.selection",
    "pcut.job.selection": "pcut.pipeline.selection",
    "pcut.readout.result": "pcut.result",
    "pcut.pipeline.result": "pcut.result",
    "pcut.cluster.evidence": "pcut.evidence.verdicts",
    **{f"pcut.space.{name}": "pcut.released.steps" for name in ("codes", "counts", "grain")},
    "pcut.preprocessing.released": "pcut.released.steps",
} | {
    f"pcut.space.{name}": f"pcut.preprocessing.{name}"
    for name in ("globe", "preparation", "scaling", "tails")
}


class _MovedModule(ModuleType):
    """Loads nothing until a name is asked of it, so that `import pcut` stays quick."""

    _place: str

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(import_module(self._place), name)


def keep_moved_modules(moved: dict[str, str] = MOVED) -> None:
    for name, place in moved.items():
        sys.modules[name] = module = _MovedModule(name)
        module._place = place
