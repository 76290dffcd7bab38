"""The API's end of the processes in reader_process.py.

A request is pickled. Only JSON and plain bytes come back, since a reader opens users' files.
"""

import asyncio
import json
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from pcut_service.problems import Problem
from pcut_service.readers.answer import Answer
from pcut_service.readers.frames import SIZES, frame
from pcut_service.readers.kept import Kept

# Arrow's own allocators reserve far more than they use, and the kernel's limit counts that.
ENVIRONMENT = {
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "MALLOC_ARENA_MAX": "1",
    "RUST_BACKTRACE": "0",
}
# It imports every function that a reader can be asked to run.
PRELOADED = "pcut_service.app"
CLOSING_SECONDS = 1


class ReaderDied(Exception):
    def __init__(self, exit_code: int | None) -> None:
        self.signal = -(exit_code or 0)


class Reader:
    def __init__(self, channel: socket.socket) -> None:
        channel.setblocking(False)
        self._channel = channel
        self._pid, self._folder = 0, None
        self._is_at_work = False
        self.last_owner = ""

    @property
    def is_free(self) -> bool:
        return bool(self._pid) and not self._is_at_work

    @property
    def is_alive(self) -> bool:
        """An idle one has nothing to say but that it has died."""
        try:
            self._channel.recv(1, socket.MSG_PEEK)
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return False

    async def call(
        self, request: dict[str, Any], descriptors: list[int], answer: Answer, kept: Kept
    ) -> None:
        """Fills in the answer. Raises Problem, MemoryError or ReaderDied."""
        if not self._pid:
            greeting = (await self._receive())[0]
            self._pid, self._folder = greeting["pid"], greeting["folder"]
        self.last_owner, answer.claim.folder = answer.claim.owner, self._folder
        self._is_at_work = True
        with suppress(OSError):  # Then it is found dead.
            socket.send_fds(self._channel, [b" "], descriptors)
        await self._send(pickle.dumps(request))
        while True:
            header, content = await self._receive()
            if "recall" in header:
                await self._send(kept.get(tuple(header["recall"])) or b"")
            elif "keep" in header:
                kept.put(tuple(header["keep"]), content)
            elif header:
                break
            else:
                answer.write(content)
                await asyncio.sleep(0)  # A quick reader would let nobody else run.
        if "out_of_memory" in header:
            raise MemoryError(header["out_of_memory"])
        self._is_at_work = False
        if "problem" in header:
            raise Problem(**header["problem"])
        answer.finish(header["head"])

    async def _send(self, content: bytes) -> None:
        with suppress(OSError):
            await asyncio.get_running_loop().sock_sendall(self._channel, frame(content))

    async def _receive(self) -> tuple[dict[str, Any], bytes]:
        try:
            text_size, size = SIZES.unpack(await self._read(SIZES.size))
            header, content = json.loads(await self._read(text_size)), await self._read(size)
        except (OSError, ValueError):  # It died in the middle of a frame.
            header = {"exit_code": None}
        if "exit_code" in header:
            self._pid = 0
            raise ReaderDied(header["exit_code"])
        return header, content

    async def _read(self, size: int) -> bytes:
        content, loop = b"", asyncio.get_running_loop()
        while len(content) < size:
            if not (more := await loop.sock_recv(self._channel, size - len(content))):
                raise ConnectionResetError
            content += more
        return content

    def close(self) -> None:
        """One that is at work is killed, and any other ends by itself."""
        if self._is_at_work and self._pid:
            with suppress(ProcessLookupError):
                os.kill(self._pid, signal.SIGKILL)
        self._channel.close()


class ReaderSource:
    """The warm process from which readers are forked. It is started again if it dies."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._start()

    def _start(self) -> None:
        self._control, theirs = socket.socketpair()
        command = [sys.executable, "-P", "-m", "pcut_service.readers.reader_process", PRELOADED]
        with theirs:
            # In its own session, so that Ctrl-C lets the uploads in hand finish.
            self._process = subprocess.Popen(
                command, stdin=theirs.fileno(), env=os.environ | ENVIRONMENT, start_new_session=True
            )

    def load_kernels(self) -> None:
        """Returns once the readers that are forked from now on have them."""
        with suppress(OSError):
            self._control.sendall(b" ")
            self._control.recv(1)

    def fork(self) -> Reader:
        ours, theirs = socket.socketpair()
        with self._lock, theirs, suppress(OSError):  # Then the reader is found dead.
            if self._process.poll() is not None:
                self._control.close()
                self._start()
            socket.send_fds(self._control, [b" "], [theirs.fileno()])
        return Reader(ours)

    def close(self) -> None:
        """It ends its readers and clears their folders, unless it is still warming up."""
        with suppress(OSError):
            self._control.shutdown(socket.SHUT_RDWR)
        try:
            self._process.wait(CLOSING_SECONDS)
        except subprocess.TimeoutExpired:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        self._control.close()
