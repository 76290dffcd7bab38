"""Where uploads are parsed: each in a process of its own, under an allowance of memory and time.

Small ones have readers to themselves, and so never wait for a large one.
"""

import signal
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import asdict
from typing import Any

from anyio import CapacityLimiter, Lock, Semaphore, to_thread

from pcut_service.config import Config
from pcut_service.intake.allowance import SMALL_READERS, Allowance, allowances
from pcut_service.intake.reader import Reader, ReaderDied, ReaderSource
from pcut_service.intake.upload import Upload, no_room
from pcut_service.problems import Problem, retry_after

# What a library in C or Rust may do when it is refused memory, or meets a damaged file.
CRASHES = (signal.SIGABRT, signal.SIGSEGV, signal.SIGBUS)
TIMERS = (signal.SIGPROF, signal.SIGALRM)
# A larger body is not even tried among the small ones.
SMALL_BYTES = 4 * 2**20


class Readers:
    def __init__(self, redis_url: str, config: Config) -> None:
        self._config = config
        self._allowances = allowances(config)
        self._opening = {
            "redis_url": redis_url,
            "redis_max_bytes": config.stated_redis_bytes,
            "config": config.model_dump(exclude={"api_keys"}),
        }
        self._idle: list[Reader] = []
        self._small_places = Semaphore(SMALL_READERS)
        self._places = Semaphore(config.readers)
        self._queue = Lock()  # Or two that each want all places could each get some.
        self._callers = CapacityLimiter(SMALL_READERS + config.readers)

    def start(self) -> None:
        self._source = ReaderSource()

    def load_kernels(self) -> None:
        self._source.load_kernels()
        self._close_idle()

    async def run(self, function: Callable[..., bytes], upload: Upload, **arguments: Any) -> bytes:
        """`function(reading, **arguments)`, for a module's own function and JSON arguments.
        It may be cut short and begun again."""
        request = {
            **self._opening,
            "function": f"{function.__module__}:{function.__name__}",
            "raw_settings": upload.raw_settings,
            "arguments": arguments,
        }
        try:
            descriptor = upload.file.fileno()  # It moves a body that was in memory to its file.
            upload.file.flush()
        except OSError:
            raise no_room() from None
        for allowance in self._allowances[upload.size > SMALL_BYTES :]:
            try:
                async with self._place(allowance):
                    task = (request, descriptor, allowance)
                    return await to_thread.run_sync(self._call, *task, limiter=self._callers)
            except MemoryError as error:
                refusal = self._too_large(is_sure=str(error) != "perhaps")
            except ReaderDied as death:
                refusal = self._explain(death)
                # An idle reader may have outlived its parent, and then nobody names its signal.
                is_slow = death.signal in (*TIMERS, 0) and not allowance.places
                if not is_slow and death.signal not in CRASHES:
                    break
        raise refusal

    @asynccontextmanager
    async def _place(self, allowance: Allowance) -> AsyncIterator[None]:
        async with AsyncExitStack() as held:
            if allowance.places:
                async with self._queue:
                    for _ in range(allowance.places):
                        await held.enter_async_context(self._places)
            else:
                await held.enter_async_context(self._small_places)
            yield

    def _call(self, request: dict[str, Any], descriptor: int, allowance: Allowance) -> bytes:
        """A large upload gets a new reader, whose exit gives all its memory back."""
        is_kept = not allowance.places
        reader = (is_kept and self._take_idle()) or self._source.fork()
        try:
            return reader.call(request | {"allowance": asdict(allowance)}, descriptor)
        except (MemoryError, ReaderDied):
            is_kept = False
            raise
        finally:
            self._idle.append(reader) if is_kept else reader.close()

    def _take_idle(self) -> Reader | None:
        with suppress(IndexError):
            while not (reader := self._idle.pop()).is_alive:
                reader.close()
            return reader
        return None

    def _too_large(self, is_sure: bool) -> Problem:
        doubt = "" if is_sure else ", unless the file is damaged"
        detail = (
            f"Reading the table needs more than {self._allowances[-1].memory_bytes:,} bytes, which "
            f"is what PCUT_MAX_MEMORY_BYTES leaves for one{doubt}. Send less, or raise the limit."
        )
        return Problem(422, "limit_exceeded", detail)

    def _explain(self, death: ReaderDied) -> Problem:
        if death.signal in TIMERS:
            detail = (
                f"Reading the table took more than {self._config.max_read_seconds:g} s, the limit "
                "set by PCUT_MAX_READ_SECONDS. Send less, send it as Parquet, or raise the limit."
            )
            return Problem(422, "limit_exceeded", detail)
        if death.signal == signal.SIGABRT:
            return self._too_large(is_sure=False)
        if death.signal in CRASHES:
            detail = (
                "Reading the file needs more memory than PCUT_MAX_MEMORY_BYTES leaves for one, or "
                "it is damaged. Send less, or save it anew as CSV or Parquet."
            )
            return Problem(422, "unreadable_file", detail)
        detail = "The process that was reading the table was stopped. Send it again."
        return Problem(503, "reader_stopped", detail, retry_after(2))

    def _close_idle(self) -> None:
        while reader := self._take_idle():
            reader.close()

    def close(self) -> None:
        self._close_idle()
        self._source.close()
