"""Every Redis key. Scripts get theirs from here, in the order that lua/prelude.lua names them."""

from rq import Queue
from rq.job import Job

# Raise it when a stored job would be misread by older code, or when a job's tasks change.
FORMAT_VERSION = 4

ACTIVE = "pcut:active"  # set of the ids of queued and running jobs
EXPIRING = "pcut:expiring"  # "<listing key> <id>" of ended jobs, by time of expiry
WORKERS = "pcut:workers"  # names of warm workers, by the time until which they count as alive
WEBHOOKS = "pcut:webhooks"  # ids of ended jobs, by the time of their webhook's next call
WEBHOOK_OWNERS = "pcut:webhook-owners"  # set of the owners that have a line of calls
REMOVALS = "pcut:removals"  # times at which data left Redis's memory, or will, but not yet its disk
OUTPUTS = "pcut:outputs"  # destinations of ended jobs, by the time of their next cleaning
COUNTERS = "pcut:counters"
MODEL_BYTES = "model_bytes"  # its field for the size of all models' files
RECOVERY_LOCK = "pcut:recovery"
CHANGES = "pcut:changes"  # channel that carries the id of each job that changes

QUICK_QUEUE = "pcut-quick"
LONG_QUEUE = "pcut-long"
QUEUES = [Queue.redis_queue_namespace_prefix + name for name in (QUICK_QUEUE, LONG_QUEUE)]


def job(job_id: str) -> str:
    return f"pcut:job:{job_id}"


def values(job_id: str) -> str:
    return f"{job(job_id)}:values"


def intermediates(job_id: str) -> str:
    return f"{job(job_id)}:work"


def source(job_id: str) -> str:
    """The table that the job was sent. The jobs refined from it share it, and may outlive it."""
    return f"{job(job_id)}:source"


def hashes(job_id: str) -> list[str]:
    return [values(job_id), intermediates(job_id), source(job_id)]


def leases(job_id: str) -> str:
    return f"{job(job_id)}:leases"


def holding(job_id: str, name: str) -> str:
    """The hash for a value of this name. Intermediates have their own, to be freed at once."""
    if name.startswith("source/"):
        return source(job_id)
    return intermediates(job_id) if name.startswith("work/") else values(job_id)


def listing(owner: str) -> str:
    return f"pcut:jobs:{owner}"


def models(owner: str) -> str:
    """A hash of the owner's models' records, by name."""
    return f"pcut:models:{owner}"


def model_versions(owner: str, name: str) -> str:
    """A list of the records of a model's earlier versions."""
    return f"pcut:model-versions:{owner}:{name}"


def model_file(version: str) -> str:
    return f"pcut:model-file:{version}"


def webhook_line(owner: str) -> str:
    """A list of the owner's jobs whose call is due, and waits for its turn."""
    return f"pcut:webhook-line:{owner}"


def idempotency(owner: str, digest: str) -> str:
    return f"pcut:idempotency:{owner}:{digest}"


def for_script(job_id: str) -> list[str]:
    return [
        job(job_id),
        values(job_id),
        intermediates(job_id),
        f"{job(job_id)}:waiting",
        leases(job_id),
        ACTIVE,
        EXPIRING,
        WORKERS,
        COUNTERS,
        CHANGES,
        Job.redis_job_namespace_prefix,
        *QUEUES,
        WEBHOOKS,
        REMOVALS,
        OUTPUTS,
    ]
