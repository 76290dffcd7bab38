"""Following jobs as they change. Waiting requests hold no thread, and those that wait on the same
job share each read of its progress."""

import asyncio
import threading
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field

from pcut_store.connection import StoreError
from pcut_store.record import Progress
from pcut_store.store import Store

# Announcements are missed while Redis restarts, so each job is also read this often.
RECHECK_SECONDS = 1
# Instead, for a Redis user who has no channels.
POLL_SECONDS = 0.1


@dataclass
class _Watch:
    progress: Progress | None = None
    is_over: bool = False  # the job has ended or gone, or the service is stopping
    announced: asyncio.Event = field(default_factory=asyncio.Event)
    followers: set[asyncio.Event] = field(default_factory=set)
    task: asyncio.Task[None] | None = None


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
    event.clear()


class Changes:
    def __init__(self, store: Store, ask: Callable[..., Awaitable[Progress | None]]) -> None:
        self._store = store
        self._ask = ask
        self._watches: dict[str, _Watch] = {}
        self._closing = threading.Event()

    def start(self) -> None:
        loop = asyncio.get_running_loop()
        threading.Thread(target=self._listen, args=(loop,), name="changes", daemon=True).start()

    def close(self) -> None:
        """Lets every waiting request answer now."""
        self._closing.set()
        self._announce(None)

    async def follow(self, job_id: str) -> AsyncGenerator[Progress | None, None]:
        """The job's progress at each change and about every second, until there is no more to
        wait for. It is None until Redis has answered. Use it with `aclosing`."""
        if (watch := self._watches.get(job_id)) is None:
            watch = self._watches[job_id] = _Watch()
            watch.task = asyncio.create_task(self._read(job_id, watch))
        updated = asyncio.Event()
        watch.followers.add(updated)
        try:
            while True:
                await _wait(updated, RECHECK_SECONDS)
                if watch.is_over:
                    return
                yield watch.progress
        finally:
            watch.followers.remove(updated)

    async def _read(self, job_id: str, watch: _Watch) -> None:
        try:
            while watch.followers and not self._closing.is_set():
                with suppress(StoreError):
                    progress = await self._ask(self._store.jobs.progress, job_id)
                    if progress is None or progress.has_ended:
                        break
                    if progress != watch.progress:
                        watch.progress = progress
                        self._update(watch)
                pause = RECHECK_SECONDS if self._store.hears_changes else POLL_SECONDS
                await _wait(watch.announced, pause)
        finally:
            del self._watches[job_id]
            watch.is_over = True
            self._update(watch)

    def _update(self, watch: _Watch) -> None:
        for updated in watch.followers:
            updated.set()

    def _listen(self, loop: asyncio.AbstractEventLoop) -> None:
        for job_id in self._store.changes(self._closing):
            if job_id is None or job_id in self._watches:
                with suppress(RuntimeError):  # The loop has closed.
                    loop.call_soon_threadsafe(self._announce, job_id)

    def _announce(self, job_id: str | None) -> None:
        for watched, watch in self._watches.items():
            if job_id in (None, watched):
                watch.announced.set()
