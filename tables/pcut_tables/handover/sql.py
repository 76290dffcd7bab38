"""Pieces of SQL that SQLite and DuckDB read alike. A user's text is always quoted."""

from collections.abc import Iterable


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return repr(value)
    return "'" + str(value).replace("'", "''") + "'"


def among(expression: str, values: Iterable[str]) -> str:
    listed = [literal(value) for value in values]
    return (
        f"{expression} = {listed[0]}"
        if len(listed) == 1
        else f"{expression} IN ({', '.join(listed)})"
    )


def as_text(expression: str) -> str:
    return f"CAST({expression} AS VARCHAR)"


def any_of(tests: list[str]) -> str:
    return tests[0] if len(tests) == 1 else f"({' OR '.join(tests)})"
