"""The HTTP application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI

from pcut import __version__
from pcut_service.config import Config
from pcut_service.metrics import Metrics
from pcut_service.middleware import surround
from pcut_service.routes import (
    docs,
    events,
    handover,
    health,
    insights,
    jobs,
    matches,
    models,
    names,
    page,
    pictures,
    predict,
    preview,
    refine,
    results,
    samples,
    submit,
    table,
    webhooks,
)
from pcut_service.service import Service
from pcut_service.views.spec import DATA_STATUSES, extra_schemas, problems, suit_generators

DESCRIPTION = """Clustering for data whose groups differ greatly in size.

Post a table to `/jobs`, wait for the job with `Prefer: wait=SECONDS`, then read its labels."""


class Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        if self.openapi_schema:
            return self.openapi_schema
        spec = super().openapi()
        spec["components"]["schemas"].update(extra_schemas())
        for operations in spec["paths"].values():
            for operation in operations.values():
                if len(operation.get("security", [])) == 1:
                    operation["security"].append({})  # A service may have no keys.
        suit_generators(spec)
        return spec


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    app.state.service.start()
    yield
    app.state.service.close()


def create_app(config: Config, redis_url: str) -> FastAPI:
    app = Application(
        title="PCut",
        version=__version__,
        description=DESCRIPTION,
        lifespan=_lifespan,
        root_path=config.root_path,
        docs_url=None,
        redoc_url=None,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service = Service(config, redis_url)
    app.state.metrics = Metrics(service.store)
    surround(app, app.state.metrics)

    answers = results, table, insights, samples, pictures, names, matches, handover, predict
    for data_routes in (submit, preview, refine, jobs, events, *answers, models):
        app.include_router(data_routes.router, responses=problems(*DATA_STATUSES))
    app.include_router(webhooks.router, responses=problems(401, 403))
    app.include_router(health.router)
    app.include_router(docs.router)
    app.include_router(page.router)
    return app
