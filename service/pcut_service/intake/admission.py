"""Whether the service takes a job, given what it will cost."""

from pcut.errors import InputError
from pcut.interface import Cost
from pcut_service.config import Config
from pcut_service.problems import Problem, retry_after
from pcut_store.jobs import NeverFits

# Past either, a job will take many seconds, and goes straight to the long queue.
LARGE_WORK = 1_000_000
LARGE_MEMORY_BYTES = 2**30
SMALL_WORK = 20_000  # a second or two


def is_large(cost: Cost) -> bool:
    return cost.work > LARGE_WORK or cost.memory_bytes > LARGE_MEMORY_BYTES


def never_fits(refusal: NeverFits) -> InputError:
    """A 503 would have the caller try again for ever."""
    return InputError(
        "limit_exceeded",
        f"The job would take about {refusal.needed:,} bytes with its results, and the whole job "
        f"store holds {refusal.capacity:,}. Send less, use fewer neighbors or a smaller "
        "sample_size, or raise PCUT_REDIS_MAX_BYTES (with your own Redis, its maxmemory).",
    )


def queue_full(config: Config) -> Problem:
    detail = (
        f"{config.max_queued_jobs:,} jobs are queued or running, the limit set by "
        "PCUT_MAX_QUEUED_JOBS. Try again when some have ended."
    )
    return Problem(429, "queue_full", detail, retry_after(5))
