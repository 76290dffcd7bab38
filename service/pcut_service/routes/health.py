"""What an orchestrator and a monitor ask. None of it needs a key, or tells of any one job."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from pcut_service import schemas
from pcut_service.problems import Problem, retry_after
from pcut_service.service import TheService
from pcut_service.views.spec import problems

router = APIRouter(tags=["Operations"])


@router.get("/healthz")
async def check_liveness() -> schemas.Health:
    """The API process is alive, whatever the state of Redis and the workers."""
    return schemas.Health(status="ok")


@router.get("/readyz", responses=problems(503))
async def check_readiness(service: TheService) -> schemas.Readiness:
    """Redis answers and grants what PCut needs, and both the API and a worker are warm. A full
    Redis is only a warning, because results must still be read and deleted."""
    await service.ask(service.store.check_rights)
    workers = await service.ask(service.store.workers.alive)
    if not workers:
        detail = "No worker is warm yet. Jobs are accepted, and wait for one."
        raise Problem(503, "no_workers", detail, retry_after(1))
    if not service.warm.is_set():
        raise Problem(503, "warming_up", "The API is still loading its kernels.", retry_after(1))
    return schemas.Readiness(
        status="ready", workers=len(workers), warnings=service.caretaker.warnings
    )


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> Response:
    """Prometheus metrics."""
    return Response(request.app.state.metrics.render(), media_type=CONTENT_TYPE_PLAIN_0_0_4)
