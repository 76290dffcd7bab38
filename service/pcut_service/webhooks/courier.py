"""Makes the calls that are due. It runs in the API's event loop, so it holds no worker.

What is due is kept in Redis, and a call is claimed under a lease. So any API process may make it,
and one that a restart cuts short is made again.
"""

import asyncio
import logging
import random
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import Any

import httpx
from pydantic_core import to_json

from pcut import __version__
from pcut.errors import InputError
from pcut_service.config import Config
from pcut_service.webhooks.body import show_without_table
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
# Calls at once. Each API key has a fixed share, which no other key's hanging calls can take.
MOST_CALLS, MOST_CALLS_OF_A_KEY = 4000, 200


@dataclass(frozen=True)
class Failure:
    reason: str
    is_final: bool = False
    retry_after: float = 0


class Courier:
    def __init__(self, store: Store, config: Config, ask: Callable[..., Awaitable[Any]]) -> None:
        self._store, self._config, self._ask = store, config, ask
        self._owners: dict[asyncio.Task[None], str] = {}  # of the calls under way
        share = MOST_CALLS // max(1, len(config.api_keys))
        self._share = max(1, min(share, MOST_CALLS_OF_A_KEY))
        self._claiming: asyncio.Task[None] | None = None

    def start(self) -> None:
        if self._config.webhook_hosts:
            self._trusted = httpx.create_ssl_context()  # It reads SSL_CERT_FILE and SSL_CERT_DIR.
            # Names are looked up on these threads, of which a silent name server could hold all.
            asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(MOST_CALLS))
            self._claiming = asyncio.create_task(self._run())

    def close(self) -> None:
        for task in filter(None, (self._claiming, *self._owners)):
            task.cancel()

    async def _run(self) -> None:
        claim = self._store.webhooks.claim
        while True:
            under_way = Counter(self._owners.values())
            with suppress(StoreError):  # The caretaker says what is wrong with Redis.
                for owner, job_id in await self._ask(claim, self._share, LEASE_SECONDS, under_way):
                    task = asyncio.create_task(self._deliver(job_id))
                    self._owners[task] = owner
                    task.add_done_callback(self._owners.pop)
            await asyncio.sleep(POLL_SECONDS)

    async def _deliver(self, job_id: str) -> None:
        try:
            job = await self._ask(self._store.jobs.get, job_id)
            # For a job that has gone, or whose call was settled while it stood in line.
            delivery, pause = Delivery("given_up"), 0.0
            if job is not None and job.delivery.status == "pending":
                delivery, pause = after(job.delivery.attempts + 1, await self._call(job))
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

    async def _call(self, job: JobRecord) -> Failure | None:
        try:  # The list may have changed since the job was accepted.
            url = allowed_url(job.description["settings"]["webhook"], self._config.webhook_hosts)
        except InputError:
            return Failure("its host is no longer allowed", is_final=True)
        body = to_json(show_without_table(job))
        key = signing_key(self._config.webhook_secret, job.owner)
        headers = signed_headers(key, f"msg_{job.id}", int(time.time()), body)
        headers["user-agent"] = f"pcut/{__version__}"
        try:
            async with (
                asyncio.timeout(CALL_SECONDS),  # One deadline, which a trickle cannot put off.
                # A client of its own shares no cookies or connections, and takes no proxy.
                httpx.AsyncClient(verify=self._trusted, timeout=None, trust_env=False) as http,
                http.stream("POST", url, content=body, headers=headers) as response,
            ):
                pass  # The answer's body is never read.
        except TimeoutError:
            return Failure(f"no answer in {CALL_SECONDS} s")
        except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
            return Failure(f"no answer ({type(error).__name__})")
        if response.is_success:
            return None
        wait = seconds_asked(response.headers.get("retry-after", ""))
        return Failure(f"answered {response.status_code}", response.status_code == 410, wait)


def seconds_asked(retry_after: str) -> float:
    """The header gives seconds or a date. Anything else asks for no wait."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        date = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return 0
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time()


def after(attempts: int, failure: Failure | None) -> tuple[Delivery, float]:
    """Where a delivery stands after that many calls, and the seconds until the next."""
    if failure is None:
        return Delivery("delivered", attempts), 0
    if failure.is_final or attempts > len(PAUSES):
        return Delivery("given_up", attempts, failure.reason), 0
    # A little at random, so that a receiver that comes back is not met by all calls at once.
    pause = PAUSES[attempts - 1] * random.uniform(1, 1.2)
    return Delivery("pending", attempts, failure.reason), max(pause, min(failure.retry_after, HOUR))
