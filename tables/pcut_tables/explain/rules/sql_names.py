"""What a database calls each column of the user's file, which need not be what the job calls it."""

from collections import Counter
from collections.abc import Mapping
from typing import Any


def column_names(head: Mapping[str, Any], dialect: str) -> dict[str, str]:
    """By the job's name. `head` is that of the job's `Source`.

    A name is the header as it was typed. Most databases ignore case, so a header that repeats
    an earlier one in that sense is numbered, lest it be taken for the earlier column.
    """
    names, n_earlier = {}, Counter[str]()
    header = head.get("typed_header") or head["header"] or head["names"]
    for name, typed in zip(head["names"], header, strict=False):
        held = typed if typed.strip() else name
        if dialect == "duckdb" and head["format"] == "csv":  # Its reader trims the names.
            held = held.strip()
        elif dialect == "mysql":  # It allows no space at the end of a name.
            held = held.rstrip()
        key = held if dialect in ("postgres", "snowflake") else held.lower()
        mark = "_" if dialect == "duckdb" else "."  # The dot is pandas' way.
        names[name] = f"{held}{mark}{n_earlier[key]}" if n_earlier[key] else held
        n_earlier[key] += 1
    return names
