"""The parts of the spec that FastAPI cannot infer, because bodies are read by hand."""

from typing import Any

from pcut_service.problems import MEDIA_TYPE
from pcut_service.schemas import Problem
from pcut_service.schemas.models import ModelSource
from pcut_tables.base.settings import Settings

MEANINGS = {
    400: "The body was cut short.",
    401: "The service has API keys, and the request has none of them.",
    403: "The service has no API keys, and the request came from another origin's page.",
    404: "There is no such job, model or candidate for this key.",
    408: "The body stopped arriving.",
    409: "The job has not ended (with `Retry-After`), did not succeed, or has no tree to cut.",
    413: "The body is too large.",
    422: "The data, settings or parameters cannot work, or are past a limit.",
    429: "The queue is full. Comes with `Retry-After`.",
    503: "The service is `busy`, or cannot answer now. Comes with `Retry-After`.",
}
DATA_STATUSES = (401, 403, 422, 503)
UPLOAD_STATUSES = (400, 408, 413)
RESULT_STATUSES = (404, 409)

EXAMPLE_ROWS = [[0, 0], [0, 1], [1, 0], [1, 1], [2, 1], [1, 2], [9, 9], [9, 8], [8, 9]]
PARSED_TYPES = ("application/json", "text/event-stream", "text/plain", "text/html")
FILE = {"type": "string", "format": "binary"}
# A generated client parses all answers of one status in one way. So where a route gives JSON or
# a file, such a client sends this header, by its default, and files get a status of their own.
FILE_STATUS_HEADER, FILE_STATUS = "PCut-File-Status", 203
FILE_STATUS_PARAMETER = {
    "name": FILE_STATUS_HEADER,
    "in": "header",
    "description": "If it is sent, an answer that is not JSON has this status in place of 200.",
    "schema": {"type": "integer", "enum": [FILE_STATUS], "default": FILE_STATUS},
}


def _reference(name: str) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{name}"}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": _reference("Problem")}}
    return {status: {"description": MEANINGS[status], "content": content} for status in statuses}


def _describe_default(schema: dict[str, Any]) -> None:
    """A generated client would send a setting's default as if its user had chosen it."""
    if (default := schema.pop("default", None)) is not None:
        schema["description"] += f" Default: `{default}`."


def suit_generators(spec: dict[str, Any]) -> None:
    """Changes the spec so that the clients that are generated from it work."""
    for schema in spec["components"]["schemas"]["Settings"]["properties"].values():
        _describe_default(schema)
    as_file = {"application/octet-stream": {"schema": FILE}}
    for operations in spec["paths"].values():
        for operation in operations.values():
            answer = operation["responses"].get("200", {})
            # They parse every answer as the first type that is listed. Only bytes suit any file.
            if (kinds := answer.get("content")) and next(iter(kinds)) not in PARSED_TYPES:
                answer["content"] = as_file | kinds
            elif kinds and kinds.keys() > {"application/json"}:
                operation["parameters"].append(FILE_STATUS_PARAMETER)
                files = as_file | {kind: {"schema": FILE} for kind in list(kinds)[1:]}
                operation["responses"][str(FILE_STATUS)] = {
                    "description": "A file.",
                    "content": files,
                }


def _plain_schemas() -> dict[str, dict[str, Any]]:
    """Each setting without its null: a query or a form leaves the name out instead."""
    schemas = {}
    for name, schema in Settings.model_json_schema()["properties"].items():
        _describe_default(schema)
        kind = schema["anyOf"][0] if "anyOf" in schema else schema
        schemas[name] = kind | {"description": schema["description"]}
    return schemas


def settings_parameters() -> list[dict[str, Any]]:
    return [
        {"name": name, "in": "query", "description": schema.pop("description"), "schema": schema}
        | ({"style": "form", "explode": False} if schema.get("type") == "array" else {})
        for name, schema in _plain_schemas().items()
    ]


def table_body(is_required: bool = True) -> dict[str, Any]:
    """For a route's `openapi_extra`: a table in any of the three request forms."""
    csv = "x,y\n" + "".join(f"{x},{y}\n" for x, y in EXAMPLE_ROWS)
    example = {"data": EXAMPLE_ROWS, "settings": {"n_clusters": 2}}
    content = {
        "application/json": {"schema": _reference("TableAsJson"), "example": example},
        "application/octet-stream": {"schema": FILE},
        "text/csv": {"schema": {"type": "string"}, "example": csv},
        "multipart/form-data": {"schema": _reference("TableAsForm")},
    }
    description = "A file's format is told from its bytes, whatever its content type."
    return {
        "requestBody": {"required": is_required, "description": description, "content": content}
    }


def extra_schemas() -> dict[str, dict[str, Any]]:
    cell = {"type": ["number", "string", "boolean", "null"]}
    cells = {"type": "array", "items": cell}
    field = {"anyOf": [cell, {"type": "array", "items": {"type": "number"}}]}
    # One list of either, since generators cannot tell two kinds of list apart.
    item = {"anyOf": [{"title": "Row", **cells}, _reference("Record"), cell]}
    forms = [
        {"title": "Rows", "type": "array", "items": item},
        {"title": "Columns", "type": "object", "additionalProperties": cells},
    ]
    return {
        "Problem": Problem.model_json_schema(),
        "ModelSource": ModelSource.model_json_schema(),
        "Record": {"type": "object", "additionalProperties": field},
        "TableAsJson": {
            "type": "object",
            "required": ["data"],
            "properties": {
                "data": {"anyOf": forms},
                "labels": {
                    "anyOf": [cells, {"type": "object", "additionalProperties": cell}],
                    "description": "One for each row, null where unknown. For a graph, by node.",
                },
                "settings": _reference("Settings"),
            },
        },
        "TableAsForm": {
            "type": "object",
            "description": "Each setting may also be a form field of its own.",
            "required": ["file"],
            "properties": {
                "file": FILE | {"description": "Repeat it to cluster several files together."},
                "settings": {
                    "type": "string",
                    "description": "The settings as a JSON object.",
                    "examples": ['{"n_clusters": 2}'],
                },
            },
        },
    }
