"""The room on disk for requests' temporary files: bodies, long answers, and what readers write on
their way. API keys share it, and Redis comes before them all."""

import asyncio
import shutil
import tempfile
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from anyio import CancelScope

from pcut_service.problems import Problem, job_not_found, no_room, retry_after
from pcut_service.readers.scratch import bytes_in
from pcut_store.connection import StoreError
from pcut_store.disk import Disk
from pcut_store.store import Store

# Of the room that Redis does not need. The rest is for what is written between two looks.
MOST_SHARE = 0.75
# However large the disk, a key gets no further long answer while so much waits for its clients,
# or for anybody's.
KEY_ANSWER_BYTES, ALL_ANSWER_BYTES = 2**28, 2**30
DISK_LOOK_SECONDS, STORE_LOOK_SECONDS = 0.05, 1


@dataclass(eq=False)
class Claim:
    """One request's files."""

    owner: str
    job_id: str | None  # They go when this job does.
    file_bytes: int = 0
    folder: str | None = None  # That of the reader which is at work on it.
    folder_bytes: int = 0
    is_firm: bool = False  # A body that has arrived is never thrown away.
    is_answer: bool = False  # Whether only its clients are waited for.
    refusal: Problem | None = None
    _scopes: set[CancelScope] = field(default_factory=set)

    @property
    def size(self) -> int:
        return self.file_bytes + self.folder_bytes

    @contextmanager
    def until_revoked(self) -> Iterator[None]:
        """Ends the block with the refusal, if there comes one."""
        if not self.refusal:
            with CancelScope() as scope:
                self._scopes.add(scope)
                try:
                    yield
                    return
                finally:
                    self._scopes.remove(scope)
        assert self.refusal
        raise self.refusal

    def revoke(self, refusal: Problem) -> None:
        self.refusal = refusal
        for scope in self._scopes:
            scope.cancel()


class Spool:
    def __init__(self, store: Store, redis_url: str, ask: Callable[..., Awaitable[Any]]) -> None:
        self._store, self._redis_url, self._ask = store, redis_url, ask
        self._claims: list[Claim] = []  # The oldest is first.
        self._redis_bytes = 0

    def start(self) -> None:
        self._tasks = [asyncio.create_task(one) for one in (self._on_disk(), self._on_store())]

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()

    @contextmanager
    def claim(self, owner: str, job_id: str | None = None) -> Iterator[Claim]:
        self._claims.append(claim := Claim(owner, job_id))
        try:
            yield claim
        finally:
            self._claims.remove(claim)

    def grow(self, claim: Claim, file_bytes: int) -> None:
        """Before its files reach this size. Raises the refusal, if they may not."""
        room = self._room()
        claim.file_bytes = file_bytes
        self._share_out(room)
        if claim.refusal:
            raise claim.refusal

    def check_fits(self, n_bytes: int) -> None:
        if n_bytes > self._room():
            raise no_room()

    def admit_answer(self, owner: str) -> None:
        waiting = [one for one in self._claims if one.is_answer]
        own = sum(one.size for one in waiting if one.owner == owner)
        if own >= KEY_ANSWER_BYTES or (own and sum(a.size for a in waiting) >= ALL_ANSWER_BYTES):
            raise _crowded()

    def forget(self, job_id: str) -> None:
        for claim in self._claims:
            if claim.job_id == job_id:
                claim.revoke(job_not_found())

    def _room(self) -> float:
        """For all claims together."""
        free = shutil.disk_usage(tempfile.gettempdir()).free
        return MOST_SHARE * max(0, free + sum(one.size for one in self._claims) - self._redis_bytes)

    def _share_out(self, room: float) -> None:
        """One file may take all the room, and several of one key half of it. If that is too much
        in all, the key that holds the most gives up its newest."""
        claims = [one for one in self._claims if one.size and not one.refusal]
        held = Counter[str]()
        for claim in sorted(claims, key=lambda one: not one.is_firm):
            if not claim.is_firm and held[claim.owner] > max(0, room / 2 - claim.size):
                claim.revoke(_crowded())
            else:
                held[claim.owner] += claim.size
        loose = [one for one in reversed(claims) if not (one.is_firm or one.refusal)]
        while loose and held.total() > room:
            loose.remove(claim := max(loose, key=lambda one: held[one.owner]))
            claim.revoke(no_room())
            held[claim.owner] -= claim.size

    async def _on_disk(self) -> None:
        """Readers' libraries write without asking, and Redis and other programs take room too."""
        while True:
            await asyncio.sleep(DISK_LOOK_SECONDS)
            for claim in self._claims:
                claim.folder_bytes = bytes_in(claim.folder) if claim.folder else 0
            if any(claim.size for claim in self._claims):
                with suppress(OSError):
                    self._share_out(self._room())

    async def _on_store(self) -> None:
        """A job may also expire, or be deleted through another API."""
        disk = Disk(self._store, self._redis_url)
        while True:
            with suppress(StoreError):
                self._redis_bytes = await self._ask(disk.needed_bytes)
                for job_id in {one.job_id for one in self._claims if one.job_id and one.size}:
                    if not await self._ask(self._store.jobs.progress, job_id):
                        self.forget(job_id)
            await asyncio.sleep(STORE_LOOK_SECONDS)


def _crowded() -> Problem:
    detail = (
        "This key's other uploads and downloads hold its share of the service's temporary files. "
        "Try again when one of them has ended."
    )
    return Problem(503, "busy", detail, retry_after(2))
