"""A few places, and the requests that wait for them. API keys take turns."""

import math
from collections import Counter
from collections.abc import AsyncIterator, Hashable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from itertools import count

from anyio import CancelScope, Event, current_time, move_on_after

# Most places come free sooner than this, and then nobody's work need be thrown away.
GRACE_SECONDS = 0.2


class Busy(Exception):
    """No place came free in time."""


@dataclass(eq=False)
class Ticket:
    owner: str
    places: int = 1
    size: int = 0  # Of one key's tickets, the least goes first.
    kind: Hashable = None  # Two of a kind never have places at the same time.
    can_yield: bool = False  # Whether its work may be cut short for another key's.
    work: CancelScope = field(default_factory=CancelScope)
    admitted: Event = field(default_factory=Event)


class Line:
    def __init__(self, places: int) -> None:
        self.free = places
        self._waiting: list[Ticket] = []
        self._holders: list[Ticket] = []
        self._turns, self._last_turn = count(1), dict[str, int]()

    @asynccontextmanager
    async def place(self, ticket: Ticket, seconds: float = math.inf) -> AsyncIterator[None]:
        """Raises Busy after so long a wait. If the ticket must yield, the block ends early."""
        deadline = current_time() + seconds
        self._waiting.append(ticket)
        try:
            self._admit()
            while not ticket.admitted.is_set():
                if current_time() >= deadline:
                    raise Busy
                with move_on_after(GRACE_SECONDS) as grace:
                    await ticket.admitted.wait()
                if grace.cancelled_caught and not ticket.admitted.is_set():
                    self._make_room(ticket)
            with ticket.work:
                yield
        finally:
            if ticket.admitted.is_set():
                self._holders.remove(ticket)
                self.free += ticket.places
            else:
                self._waiting.remove(ticket)
            self._admit()

    def _held(self) -> Counter[str]:
        return Counter(holder.owner for holder in self._holders)

    def _is_behind_its_like(self, ticket: Ticket) -> bool:
        return ticket.kind is not None and any(ticket.kind == one.kind for one in self._holders)

    def _next(self) -> Ticket | None:
        held, last = self._held(), self._last_turn
        return min(
            (ticket for ticket in self._waiting if not self._is_behind_its_like(ticket)),
            key=lambda ticket: (held[ticket.owner], last.get(ticket.owner, 0), ticket.size),
            default=None,
        )

    def _admit(self) -> None:
        while (ticket := self._next()) and ticket.places <= self.free:
            self._waiting.remove(ticket)
            self._holders.append(ticket)
            self.free -= ticket.places
            self._last_turn[ticket.owner] = next(self._turns)
            ticket.admitted.set()

    def _make_room(self, ticket: Ticket) -> None:
        """A key that has two more at work than this one gives up its newest."""
        if self._is_behind_its_like(ticket) or any(one.work.cancel_called for one in self._holders):
            return
        held = self._held()
        for holder in reversed(self._holders):
            is_greedy = held[holder.owner] >= held[ticket.owner] + 2
            if is_greedy and holder.can_yield and holder.places + self.free >= ticket.places:
                holder.work.cancel()
                return
