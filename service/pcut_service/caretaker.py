"""Looks at Redis every few seconds: says what is wrong with it, and has removed data erased."""

import logging
import threading
import time
from contextlib import suppress

from pcut_store.connection import DiskFull, StoreError, explain
from pcut_store.erasure import CannotErase
from pcut_store.logs import warn_seldom
from pcut_store.store import Store

log = logging.getLogger("pcut.service")
PERIOD_SECONDS = 2
NEARLY_FULL = 0.9
# From the start of one rewrite to the next: ten times what it took, within these bounds. The longer
# leaves a rewrite almost as long again, before removed data has been on the disk for a minute.
LEAST_PAUSE_SECONDS, MOST_PAUSE_SECONDS = 5, 30
CLOSING_SECONDS = 5


class Caretaker:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="caretaker", daemon=True)
        self._next_erasure = 0.0
        self._unerased: list[str] = []
        self.warnings: list[str] = []

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(CLOSING_SECONDS)

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                self._look()
                if time.monotonic() > self._next_erasure:
                    self._erase()
            except StoreError as error:
                warn_seldom(log, explain(self._store.room.blame(error))[1])
            self._closing.wait(PERIOD_SECONDS)
        with suppress(StoreError):  # Or what was just deleted would stay until the next start.
            self._erase()

    def _look(self) -> None:
        found = self._store.risks() + self._unerased
        try:
            self._store.check_rights()
            found += self._shortages()
        finally:  # A Redis that is too old for the scripts must still be named.
            for warning in found:
                if warning not in self.warnings:
                    log.warning(warning)
            self.warnings = found

    def _erase(self) -> None:
        started = time.monotonic()
        self._store.jobs.forget_expired()
        try:
            has_rewritten = self._store.eraser.erase()
        except CannotErase as cause:
            self._unerased = [f"Deleted and expired data stays on Redis's disk: {cause}."]
            self._next_erasure = time.monotonic() + MOST_PAUSE_SECONDS
        else:
            self._unerased = []
            if has_rewritten:
                pause = max(LEAST_PAUSE_SECONDS, 10 * (time.monotonic() - started))
                self._next_erasure = started + min(pause, MOST_PAUSE_SECONDS)

    def _shortages(self) -> list[str]:
        state, found = self._store.statistics(), []
        limit = state.memory.limit
        if state.stalled:
            found.append("Redis is full, and jobs wait for room. Delete some, or give it more.")
        elif limit and state.memory.used + state.reserved_bytes > NEARLY_FULL * limit:
            found.append("Redis is nearly full, so new jobs may be refused.")
        if self._store.room.free_disk() <= 0:
            found.append(explain(DiskFull())[1])
        return found
