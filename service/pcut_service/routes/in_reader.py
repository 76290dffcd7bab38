"""How a route whose cost grows with the data is kept out of the API's own process."""

import inspect
from collections.abc import Awaitable, Callable
from functools import wraps
from typing import Any

from fastapi import Request, Response

from pcut_service.readers.reading import Call
from pcut_service.schemas import Answer
from pcut_service.service import Service, TheService
from pcut_service.unknown_parameters import parameter_warnings


def in_reader(route: Callable[..., Response | Answer]) -> Callable[..., Awaitable[Response]]:
    """The API checks the route's parameters, and a reader runs its body."""

    @wraps(route)
    async def ask(request: Request, service: Service, **arguments: Any) -> Response:
        call = Call(route, arguments, warnings=parameter_warnings(request.scope))
        return await service.readers.run(request, call)

    kind = inspect.Parameter.KEYWORD_ONLY
    signature = inspect.signature(route)
    parameters = [
        inspect.Parameter("request", kind, annotation=Request),
        inspect.Parameter("service", kind, annotation=TheService),
        *(one.replace(kind=kind) for one in signature.parameters.values() if one.name != "reading"),
    ]
    vars(ask)["__signature__"] = signature.replace(parameters=parameters)
    return ask
