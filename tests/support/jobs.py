"""Jobs put straight into a store, without the API."""

from pcut.options import Options
from pcut.pipeline.plan import make_plan
from pcut.pipeline.schedule import next_stages
from pcut_store.record import NewJob


def new_job(stages=(("sweep", (2, 3)), ("select", (1,))), values=None, **fields):
    fields = {"owner": "me", "description": {}, "keep_seconds": 60, "max_seconds": 60} | fields
    stages = [(*stage, ())[:3] for stage in stages]  # Barriers may be left out.
    return NewJob(stages=stages, values=values or {"facts": {"n": 1}}, **fields)


def create_job(store, **fields):
    return store.jobs.create(new_job(**fields), max_active=100)[0]


def create_planned_job(store, rows, max_seconds=60, is_large=False, **options):
    """The job's id, and the plan that it follows."""
    plan = make_plan(rows, Options(**options))
    fields = {"stages": next_stages(plan.values), "max_seconds": max_seconds}
    return create_job(store, values=plan.values, is_large=is_large, **fields), plan
