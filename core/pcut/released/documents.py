"""Open what earlier releases wrote."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

from pcut.released.notices import upgraded_notice

# Pickles and programs name modules: here is where those of earlier releases live now.
MOVED_MODULES = {
    "pcut.plan": "pcut.pipeline.plan",
    "pcut.problem": "pcut.pipeline.problem",
    "pcut.result": "pcut.pipeline.result",
    "pcut.selection": "pcut.pipeline.selection",
    "pcut.tasks": "pcut.pipeline.tasks",
    "pcut.job.selection": "pcut.pipeline.selection",
    "pcut.readout.result": "pcut.pipeline.result",
    **{
        f"pcut.space.{name}": "pcut.preprocessing.released" for name in ("codes", "counts", "grain")
    },
} | {
    f"pcut.space.{name}": f"pcut.preprocessing.{name}"
    for name in ("globe", "preparation", "scaling", "tails")
}


class _MovedModule(ModuleType):
    """Loads nothing until a name is asked of it, so that `import pcut` stays quick."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(import_module(MOVED_MODULES[self.__name__]), name)


def upgraded(name: str, document: dict[str, Any]) -> dict[str, Any]:
    """A job's document as today's code would have written it. Its arrays need no change."""
    if name == "problem" and "mode" not in document:
        document = {"n_sampled": document.get("n_nodes"), "mode": _mode(document)} | document
    if name == "result":
        document = {"has_tree": False} | document
    if name == "counts" and (failure := document.get("failure")):
        detail = f"The number of clusters could not be chosen ({failure}), so 2 were made."
        document = document | {"notices": [{"code": "count_not_chosen", "detail": detail}]}
    if "notices" in document:
        return document | {"notices": [upgraded_notice(one) for one in document["notices"]]}
    return document


def _mode(facts: dict[str, Any]) -> str:
    """Formats 1 and 2 named no mode. Format 1 swept for candidates even when K was unknown."""
    options = facts["options"]
    if options.get("input") == "edges":
        return "communities" if options["method"] == "sc" else "spread_on_graph"
    if options["method"] != "sc":
        return "spread"
    if options["preset"] == "paper":
        return "paper"
    return "partition" if facts["batches"] else "discover"


def keep_moved_modules() -> None:
    for name in MOVED_MODULES:
        sys.modules[name] = _MovedModule(name)
