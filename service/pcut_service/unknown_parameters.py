"""A GET with a parameter that its route does not take is answered all the same, with a warning."""

import difflib
import json
from collections.abc import Callable
from dataclasses import asdict
from functools import cached_property
from typing import Any
from urllib.parse import quote

from starlette.datastructures import MutableHeaders, QueryParams
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pcut.errors import Notice
from pcut_service.views.job import encode_json
from pcut_tables.base.settings import OTHER_NAMES

MOST_NAMED, MOST_LETTERS = 5, 60


class UnknownParameters:
    def __init__(self, app: ASGIApp, spec: Callable[[], dict[str, Any]]) -> None:
        self._app, self._spec = app, spec

    @cached_property
    def _taken(self) -> dict[str, list[str]]:
        """The query's parameters, for each route that gives data."""
        return {
            path: [one["name"] for one in get.get("parameters", []) if one["in"] == "query"]
            for path, operations in self._spec()["paths"].items()
            if (get := operations.get("get")) and "security" in get
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] != "GET" or not scope["query_string"]:
            await self._app(scope, receive, send)
            return
        held: list[tuple[Message, Notice]] = []

        async def send_with_warning(message: Message) -> None:
            if message["type"] == "http.response.start" and message["status"] == 200:
                headers = MutableHeaders(scope=message)
                notice = self._warn(scope, headers)
                if notice and headers.get("content-type") == "application/json":
                    held.append((message, notice))  # Until its new length is known.
                    return
            elif held:
                start, notice = held.pop()
                body = _with_warning(message["body"], notice, message.get("more_body", False))
                headers, more = MutableHeaders(scope=start), len(body) - len(message["body"])
                headers["content-length"] = str(int(headers["content-length"]) + more)
                message = {**message, "body": body}
                await send(start)
            await send(message)

        await self._app(scope, receive, send_with_warning)

    def _warn(self, scope: Scope, headers: MutableHeaders) -> Notice | None:
        if (taken := self._taken.get(getattr(scope.get("route"), "path", ""))) is None:
            return None
        given = QueryParams(scope["query_string"])
        if not (unknown := [name[:MOST_LETTERS] for name in given if name not in taken]):
            return None
        named = unknown[:MOST_NAMED]
        codes = [*headers.getlist("pcut-warnings"), "unknown_parameter"]
        headers["PCut-Warnings"] = ", ".join(codes)
        headers["PCut-Unknown-Parameters"] = ", ".join(quote(name, safe="") for name in named)
        near = difflib.get_close_matches(OTHER_NAMES.get(named[0], named[0]), taken, n=1)
        summary = f"This route takes no parameter {' or '.join(map(repr, named))}, and ignored it."
        return Notice.warning(
            "unknown_parameter", summary, f"Did you mean {near[0]}?" if near else ""
        )


def _with_warning(body: bytes, notice: Notice, is_partial: bool) -> bytes:
    if not body.startswith(b'{"'):
        return body
    if is_partial:  # So long an answer has only rows or labels, and no warnings of its own.
        return b'{"warnings":%b,%b' % (encode_json([asdict(notice)]), body[1:])
    if b'"warnings":' not in body:  # Millions of labels need not be parsed.
        return b'%b,"warnings":%b}' % (body.rstrip()[:-1], encode_json([asdict(notice)]))
    answer = json.loads(body)
    return encode_json(answer | {"warnings": [*answer.get("warnings", []), asdict(notice)]})
