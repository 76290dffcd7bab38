"""Every error as an RFC 9457 problem with a stable code."""

import errno
import json
import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any

from pcut.errors import InputError, NoFeasiblePartition
from pcut_store.connection import StoreError, explain
from pcut_store.logs import describe_fault, warn_seldom
from pcut_store.models import NoSuchModel
from pcut_store.record import NewerFormat
from pcut_store.values import JobGone

log = logging.getLogger("pcut.service")
MEDIA_TYPE = "application/problem+json"
# Any other fault in a request is 422.
STATUSES = {
    "unknown_candidate": 404,
    "unknown_cluster": 404,
    "destination_taken": 409,
    "no_tree": 409,
    "no_table": 409,
    "no_rules": 409,
    "follows_no_model": 409,
}


@dataclass(eq=False)
class Problem(Exception):
    status: int
    code: str
    detail: str
    headers: Mapping[str, str] = field(default_factory=dict)
    extra: Mapping[str, Any] = field(default_factory=dict)

    def body(self) -> bytes:
        title = HTTPStatus(self.status).phrase
        members = {"status": self.status, "code": self.code, "detail": self.detail, **self.extra}
        return json.dumps({"type": "about:blank", "title": title, **members}).encode()


def retry_after(seconds: int) -> dict[str, str]:
    return {"Retry-After": str(seconds)}


def job_not_found() -> Problem:
    detail = "There is no such job. It may have been deleted, or have expired."
    return Problem(404, "job_not_found", detail)


def no_room() -> Problem:
    detail = "The service has no room on disk for this request. Try again later."
    return Problem(503, "disk_full", detail, retry_after(10))


def as_problem(error: BaseException) -> Problem:
    """What the caller is told about any exception."""
    match error:
        case Problem():
            return error
        case NoFeasiblePartition():
            extra = {"largest_feasible_fraction": error.largest}
            return Problem(422, error.code, error.detail, extra=extra)
        case InputError():
            status = STATUSES.get(error.code, 422)
            return Problem(status, error.code, error.detail)
        case JobGone():
            return job_not_found()
        case NoSuchModel():
            return Problem(
                404, "model_not_found", "There is no such model. GET /models lists them."
            )
        case NewerFormat():
            detail = "A later version of PCut stored this job. Upgrade the service to read it."
            return Problem(409, "newer_format", detail)
        case MemoryError():
            detail = (
                "The service ran out of memory for this request, below PCUT_MAX_MEMORY_BYTES. "
                "Send a smaller table, or give the service more memory."
            )
            return Problem(422, "limit_exceeded", detail)
        case OSError(errno=errno.ENOSPC):
            return no_room()
        case StoreError():
            code, detail = explain(error)
            warn_seldom(log, detail)
            return Problem(503, code, detail, retry_after(2 if code == "store_unavailable" else 10))
    log.error("Unexpected %s", describe_fault(error))
    return Problem(500, "internal_error", "PCut met a fault of its own. Its log has the place.")
