"""What an analyst hands over: rules for a data team, and a report for a manager."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse

from pcut_service import schemas
from pcut_service.routes.dependencies import Chosen
from pcut_service.routes.in_reader import in_reader
from pcut_service.views.job import show_job
from pcut_service.views.spec import RESULT_STATUSES, problems
from pcut_tables.explain.describe import Description
from pcut_tables.explain.rules.rules import Rules
from pcut_tables.explain.rules.sql import Dialect
from pcut_tables.report.anonymous import AnonymousDescription
from pcut_tables.report.html import POLICY, HtmlReport

router = APIRouter(tags=["Handing over"], responses=problems(*RESULT_STATUSES))
AS_SQL: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/plain": {"schema": {"type": "string"}}}}
}


@router.get("/jobs/{id}/rules", response_model=schemas.Rules, responses=AS_SQL)
@in_reader
def get_rules(
    choice: Chosen,
    format: Annotated[
        Literal["json", "sql"], Query(description="`sql` is one CASE expression for the label.")
    ] = "json",
    dialect: Annotated[
        Dialect,
        Query(description="Of the SQL. `ansi` suits SQLite, DuckDB and PostgreSQL."),
    ] = "ansi",
) -> schemas.Rules | Response:
    """A few conditions for each cluster, on the table's own columns. The first rule that fits a
    row gives its label. Texts, embeddings and graphs have none."""
    rules = Rules(Description(choice.table, choice.candidate))
    shown = rules.shown(dialect)
    if format == "json":
        return schemas.Rules.model_validate(shown)
    codes = ", ".join(warning["code"] for warning in shown["warnings"])
    return Response(shown["sql"], 200, {"PCut-Warnings": codes} if codes else {}, "text/plain")


@router.get("/jobs/{id}/report", response_class=HTMLResponse)
@in_reader
def get_report(
    choice: Chosen,
    amount: Annotated[
        list[str] | None,
        Query(description="A column to total. Repeatable. Left out: those that look like amounts."),
    ] = None,
) -> Response:
    """One HTML file that needs no server, and prints well. It shows no ids."""
    about = AnonymousDescription(choice.table, choice.candidate)
    content = HtmlReport(about, show_job(choice.job).model_dump(), amount).html()
    return HTMLResponse(content, headers={"Content-Security-Policy": POLICY})
