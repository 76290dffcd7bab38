"""Makes the calls that are due. It runs in the API's event loop, so it holds no worker or thread.

What is due is kept in Redis, and a call is claimed under a lease. So any API process may make it,
and one that a restart cuts short is made again.
"""

import asyncio
import logging
import random
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import httpx

from pcut import __version__
from pcut.errors import InputError
from pcut_service.config import Config
from pcut_service.views.job import encode_json, show_job
from pcut_service.webhooks.rules import allowed_url, signed_headers, signing_key
from pcut_store.connection import StoreError
from pcut_store.logs import describe_fault
from pcut_store.record import Delivery, JobRecord, NewerFormat
from pcut_store.store import Store

log = logging.getLogger("pcut.service")
HOUR = 3600
PAUSES = (1, 5, 15, 60, 300, 1800, *(HOUR * hours for hours in (2, 5, 10, 14, 20, 24)))
CALL_SECONDS, LEASE_SECONDS = 15, 20
POLL_SECONDS = 0.25
MOST_CALLS = 200


@dataclass(frozen=True)
class Failure:
    reason: str
    is_final: bool = False
    retry_after: int = 0


class Courier:
    def __init__(self, store: Store, config: Config, ask: Callable[..., Awaitable[Any]]) -> None:
        self._store, self._config, self._ask = store, config, ask
        self._tasks: set[asyncio.Task[None]] = set()

    def start(self) -> None:
        if self._config.webhook_hosts:
            self._tasks.add(asyncio.create_task(self._run()))

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()

    async def _run(self) -> None:
        async with httpx.AsyncClient(
            headers={"user-agent": f"pcut/{__version__}"},
            follow_redirects=False,
            timeout=None,  # The whole call has one deadline, which a trickle cannot put off.
            limits=httpx.Limits(max_connections=None, max_keepalive_connections=0),
            trust_env=False,
        ) as http:
            while True:
                room = MOST_CALLS + 1 - len(self._tasks)
                try:
                    due = await self._ask(self._store.webhooks.claim, room, LEASE_SECONDS)
                except StoreError:  # The caretaker says what is wrong with Redis.
                    due = []
                for job_id in due:
                    self._tasks.add(task := asyncio.create_task(self._deliver(http, job_id)))
                    task.add_done_callback(self._tasks.discard)
                await asyncio.sleep(POLL_SECONDS)

    async def _deliver(self, http: httpx.AsyncClient, job_id: str) -> None:
        try:
            job = await self._ask(self._store.jobs.get, job_id)
            delivery, pause = Delivery("given_up"), 0.0  # For a job that has expired.
            if job is not None:
                delivery, pause = after(job.delivery.attempts + 1, await self._call(http, job))
                log.info("job=%s webhook %s", job_id, delivery.last_error or delivery.status)
            await self._settle(job_id, delivery, pause)
        except (StoreError, NewerFormat):
            pass  # The lease runs out, and the call is made again.
        except Exception as error:
            log.error("job=%s webhook %s", job_id, describe_fault(error))

    async def _settle(self, job_id: str, delivery: Delivery, pause: float) -> None:
        """Waits out a failover, so that a call that was answered is not made again."""
        deadline = time.monotonic() + LEASE_SECONDS
        while time.monotonic() < deadline:
            with suppress(StoreError):
                await self._ask(self._store.webhooks.settle, job_id, delivery, pause)
                return
            await asyncio.sleep(POLL_SECONDS)

    async def _call(self, http: httpx.AsyncClient, job: JobRecord) -> Failure | None:
        try:  # The list may have changed since the job was accepted.
            url = allowed_url(job.description["settings"]["webhook"], self._config.webhook_hosts)
        except InputError:
            return Failure("its host is no longer allowed", is_final=True)
        body = encode_json(show_job(job) | {"webhook": None})
        key = signing_key(self._config.webhook_secret)
        headers = signed_headers(key, f"msg_{job.id}", int(time.time()), body)
        # Built apart from the client, which would send one receiver's cookies along.
        request = httpx.Request("POST", url, content=body, headers={**http.headers, **headers})
        try:
            async with asyncio.timeout(CALL_SECONDS):
                response = await http.send(request, stream=True)
                await response.aclose()  # Its body is never read.
        except TimeoutError:
            return Failure(f"no answer in {CALL_SECONDS} s")
        except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
            return Failure(f"no answer ({type(error).__name__})")
        if response.is_success:
            return None
        asked = response.headers.get("retry-after", "")
        wait = int(asked) if asked.isdecimal() and len(asked) < 10 else 0
        return Failure(f"answered {response.status_code}", response.status_code == 410, wait)


def after(attempts: int, failure: Failure | None) -> tuple[Delivery, float]:
    """Where a delivery stands after that many calls, and the seconds until the next."""
    if failure is None:
        return Delivery("delivered", attempts), 0
    if failure.is_final or attempts > len(PAUSES):
        return Delivery("given_up", attempts, failure.reason), 0
    # A little at random, so that a receiver that comes back is not met by all calls at once.
    pause = PAUSES[attempts - 1] * random.uniform(1, 1.2)
    return Delivery("pending", attempts, failure.reason), max(pause, min(failure.retry_after, HOUR))
