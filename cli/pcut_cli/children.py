"""The processes that `pcut serve` keeps running: the embedded Redis and the pool of workers."""

import ctypes
import logging
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any

log = logging.getLogger("pcut.serve")
PR_SET_PDEATHSIG = 1
RESTART_SECONDS = 0.5
MAX_RESTART_SECONDS = 8
# Looked up here, because little is safe to do between a fork and its exec.
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def _prepare_child() -> None:
    # Until it has a handler of its own, Ctrl-C would make it print a traceback.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Elsewhere than on Linux, the pool watches its parent and the next start stops Redis.
    if _prctl:
        _prctl(PR_SET_PDEATHSIG, signal.SIGTERM)


class Child:
    """Runs a command, and runs it again whenever it ends, until it is stopped."""

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        stop_seconds: float,
        explain: Callable[[], str] | None = None,
        **options: Any,
    ):
        self._explain = explain
        self._name = name
        self._stop_seconds = stop_seconds
        self._command = command
        self._options = options
        self._stopping = threading.Event()
        self._lock = threading.Lock()
        self._process = self._spawn()
        self.has_failed = False
        threading.Thread(target=self._watch, name=name, daemon=True).start()

    def _spawn(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            self._command, stdin=subprocess.DEVNULL, preexec_fn=_prepare_child, **self._options
        )

    def _watch(self) -> None:
        pause = RESTART_SECONDS
        while True:
            status = self._process.wait()
            self.has_failed = status > 0
            # One that exits by itself will probably do so again, unlike one that was killed.
            pause = min(2 * pause, MAX_RESTART_SECONDS) if self.has_failed else RESTART_SECONDS
            reason = f" {self._explain()}" if self._explain and self.has_failed else ""
            self._stopping.wait(pause)
            with self._lock:
                if self._stopping.is_set():
                    break
                log.warning(
                    "%s ended with status %d.%s Starting it again.", self._name, status, reason
                )
                self._process = self._spawn()

    def ask_to_stop(self) -> None:
        with self._lock:
            self._stopping.set()
            self._process.terminate()

    def stop(self) -> None:
        self.ask_to_stop()
        try:
            self._process.wait(self._stop_seconds)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
