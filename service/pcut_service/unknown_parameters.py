"""A GET with a parameter that its route does not take is answered all the same, with a warning."""

import difflib
from functools import cache
from urllib.parse import quote

from fastapi import FastAPI
from starlette.datastructures import MutableHeaders, QueryParams
from starlette.types import Scope

from pcut.errors import Notice
from pcut_tables.base.settings import OTHER_NAMES

CODE, MOST_NAMED, MOST_LETTERS = "unknown_parameter", 5, 60


def parameter_warnings(scope: Scope) -> tuple[Notice, ...]:
    """For a JSON answer."""
    if not (named := _unknown(scope)):
        return ()
    taken = _taken(scope["app"])[scope["route"].path]
    near = difflib.get_close_matches(OTHER_NAMES.get(named[0], named[0]), taken, n=1)
    summary = f"This route takes no parameter {' or '.join(map(repr, named))}, and ignored it."
    return (Notice.warning(CODE, summary, f"Did you mean {near[0]}?" if near else ""),)


def warn_in_headers(scope: Scope, headers: MutableHeaders) -> None:
    if named := _unknown(scope):
        headers["PCut-Warnings"] = ", ".join([*headers.getlist("pcut-warnings"), CODE])
        headers["PCut-Unknown-Parameters"] = ", ".join(quote(name, safe="") for name in named)


def _unknown(scope: Scope) -> list[str]:
    if scope["method"] != "GET" or not scope["query_string"]:
        return []
    if (taken := _taken(scope["app"]).get(getattr(scope.get("route"), "path", ""))) is None:
        return []
    given = QueryParams(scope["query_string"])
    return [name[:MOST_LETTERS] for name in given if name not in taken][:MOST_NAMED]


@cache
def _taken(app: FastAPI) -> dict[str, list[str]]:
    """The query's parameters, for each route that gives data."""
    return {
        path: [one["name"] for one in get.get("parameters", []) if one["in"] == "query"]
        for path, operations in app.openapi()["paths"].items()
        if (get := operations.get("get")) and "security" in get
    }
