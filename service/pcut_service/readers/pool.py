"""Where uploads and results are read: each in a process, under an allowance of memory and time.

Quick reads and small uploads have readers to themselves, and so never wait for a large one.
"""

import asyncio
import math
import signal
from collections import Counter
from contextlib import ExitStack, suppress
from tempfile import SpooledTemporaryFile

from anyio import CancelScope, current_time
from fastapi import Request, Response

from pcut_service.config import Config
from pcut_service.problems import Problem, no_room, retry_after
from pcut_service.readers.allowance import QUICK_READERS, SMALL_READERS, Allowance, allowances
from pcut_service.readers.answer import HELD_BYTES, FromFile, client_leaves, packed, unpacked
from pcut_service.readers.kept import Kept, Key
from pcut_service.readers.line import Busy, Line, Ticket
from pcut_service.readers.reader import Reader, ReaderDied, ReaderSource
from pcut_service.readers.reading import Call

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
    def __init__(self, redis_url: str, config: Config) -> None:
        self._config = config
        self._quick, self._small, *self._large = allowances(config)
        self._opening = {
            "redis_url": redis_url,
            "config": config.model_copy(update={"api_keys": []}),
        }
        self._quick_line, self._small_line = Line(QUICK_READERS), Line(SMALL_READERS)
        self._large_line = Line(config.readers)
        self._idle: list[Reader] = []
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

    def _known(self, call: Call) -> Response | None:
        content = self.kept.get(call.key) if call.key else None
        return unpacked(content) if content else None

    async def _escalate(self, owner: str, call: Call) -> Response:
        """Tries ever larger allowances."""
        if call.upload:
            tried = [self._small] * (call.upload.size <= SMALL_BYTES) + self._large
            return await self._first_enough(owner, call, tried)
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
        """An upload is costly to send again, so it waits as long as it must, and never yields."""
        least = self._small_line if call.upload else self._quick_line
        line = self._large_line if allowance.places else least
        seconds = math.inf if call.upload else self._config.reader_wait_seconds
        size = call.choice.job.description["dataset"]["n_rows"] if call.choice else 0
        # The first shows whether its kind is quick, or works out the answer for the others too.
        kind = call.kind if allowance is self._quick else call.key
        with suppress(Busy):
            while True:
                ticket = Ticket(owner, allowance.places or 1, size, kind, can_yield=not call.upload)
                async with line.place(ticket, seconds):
                    if known := self._known(call):  # Its like was ahead of it in the line.
                        return known
                    if allowance is self._quick and call.kind in self._slow:
                        raise NotQuick
                    return await self._call(call, allowance)
        detail = (
            f"No reader came free in {seconds:g} s, the limit set by PCUT_READER_WAIT_SECONDS. "
            "Try again shortly."
        )
        raise Problem(503, "busy", detail, retry_after(2))

    async def _call(self, call: Call, allowance: Allowance) -> Response:
        """A large call gets a new reader, whose exit gives all its memory back."""
        request = self._opening | {
            "function": call.name,
            "arguments": dict(call.arguments),
            "raw_settings": call.upload.raw_settings if call.upload else {},
            "allowance": allowance,
        }
        is_kept = not allowance.places
        reader = (is_kept and self._take_idle()) or self._source.fork()
        with ExitStack() as held:
            try:
                sink = held.enter_context(SpooledTemporaryFile(HELD_BYTES))
                head = await reader.call(request, _descriptors(call), sink, self.kept)
                sink.flush()
            except OSError:
                raise no_room() from None
            finally:
                self._idle.append(reader) if is_kept and reader.is_free else reader.close()
            if sink.tell() > HELD_BYTES and not call.stores:
                held.pop_all()
                return FromFile(sink, head, self._config.upload_timeout_seconds)
            sink.seek(0)
            response = Response(sink.read(), **head)
        if call.key:
            self.kept.put(call.key, packed(response))
        return response

    def _take_idle(self) -> Reader | None:
        with suppress(IndexError):
            while not (reader := self._idle.pop()).is_alive:
                reader.close()
            return reader
        return None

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
        while reader := self._take_idle():
            reader.close()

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
