"""Who gets a place, and what is kept."""

import asyncio

import pytest

from pcut_service.readers.kept import ENTRY_BYTES, Kept
from pcut_service.readers.line import Busy, Line, Ticket


def order_served(places, tickets):
    """All stand in line before the first has ended."""

    async def run():
        line, served = Line(places), []

        async def take(name, **wishes):
            async with line.place(Ticket(name[0], **wishes)):
                served.append(name)
                await asyncio.sleep(0)

        await asyncio.gather(*(take(name, **wishes) for name, wishes in tickets.items()))
        return " ".join(served)

    return asyncio.run(run())


def test_keys_take_turns_however_many_requests_each_has():
    tickets = {name: {} for name in ("a1", "a2", "a3", "b1", "b2", "b3", "c1")}
    assert order_served(1, tickets) == "a1 b1 c1 a2 b2 a3 b3"


def test_of_one_key_the_smallest_job_goes_first():
    assert order_served(1, {"a1": {}, "a2": {"size": 9}, "a3": {"size": 1}}) == "a1 a3 a2"


def test_one_of_a_kind_is_served_at_a_time():
    assert order_served(2, {"a1": {"kind": 1}, "a2": {"kind": 1}, "a3": {}}) == "a1 a3 a2"


def test_one_that_needs_every_place_is_not_passed():
    assert order_served(2, {"a1": {}, "b1": {"places": 2}, "a2": {}}) == "a1 b1 a2"


@pytest.mark.parametrize(
    "holders, can_yield, cut_short", [("aa", True, [1]), ("aa", False, []), ("ac", True, [])]
)
def test_only_a_key_with_more_than_its_share_yields(holders, can_yield, cut_short):
    async def run():
        line = Line(2)

        async def hold(owner):
            async with line.place(Ticket(owner, can_yield=can_yield)):
                await asyncio.Event().wait()

        tasks = [asyncio.create_task(hold(owner)) for owner in holders]
        await asyncio.sleep(0)
        try:
            async with line.place(Ticket("b"), 30 if cut_short else 0.1):
                assert cut_short
        except Busy:
            assert not cut_short
        ended = [at for at, task in enumerate(tasks) if task.done()]
        for task in tasks:
            task.cancel()
        async with line.place(Ticket("b", places=2), 30):  # No place was lost on the way.
            return ended

    assert asyncio.run(run()) == cut_short


def test_what_was_used_longest_ago_is_dropped_and_a_job_can_be_forgotten():
    kept, keys = Kept(2 * (10 + ENTRY_BYTES)), [("one", "a"), ("one", "b"), ("two", "a")]
    for key in keys:
        kept.put(key, b"0123456789")
        kept.get(keys[0])
    assert [bool(kept.get(key)) for key in keys] == [True, False, True]
    kept.forget("one")
    assert [bool(kept.get(key)) for key in keys] == [False, False, True]
