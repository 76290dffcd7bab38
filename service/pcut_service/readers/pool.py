"""Where uploads and results are read: each in a process, under an allowance of memory and time.

Quick reads, small uploads and small predictions have readers to themselves, and so never wait for
a large one.
"""

import asyncio
import math
import signal
from collections import Counter
from collections.abc import Hashable
from contextlib import suppress

from anyio import CancelScope, current_time
from fastapi import Request, Response

from pcut_service.config import Config
from pcut_service.intake.upload import SPOOL_BYTES
from pcut_service.problems import Problem, no_room, retry_after
from pcut_service.readers.allowance import (
    PREDICTING_READERS,
    QUICK_READERS,
    SMALL_READERS,
    Allowance,
    allowances,
    predicting_allowance,
)
from pcut_service.readers.answer import Answer, FromFile, client_leaves, packed, unpacked
from pcut_service.readers.kept import Kept, Key
from pcut_service.readers.line import Busy, Line, Ticket
from pcut_service.readers.reader import Reader, ReaderDied, ReaderSource
from pcut_service.readers.reading import Call
from pcut_service.readers.spool import Spool

# What a library in C or Rust may do when it is refused memory, or meets a damaged file.
CRASHES = (signal.SIGABRT, signal.SIGSEGV, signal.SIGBUS)
TIMERS = (signal.SIGPROF, signal.SIGALRM)
# A larger body is not even tried among the small ones.
SMALL_BYTES = 4 * 2**20
# How long a call that stores nothing may go on after SIGTERM. It can be made again elsewhere.
DRAIN_SECONDS = 5
CLIENT_LEFT = 499  # Only the metrics see it. The number is nginx's.


class NotQuick(Exception):
    """A call of the same kind has just proved it."""


class Readers:
    def __init__(self, redis_url: str, config: Config, spool: Spool) -> None:
        self._config, self._spool = config, spool
        self._predicting = predicting_allowance(config)
        self._quick, self._small, *self._large = allowances(config)
        self._opening = {
            "redis_url": redis_url,
            "config": config.model_copy(update={"api_keys": []}),
        }
        self._lines = {
            self._quick: Line(QUICK_READERS),
            self._small: Line(SMALL_READERS),
            self._predicting: Line(PREDICTING_READERS),
        } | dict.fromkeys(self._large, Line(config.readers))
        self._idle: list[Reader] = []
        self._predictors: list[Reader] = []  # The idle ones. The one that rested longest is first.
        self._long_answers: dict[Key, Answer] = {}
        self._slow = Counter[Key]()  # The kinds of the calls in hand that have proved not quick.
        self._stoppable: set[CancelScope] = set()
        self.kept = Kept()

    def start(self) -> None:
        self._source = ReaderSource()

    def load_kernels(self) -> None:
        self._source.load_kernels()
        self._close_idle()

    async def run(self, request: Request, call: Call) -> Response:
        """Any body of the request must have been received."""
        if known := self._known(call):
            return known
        if call.stores:
            return await self._escalate(request.state.owner, call)
        with CancelScope() as scope:
            leaving = asyncio.ensure_future(client_leaves(request.receive))
            leaving.add_done_callback(lambda _: scope.cancel())
            self._stoppable.add(scope)
            try:
                return await self._escalate(request.state.owner, call)
            finally:
                self._stoppable.remove(scope)
                has_left = not leaving.cancel()
        if has_left:
            return Response(status_code=CLIENT_LEFT)
        raise _stopped()

    def drain(self) -> None:
        for scope in self._stoppable:
            scope.deadline = current_time() + DRAIN_SECONDS

    def forget(self, job_id: str) -> None:
        """Drops what was worked out about a job, and ends its downloads."""
        self.kept.forget(job_id)
        self._spool.forget(job_id)

    def _known(self, call: Call) -> Response | None:
        if call.key and (answer := self._long_answers.get(call.key)) and not answer.claim.refusal:
            return FromFile(answer, self._config.upload_timeout_seconds)
        content = self.kept.get(call.key) if call.key else None
        return unpacked(content) if content else None

    async def _escalate(self, owner: str, call: Call) -> Response:
        """Tries ever larger allowances."""
        if call.upload:
            size = call.upload.size
            tried = [self._small] * (size <= SMALL_BYTES)
            if call.predicts and size <= SPOOL_BYTES:
                tried = [self._predicting]
            return await self._first_enough(owner, call, tried + self._large)
        with suppress(NotQuick, MemoryError, ReaderDied):
            return await self._in_turn(owner, call, self._quick)
        self._slow[call.kind] += 1
        try:
            return await self._first_enough(owner, call, self._large)
        finally:
            self._slow -= Counter([call.kind])

    async def _first_enough(self, owner: str, call: Call, tried: list[Allowance]) -> Response:
        for allowance in tried:
            try:
                return await self._in_turn(owner, call, allowance)
            except MemoryError as error:
                refusal = self._too_large(call, is_sure=str(error) != "perhaps")
            except ReaderDied as death:
                refusal = self._explain(call, death)
                # An idle reader may have outlived its parent, and then nobody names its signal.
                is_slow = death.signal in (*TIMERS, 0) and not allowance.places
                if not is_slow and death.signal not in CRASHES:
                    break
        raise refusal

    async def _in_turn(self, owner: str, call: Call, allowance: Allowance) -> Response:
        """An upload is costly to send again, so it waits as long as it must."""
        seconds = math.inf if call.upload else self._config.reader_wait_seconds
        size = call.choice.job.description["dataset"]["n_rows"] if call.choice else 0
        # The first shows whether its kind is quick, or works out the answer for the others too.
        kind: Hashable = call.kind if allowance is self._quick else call.key
        if allowance is self._predicting:  # A key has one at most, and leaves the rest to others.
            kind = owner
        can_yield = not (call.upload and call.stores)
        with suppress(Busy):
            while True:
                ticket = Ticket(owner, allowance.places or 1, size, kind, can_yield)
                async with self._lines[allowance].place(ticket, seconds):
                    if known := self._known(call):  # Its like was ahead of it in the line.
                        return known
                    if allowance is self._quick and call.kind in self._slow:
                        raise NotQuick
                    return await self._call(owner, call, allowance)
        detail = (
            f"No reader came free in {seconds:g} s, the limit set by PCUT_READER_WAIT_SECONDS. "
            "Try again shortly."
        )
        raise Problem(503, "busy", detail, retry_after(2))

    async def _call(self, owner: str, call: Call, allowance: Allowance) -> Response:
        job_id = call.choice.job.id if call.choice and not call.stores else None
        answer = Answer(self._spool, owner, job_id)
        try:
            await self._fill(answer, call, allowance)
            if answer.is_long and not call.stores:
                if call.key and call.key not in self._long_answers:
                    self._long_answers[call.key] = answer
                    answer.closing.callback(self._long_answers.pop, call.key)
                return FromFile(answer, self._config.upload_timeout_seconds)
            response = Response(answer.read(), **answer.head)
        finally:
            answer.leave()
        if call.key:
            self.kept.put(call.key, packed(response))
        return response

    async def _fill(self, answer: Answer, call: Call, allowance: Allowance) -> None:
        """A large call gets a new reader, whose exit gives all its memory back."""
        is_predicting = allowance is self._predicting
        request = self._opening | {
            "function": call.name,
            "arguments": dict(call.arguments),
            # For a few rows, making a file would take a good part of the time.
            "body": call.upload.read() if call.upload and is_predicting else b"",
            "raw_settings": call.upload.raw_settings if call.upload else {},
            "allowance": allowance,
            "warnings": call.warnings,
        }
        idle = self._predictors if is_predicting else self._idle
        reader = self._reader_for(answer.claim.owner, allowance)
        try:
            descriptors = [] if is_predicting else _descriptors(call)
            with answer.claim.until_revoked():
                await reader.call(request, descriptors, answer, self.kept)
        except OSError:
            raise no_room() from None
        finally:
            idle.append(reader) if reader.is_free and not allowance.places else reader.close()

    def _reader_for(self, owner: str, allowance: Allowance) -> Reader:
        while reader := self._take_idle(owner, allowance):
            if reader.is_alive:
                return reader
            reader.close()
        return self._source.fork()

    def _take_idle(self, owner: str, allowance: Allowance) -> Reader | None:
        """For predictions, a key goes back to the reader that has its models loaded."""
        if allowance is not self._predicting:
            return self._idle.pop() if self._idle and not allowance.places else None
        own = [one for one in self._predictors if one.last_owner == owner]
        if not own and len(self._predictors) <= self._lines[allowance].free:
            return None  # There is room for one more.
        self._predictors.remove(reader := (own or self._predictors)[0])
        return reader

    def _too_large(self, call: Call, is_sure: bool) -> Problem:
        doubt = ", unless the file is damaged" if call.upload and not is_sure else ""
        work, remedy = ("Reading the table", "Send") if call.upload else ("The answer", "Ask for")
        detail = (
            f"{work} needs more than {self._large[-1].memory_bytes:,} bytes, which is what "
            f"PCUT_MAX_MEMORY_BYTES leaves for one{doubt}. {remedy} less, or raise the limit."
        )
        return Problem(422, "limit_exceeded", detail)

    def _explain(self, call: Call, death: ReaderDied) -> Problem:
        if death.signal in TIMERS:
            work = "Reading the table" if call.upload else "The answer"
            remedy = "Send less, send it as Parquet," if call.upload else "Ask for less,"
            detail = (
                f"{work} took more than {self._config.max_read_seconds:g} s, the limit set by "
                f"PCUT_MAX_READ_SECONDS. {remedy} or raise the limit."
            )
            return Problem(422, "limit_exceeded", detail)
        if death.signal not in CRASHES:
            return _stopped()
        if death.signal == signal.SIGABRT or not call.upload:
            return self._too_large(call, is_sure=False)
        detail = (
            "Reading the file needs more memory than PCUT_MAX_MEMORY_BYTES leaves for one, or "
            "it is damaged. Send less, or save it anew as CSV or Parquet."
        )
        return Problem(422, "unreadable_file", detail)

    def _close_idle(self) -> None:
        for idle in (self._idle, self._predictors):
            while idle:
                idle.pop().close()

    def close(self) -> None:
        self._close_idle()
        self._source.close()


def _descriptors(call: Call) -> list[int]:
    if not call.upload:
        return []
    descriptor = call.upload.file.fileno()  # It moves a body that was in memory to its file.
    call.upload.file.flush()
    return [descriptor]


def _stopped() -> Problem:
    detail = "The process that was working on this request was stopped. Send it again."
    return Problem(503, "reader_stopped", detail, retry_after(2))
