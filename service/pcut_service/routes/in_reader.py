"""How a route whose cost grows with the data is kept out of the API's own process."""

import inspect
from collections.abc import Awaitable, Callable
from functools import wraps
from typing import Any

from fastapi import Request, Response

from pcut_service.readers.reading import Call
from pcut_service.service import Service, TheService


def in_reader(route: Callable[..., Response]) -> Callable[..., Awaitable[Response]]:
    """The API checks the route's parameters, and a reader runs its body."""

    @wraps(route)
    async def ask(request: Request, service: Service, **arguments: Any) -> Response:
        return await service.readers.run(request, Call(route, arguments))

    kind = inspect.Parameter.KEYWORD_ONLY
    own = inspect.signature(route).parameters.values()
    parameters = [
        inspect.Parameter("request", kind, annotation=Request),
        inspect.Parameter("service", kind, annotation=TheService),
        *(one.replace(kind=kind) for one in own if one.name != "reading"),
    ]
    vars(ask)["__signature__"] = inspect.Signature(parameters, return_annotation=Response)
    return ask
