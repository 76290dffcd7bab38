"""The API's end of the processes in reader_process.py. Only JSON and plain bytes cross to them."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from pcut_service.problems import Problem

# Arrow's own allocators reserve far more than they use, and the kernel's limit counts that.
ENVIRONMENT = {
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "MALLOC_ARENA_MAX": "1",
    # Arrow reserves a whole block of a CSV for each column, and then frees it. On the heap those
    # holes would add up to the columns times the file's size, so large pieces are mapped instead.
    "MALLOC_MMAP_THRESHOLD_": str(2**17),
    "RUST_BACKTRACE": "0",
}
# It imports every function that a reader can be asked to run.
PRELOADED = "pcut_service.app"


class ReaderDied(Exception):
    def __init__(self, exit_code: int | None) -> None:
        self.signal = -(exit_code or 0)


class Reader:
    def __init__(self, channel: socket.socket) -> None:
        self._channel = channel

    @property
    def is_alive(self) -> bool:
        """An idle one has nothing to say but that it has died."""
        try:
            self._channel.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT)
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return False

    def call(self, request: dict[str, Any], descriptor: int) -> bytes:
        """Raises the function's Problem, MemoryError or ReaderDied."""
        try:
            socket.send_fds(self._channel, [b" "], [descriptor])
            self._channel.sendall(json.dumps(request).encode() + b"\n")
            with self._channel.makefile("rb") as answers:
                header = json.loads(answers.readline())
                content = answers.read(header.get("size", 0))
        except (OSError, ValueError):
            raise ReaderDied(None) from None
        if "problem" in header:
            raise Problem(**header["problem"])
        if "out_of_memory" in header:
            raise MemoryError(header["out_of_memory"])
        if len(content) != header.get("size"):
            raise ReaderDied(header.get("exit_code"))
        return content

    def close(self) -> None:
        self._channel.close()


class ReaderSource:
    """The warm process from which readers are forked. It is started again if it dies."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._start()

    def _start(self) -> None:
        self._control, theirs = socket.socketpair()
        command = [sys.executable, "-P", "-m", "pcut_service.intake.reader_process", PRELOADED]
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
        """Ends its readers too."""
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._control.close()
