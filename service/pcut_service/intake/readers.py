"""Where uploads are parsed: small ones in a thread, large ones in a warm child process.

Parsing JSON holds the interpreter's lock for seconds, which would stall every other request. A
child also takes the blow if a file crashes a parser. Only JSON and plain bytes cross to it.
"""

import json
import signal
import socket
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from weakref import WeakSet

from anyio import CapacityLimiter, to_thread

from pcut_service.config import Config
from pcut_service.intake.accept import Reading
from pcut_service.intake.upload import SMALL_BYTES, Upload, no_room
from pcut_service.problems import Problem, retry_after
from pcut_store.store import Store

# More threads would only make status requests wait longer for the interpreter's lock.
THREADS = 3
# Up to this size a body is read in a thread. From here to SMALL_BYTES it goes to a child that is
# free and warm, but never waits for one.
TINY_BYTES = 2**17
# Gzip and zip: a small body of these kinds may hold a large table.
ARCHIVE_MARKS = (b"\x1f\x8b", b"PK")


class Reader:
    """One child process. pcut_service.intake.reader_process is the other end."""

    def __init__(self, redis_url: str, config: Config) -> None:
        self._socket, theirs = socket.socketpair()
        self._answers = self._socket.makefile("rb")
        command = [sys.executable, "-P", "-m", "pcut_service.intake.reader_process"]
        with theirs:
            # In its own session, so that Ctrl-C lets it finish the upload in hand.
            self._process = subprocess.Popen(command, stdin=theirs.fileno(), start_new_session=True)
        self._has_greeted = False
        self._opening = {"redis_url": redis_url, "config": config.model_dump(exclude={"api_keys"})}

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def is_warm(self, wait: bool = False) -> bool:
        """The child sends one byte when it is."""
        if not self._has_greeted:
            with suppress(OSError):
                self._has_greeted = bool(self._socket.recv(1, 0 if wait else socket.MSG_DONTWAIT))
        return self._has_greeted

    def call(self, function: Callable[..., bytes], upload: Upload, arguments: Any) -> bytes:
        request = {
            **self._opening,
            "function": f"{function.__module__}:{function.__name__}",
            "raw_settings": upload.raw_settings,
            "arguments": arguments,
        }
        self.is_warm(wait=True)
        try:
            descriptor = upload.file.fileno()  # It moves a body that was in memory to its file.
            upload.file.flush()
        except OSError:
            raise no_room() from None
        try:
            socket.send_fds(self._socket, [b" "], [descriptor])
            self._socket.sendall(json.dumps(request).encode() + b"\n")
            answer = json.loads(self._answers.readline())
            content = self._answers.read(answer["size"])
        except (OSError, ValueError):
            raise self._explain_death() from None
        if len(content) < answer["size"]:
            raise self._explain_death()
        if answer["problem"]:
            raise Problem(**answer["problem"])
        return content

    def _explain_death(self) -> Problem:
        self.close()
        if -self._process.returncode in (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS):
            detail = "The file is damaged, or too large for memory. Save it anew as CSV or Parquet."
            return Problem(422, "unreadable_file", detail)
        detail = "The process that was reading the table was stopped. Send it again."
        return Problem(503, "reader_stopped", detail, retry_after(2))

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._answers.close()
        self._socket.close()


class Readers:
    def __init__(self, store: Store, redis_url: str, config: Config) -> None:
        self._store = store
        self._config = config
        self._redis_url = redis_url
        self._started: WeakSet[Reader] = WeakSet()
        self._idle: list[Reader] = []
        self._threads = CapacityLimiter(THREADS)
        self._processes = CapacityLimiter(config.readers)
        self._callers = CapacityLimiter(config.readers)  # the threads that wait on them

    def start_one(self) -> None:
        """Others start when uploads overlap."""
        self._idle.append(self._start_reader())

    async def run(self, function: Callable[..., bytes], upload: Upload, **arguments: Any) -> bytes:
        """`function(reading, **arguments)`, for a module's own function and JSON arguments."""
        task = (function, upload, arguments)
        if upload.size > SMALL_BYTES or upload.read(2) in ARCHIVE_MARKS:
            await self._processes.acquire()
        elif upload.size > TINY_BYTES and self._has_one_free():
            self._processes.acquire_nowait()
        else:
            return await to_thread.run_sync(self._call_here, *task, limiter=self._threads)
        try:
            reader = self._take_idle() or self._start_reader()
            try:
                return await to_thread.run_sync(reader.call, *task, limiter=self._callers)
            finally:
                self._idle.append(reader)
        finally:
            self._processes.release()

    def _call_here(self, function: Callable[..., bytes], upload: Upload, arguments: Any) -> bytes:
        reading = Reading(upload.read(), upload.raw_settings, self._store, self._config)
        return function(reading, **arguments)

    def _has_one_free(self) -> bool:
        if not self._idle or not self._processes.available_tokens:
            return False
        return self._idle[-1].is_alive and self._idle[-1].is_warm()

    def _start_reader(self) -> Reader:
        self._started.add(reader := Reader(self._redis_url, self._config))
        return reader

    def _take_idle(self) -> Reader | None:
        while self._idle:
            if (reader := self._idle.pop()).is_alive:
                return reader
            reader.close()
        return None

    def close(self) -> None:
        for reader in list(self._started):
            reader.close()
