"""The flags of `pcut run` that name the clusters, and write their rules and a report."""

import json
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


class Dialect(StrEnum):
    ansi = "ansi"
    sqlite = "sqlite"
    duckdb = "duckdb"
    postgres = "postgres"
    mysql = "mysql"
    bigquery = "bigquery"
    snowflake = "snowflake"


@dataclass(frozen=True)
class Handover:
    names: dict[str, str] = field(default_factory=dict)  # by label
    amounts: list[str] = field(default_factory=list)  # the columns that the report totals
    rules_as_json: bool = False
    dialect: Dialect | None = None

    def rules_file(self, rules: dict[str, Any]) -> bytes:
        return (json.dumps(rules) if self.rules_as_json else rules["sql"]).encode()


def rules_notes(rules: dict[str, Any] | None) -> list[dict[str, Any]]:
    """SQL has no place for how well it does, so that is said beside the job's warnings."""
    if rules is None or rules["agreement"] is None:
        return []
    detail = (
        f"The {len(rules['rules']):,} rules agree with {rules['agreement']:.0%} of the labels, on "
        f"{rules['n_held_out']:,} rows that did not shape them."
    )
    return [{"level": "note", "detail": detail}, *rules["warnings"]]
