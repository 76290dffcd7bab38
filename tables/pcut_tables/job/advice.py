"""A notice as a job shows it: with its remedy fitted to the job's columns and settings."""

from collections.abc import Mapping
from typing import Any

from pcut.released.notices import upgraded_notice


def advise(
    notice: dict[str, Any], dataset: Mapping[str, Any], settings: Mapping[str, Any]
) -> dict[str, Any]:
    """`notice` is as it is stored. A list in its remedy gains what the job's setting holds."""
    columns = dataset["columns"]
    notice = upgraded_notice(notice, [column["name"] for column in columns])
    if not (remedy := notice["remedy"]):
        return notice
    n_used = sum(column["used"] for column in columns)
    # Leaving out much of the table is no remedy.
    has_genes = any(column.get("role") == "matrix" for column in columns)  # They count as one.
    if not has_genes and len(remedy["settings"].get("exclude", [])) > max(n_used // 4, n_used > 1):
        return notice | {"remedy": None}
    changes = {
        name: [*(settings.get(name) or []), *value] if isinstance(value, list) else value
        for name, value in remedy["settings"].items()
    }
    return notice | {"remedy": remedy | {"settings": changes}}
