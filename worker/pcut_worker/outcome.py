"""How a job ends: with its selected candidate, or with the reason why there is none."""

from collections.abc import Mapping
from dataclasses import asdict

from pcut.errors import InputError, NoFeasiblePartition
from pcut.interface import CHANGES
from pcut_store.encoding import Value
from pcut_store.record import Outcome
from pcut_tables.job.table_job import TableJob
from pcut_tables.lake.stages import labelling_notices, learned_description
from pcut_tables.report.notices import closing_notices


def summarize(values: Mapping[str, Value]) -> Outcome:
    job = TableJob(values)
    result = job.result
    described = learned_description(values)
    known = {one["code"] for one in described.get("warnings", [])}
    further = [notice for notice in labelling_notices(values) if notice.code not in known]
    warnings = [asdict(notice) for notice in (*closing_notices(job), *further)]
    try:
        chosen = result.select()
    except InputError as error:
        return Outcome(None, _describe(error), warnings, has_candidates=True, description=described)
    summary = {
        "candidate": chosen.id,
        "n_clusters": len(chosen.cluster_sizes),
        "cluster_sizes": chosen.cluster_sizes,
        "cut": chosen.cut,
        "parameters": chosen.parameters,
        "cluster_counts": result.cluster_counts,
    }
    if CHANGES.name in values or result.problem.steering.labels:
        summary["classes"] = job.cluster_labels(chosen)
    return Outcome(summary, None, warnings, has_candidates=True, description=described)


def failure(error: Exception) -> Outcome:
    """Batches are deterministic, so one that raises is not tried again."""
    return Outcome(error=_describe(error))


def _describe(error: Exception) -> dict[str, object]:
    if isinstance(error, NoFeasiblePartition):
        largest = error.largest
        return {"code": error.code, "detail": error.detail, "largest_feasible_fraction": largest}
    if isinstance(error, InputError):
        return {"code": error.code, "detail": error.detail}
    if isinstance(error, MemoryError):
        detail = "A worker ran out of memory. Send a smaller table, or give the workers more."
        return {"code": "out_of_memory", "detail": detail}
    detail = (
        f"PCut met a fault of its own ({type(error).__name__}). The worker's log has its place."
    )
    return {"code": "internal_error", "detail": detail}
