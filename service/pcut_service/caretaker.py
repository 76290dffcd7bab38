"""Looks at Redis every few seconds: says what is wrong with it, and has its log compacted."""

import logging
import threading

from pcut_store.connection import DiskFull, StoreError, explain
from pcut_store.logs import warn_seldom
from pcut_store.store import Store

log = logging.getLogger("pcut.service")
PERIOD_SECONDS = 2
NEARLY_FULL = 0.9


class Caretaker:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._closing = threading.Event()
        self.warnings: list[str] = []

    def start(self) -> None:
        threading.Thread(target=self._run, name="caretaker", daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    def _run(self) -> None:
        while not self._closing.is_set():
            try:
                self._look()
            except StoreError as error:
                warn_seldom(log, explain(self._store.room.blame(error))[1])
            self._closing.wait(PERIOD_SECONDS)

    def _look(self) -> None:
        found = self._store.risks()
        try:
            self._store.check_rights()
            found += self._shortages()
        finally:  # A Redis that is too old for the scripts must still be named.
            for warning in found:
                if warning not in self.warnings:
                    log.warning(warning)
            self.warnings = found
        if self._store.room.compact():
            log.info("Compacting Redis's log.")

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
