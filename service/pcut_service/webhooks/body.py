"""What a webhook is told: a job in its usual shape, but with nothing that came from the table.

Only what is listed here passes, so a field that is added to jobs later cannot leak by oversight.
"""

from collections.abc import Mapping
from typing import Any, get_args

from pcut_service.views.job import show_job
from pcut_store.record import JobRecord
from pcut_tables.base.settings import Settings

WITHHELD = "A webhook leaves this text out, since it may quote the table. Read the job for it."
OF_JOB = (
    *("id", "status", "file_name", "progress", "timings"),
    *("created_at", "started_at", "finished_at", "expires_at"),
)
OF_DATASET = ("n_rows", "n_features", "format", "scale")
OF_RESULT = ("candidate", "n_clusters", "cluster_sizes", "cut", "parameters", "cluster_counts")


def _takes_text(annotation: Any) -> bool:
    return annotation is str or any(map(_takes_text, get_args(annotation)))


# Numbers, flags and fixed choices, and the texts that can name no column, sheet or cell.
OF_SETTINGS = {
    *(name for name, field in Settings.model_fields.items() if not _takes_text(field.annotation)),
    *("webhook", "follows", "text_model", "encoding", "delimiter"),
}


def show_without_table(record: JobRecord) -> dict[str, Any]:
    job = show_job(record).model_dump(exclude_unset=True)
    columns = [
        _only(column, "role", "used") | {"name": f"column {number}", "action": ""}
        for number, column in enumerate(job["dataset"]["columns"], 1)
    ]
    error = job["error"]
    return _only(job, *OF_JOB) | {
        "settings": _only(job["settings"], *OF_SETTINGS),
        "given_settings": job["given_settings"] and _only(job["given_settings"], *OF_SETTINGS),
        "refined_from": job["refined_from"] and _only(job["refined_from"], "job"),
        "dataset": _only(job["dataset"], *OF_DATASET) | {"columns": columns},
        "warnings": [
            _only(warning, "code", "level") | {"detail": WITHHELD, "summary": WITHHELD}
            for warning in job["warnings"]
        ],
        "result": job["result"] and _only(job["result"], *OF_RESULT),
        "error": error and _only(error, "code", "largest_feasible_fraction") | {"detail": WITHHELD},
    }


def _only(fields: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """The other fields stay as nulls, so that a receiver still finds every one."""
    return {name: value if name in names else None for name, value in fields.items()}
