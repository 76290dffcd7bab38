"""What surrounds every request: errors as problems, safe headers, a proxy's prefix, HEAD, and
counting."""

import asyncio
import time
from contextlib import suppress
from urllib.parse import urlsplit

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pcut_service.metrics import Metrics
from pcut_service.problems import MEDIA_TYPE, Problem, as_problem
from pcut_service.unknown_parameters import warn_in_headers
from pcut_service.views.spec import FILE_STATUS, FILE_STATUS_HEADER

LINGER_SECONDS = 5
ROUTING_PROBLEMS = {
    404: ("not_found", "There is no such route. /docs lists them."),
    405: ("method_not_allowed", "This route does not take this method. /docs lists those it does."),
}


def problem_response(problem: Problem) -> Response:
    return Response(problem.body(), problem.status, problem.headers, MEDIA_TYPE)


def _route_of(scope: Scope) -> str:
    return getattr(scope.get("route"), "path", "other")


async def _routing_problem(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    code, detail = ROUTING_PROBLEMS.get(error.status_code, ("bad_request", error.detail))
    headers = dict(error.headers or {})
    # The router names only the methods of the first route that has this path.
    if error.status_code == 405:
        methods = request.app.openapi()["paths"].get(_route_of(request.scope), ["get"])
        headers["Allow"] = ", ".join(methods).upper()
    return problem_response(Problem(error.status_code, code, detail, headers))


async def _parameter_problem(request: Request, error: Exception) -> Response:
    """FastAPI's own answer echoes the input, and fails on a NaN."""
    assert isinstance(error, RequestValidationError)
    first = error.errors()[0]
    detail = f"Parameter {first['loc'][1]} is not valid. {first['msg']}."
    return problem_response(Problem(422, "invalid_parameter", detail))


def surround(app: FastAPI, metrics: Metrics) -> None:
    app.add_exception_handler(HTTPException, _routing_problem)
    app.add_exception_handler(RequestValidationError, _parameter_problem)
    app.add_middleware(Surroundings, metrics=metrics)


class Surroundings:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        exchange, started = _Exchange(scope, receive, send, self._metrics), time.perf_counter()
        scope = exchange.scope
        try:
            await self._app(scope, exchange.receive, exchange.send)
        except Exception as error:
            problem = as_problem(error)
            if not exchange.status:
                await problem_response(problem)(scope, exchange.receive, exchange.send)
        finally:
            seconds = time.perf_counter() - started
            self._metrics.observe(exchange.method, _route_of(scope), exchange.status, seconds)


def _as_routed(scope: Scope) -> Scope:
    """HEAD is GET without the body. A path has the prefix, whether or not the proxy took it off."""
    root, path = scope.get("root_path", ""), scope["path"]
    method = "GET" if scope["method"] == "HEAD" else scope["method"]
    has_prefix = f"{path}/".startswith(f"{root}/")
    return {**scope, "method": method, "path": path if has_prefix else root + path}


def _public_location(location: str, root: str) -> str:
    """Without scheme and host, which behind a proxy only the caller knows."""
    parts = urlsplit(location)
    path = parts.path if parts.netloc else root + parts.path
    return f"{path}?{parts.query}" if parts.query else path


class _Exchange:
    def __init__(self, scope: Scope, receive: Receive, send: Send, metrics: Metrics) -> None:
        headers = Headers(scope=scope)
        self._metrics = metrics
        self._receive = receive
        self._send = send
        self._body_is_due = (
            "transfer-encoding" in headers or headers.get("content-length", "0") != "0"
        )
        self._root = scope.get("root_path", "")
        self._marks_files = headers.get(FILE_STATUS_HEADER) == str(FILE_STATUS)
        self.scope, self.method = _as_routed(scope), scope["method"]
        self.status = 0

    async def receive(self) -> Message:
        message = await self._receive()
        self._body_is_due = message.get("more_body", False)
        return message

    async def send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self.status = message["status"]
            headers = MutableHeaders(scope=message)
            if self.status == 200:
                self._metrics.count_prediction(headers)
                warn_in_headers(self.scope, headers)
                if self._marks_files and headers.get("content-type") != "application/json":
                    message["status"] = FILE_STATUS
            headers.setdefault("X-Content-Type-Options", "nosniff")
            headers.setdefault("Cache-Control", "no-store")
            if "location" in headers:
                headers["Location"] = _public_location(headers["location"], self._root)
            if self.method == "HEAD":  # Ended at once, since a stream of events might not be.
                await self._send(message)
                message = {"type": "http.response.body"}
        elif self.method == "HEAD":
            return
        elif self.status >= 400 and self._body_is_due and not message.get("more_body"):
            await self._send({**message, "more_body": True})
            await self._linger()
            message = {"type": "http.response.body"}
        await self._send(message)

    async def _linger(self) -> None:
        """Discards the rest of a refused body. Many clients send it all before they read, and
        would see a broken pipe instead of the reason."""
        with suppress(TimeoutError):
            async with asyncio.timeout(LINGER_SECONDS):
                while self._body_is_due:
                    await self.receive()
