"""A job's documents, as today's code would have written them."""

from typing import Any

from pcut.released.notices import upgraded_notice


def upgraded(name: str, document: dict[str, Any]) -> dict[str, Any]:
    """A job's document as today's code would have written it. Its arrays need no change."""
    if name == "problem" and "mode" not in document:
        document = {"n_sampled": document.get("n_nodes"), "mode": _mode(document)} | document
    if name == "problem" and "scouts" in document:
        document = document | {"adds_remote": document["scouts"]}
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
