"""What a job will cost, and whether the service takes it."""

import numpy as np

from pcut.cluster.voting import VOTERS
from pcut.errors import InputError
from pcut.pipeline import storage
from pcut.pipeline.plan import Plan
from pcut_service.config import Config
from pcut_service.problems import Problem, retry_after
from pcut_store.jobs import NeverFits

# Past either, a job will take many seconds, and goes straight to the long queue.
LARGE_WORK = 1_000_000
LARGE_MEMORY_BYTES = 2**30
SMALL_WORK = 20_000  # a second or two
LIST_ENTRY_BYTES = 12  # a neighbour's number and distance
# `auto` gets up to this many candidates from one graph.
CANDIDATES_PER_GRAPH = 6
# A candidate's record is stored three times over, with its clusters' sizes.
CANDIDATE_BYTES = 1500


def bytes_to_come(plan: Plan) -> int:
    """The most that the workers will add to the values that a job is stored with."""
    facts, sample = plan.facts, plan.values.get(storage.SAMPLE_POINTS.name)
    n_outer, n_clusters = sum(facts.blocks), facts.options.n_clusters or 30
    n_added = min(n_outer, facts.n_sampled // 2) if facts.scouts else 0
    n_nodes = facts.n_sampled + n_added
    added = plan.more_bytes or n_added * np.asarray(sample)[:1].nbytes
    nodes = n_nodes * (LIST_ENTRY_BYTES * (facts.depth + VOTERS) + 60)
    outer = n_outer * (VOTERS * (6 if n_nodes < 2**16 else 8) + 20)
    n_candidates = plan.n_graphs * (1 if facts.options.preset == "paper" else CANDIDATES_PER_GRAPH)
    tallies = (3 + len(facts.blocks)) * (40 + 6 * n_clusters)
    return added + nodes + outer + n_candidates * (n_nodes + CANDIDATE_BYTES + tallies)


def work_of(plan: Plan, n_rows: int) -> int:
    """Rows times graphs, where a graph costs the more, the more clusters it is cut into."""
    return n_rows * plan.n_graphs * max(1, (plan.options.n_clusters or 0) // 4) + plan.more_work


def is_large(plan: Plan, n_rows: int) -> bool:
    return work_of(plan, n_rows) > LARGE_WORK or plan.memory_bytes > LARGE_MEMORY_BYTES


def check_limits(plan: Plan, config: Config) -> None:
    if plan.n_graphs > config.max_graphs:
        raise InputError(
            "limit_exceeded",
            f"The grid has {plan.n_graphs:,} graphs, and PCUT_MAX_GRAPHS allows "
            f"{config.max_graphs:,}. Give fewer lambdas, neighbors or sigma_scales.",
        )
    if plan.memory_bytes > config.max_memory_bytes:
        raise InputError(
            "limit_exceeded",
            f"The job would need about {plan.memory_bytes:,} bytes of a worker's memory, and "
            f"PCUT_MAX_MEMORY_BYTES allows {config.max_memory_bytes:,}. Use fewer neighbors, "
            "rows or columns, or a smaller sample_size.",
        )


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
