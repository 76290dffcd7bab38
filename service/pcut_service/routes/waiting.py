"""`Prefer: wait`."""

import asyncio
import re
from contextlib import aclosing, suppress
from typing import Annotated

from fastapi import Depends, Header, Request

from pcut_service.service import Service

MAX_WAIT_SECONDS = 3600
WAIT = re.compile(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', re.IGNORECASE)


async def _seconds(
    request: Request,
    prefer: Annotated[
        str | None,
        Header(
            description="`wait=SECONDS` holds the answer until the job ends or the time is up.",
            examples=["wait=30"],
        ),
    ] = None,
) -> float:
    """As RFC 7240 asks, a preference that is not understood is ignored."""
    found = WAIT.search(",".join(request.headers.getlist("prefer")))
    return min(float(found[1]), MAX_WAIT_SECONDS) if found else 0


WaitSeconds = Annotated[float, Depends(_seconds)]


async def wait_for_end(service: Service, request: Request, job_id: str, seconds: float) -> None:
    """Also returns if the job is deleted, the client leaves or the service is stopping."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds), aclosing(service.changes.follow(job_id)) as updates:
            async for _ in updates:
                if await request.is_disconnected():
                    return
