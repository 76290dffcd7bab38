"""Jobs put straight into a store, without the API."""

from pcut.options import Options
from pcut.pipeline.plan import make_plan
from pcut_store.record import NewJob


def new_job(stages=(("sweep", (2, 3)), ("select", (1,))), values=None, **fields):
    fields = {"owner": "me", "description": {}, "keep_seconds": 60, "max_seconds": 60} | fields
    return NewJob(stages=stages, values=values or {"facts": {"n": 1}}, **fields)


def create_job(store, **fields):
    return store.jobs.create(new_job(**fields), max_active=100)[0]


def create_planned_job(store, rows, max_seconds=60, is_large=False, **options):
    """The job's id, and the plan that it follows."""
    plan = make_plan(rows, Options(**options))
    stages = [(stage.name, stage.units) for stage in plan.stages]
    barriers = {stage.name: stage.barriers for stage in plan.stages}
    fields = {"stages": stages, "barriers": barriers, "max_seconds": max_seconds}
    return create_job(store, values=plan.values, is_large=is_large, **fields), plan
