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
from pcut_tables.job.submission import sample_notices


def in_reader(route: Callable[..., Response | Answer]) -> Callable[..., Awaitable[Response]]:
    """The API checks the route's parameters, and a reader runs its body."""

    @wraps(route)
    async def ask(request: Request, service: Service, **arguments: Any) -> Response:
        choice = arguments.get("choice")
        sampled = sample_notices(choice.job.description["dataset"]) if choice else []
        call = Call(route, arguments, warnings=(*sampled, *parameter_warnings(request.scope)))
        response = await service.readers.run(request, call)
        for notice in sampled:  # A file has no room for it.
            response.headers.append("PCut-Warnings", notice.code)
        return response

    kind = inspect.Parameter.KEYWORD_ONLY
    signature = inspect.signature(route)
    parameters = [
        inspect.Parameter("request", kind, annotation=Request),
        inspect.Parameter("service", kind, annotation=TheService),
        *(one.replace(kind=kind) for one in signature.parameters.values() if one.name != "reading"),
    ]
    vars(ask)["__signature__"] = signature.replace(parameters=parameters)
    return ask
