"""The job record: what is written once, and what is read back."""

import json
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, cast

from pcut_store import keys
from pcut_store.encoding import Value, to_json

Status = Literal["queued", "running", "succeeded", "failed", "canceled"]
# Its name, each batch's units of progress, and the batches that wait for all before them.
Stage = tuple[str, Sequence[int], Sequence[int]]
ACTIVE_STATUSES = ("queued", "running")
EVERYONE = "open"  # The owner of every job in a service without API keys.

# A job leaves the quick queue once it has run this long, and never joins it if it is plainly large.
QUICK_SECONDS = 2
# One that is plainly small stays longer: large jobs on the same cores can slow it this much.
SMALL_SECONDS = 10
STALLED = {
    "code": "store_full",
    "detail": "The job waits, because the job store has no room for its results. It goes on when "
    "other jobs are deleted or expire, or the store is given more memory.",
}


class NewerFormat(Exception):
    """The job was stored by a later version of PCut."""


def encode_stages(stages: Sequence[Stage]) -> str:
    return to_json(
        [
            {"name": name, "units": list(units), "barriers": list(barriers)}
            for name, units, barriers in stages
            if units
        ]
    )


def new_id() -> str:
    return secrets.token_hex(16)


@dataclass(frozen=True)
class Delivery:
    """How the calls to a job's webhook have gone."""

    status: Literal["pending", "delivered", "given_up"] = "pending"
    attempts: int = 0
    last_error: str | None = None


@dataclass(frozen=True)
class NewJob:
    owner: str
    description: dict[str, Any]  # JSON that never changes: settings, dataset, warnings
    stages: Sequence[Stage]
    values: Mapping[str, Value]
    keep_seconds: float
    max_seconds: float
    bytes_to_come: int = 0  # room is kept for what its batches will store
    work: int = 0  # in any unit: of two quick jobs that wait, the one with less goes first
    is_large: bool = False
    is_small: bool = False
    id: str = field(default_factory=new_id)
    idempotency_digest: str | None = None
    fingerprint: str = ""  # of the request, to tell a retry from a reused key
    source_of: str | None = None  # the job whose `source/` values it shares
    has_webhook: bool = False
    names: Mapping[str, str] = field(default_factory=dict)  # that its clusters begin with
    destination: str | None = None  # No other active job may write there, above it or below it.
    output: dict[str, Any] | None = None  # What a worker needs to clean the destination.

    def fields(self) -> dict[str, str | int]:
        quick_seconds = 0 if self.is_large else SMALL_SECONDS if self.is_small else QUICK_SECONDS
        return {
            "format": keys.FORMAT_VERSION,
            "owner": self.owner,
            "description": to_json(self.description),
            "stages": encode_stages(self.stages),
            "keep_for": round(self.keep_seconds * 1000),
            "may_run_for": round(self.max_seconds * 1000),
            "quick_for": quick_seconds * 1000,
            "reserved": self.bytes_to_come,
            "work": self.work,
            "fingerprint": self.fingerprint,
            "source_of": self.source_of or self.id,
            **({"webhook": to_json(vars(Delivery()))} if self.has_webhook else {}),
            **({"output": to_json(self.output)} if self.output else {}),
            **{NAME_PREFIX + key: name for key, name in self.names.items()},
        }


@dataclass(frozen=True)
class Outcome:
    """How a job ended. One that failed only to select still has candidates to read."""

    result: dict[str, Any] | None = None
    error: dict[str, Any] | None = None
    warnings: Sequence[dict[str, str]] = ()
    has_candidates: bool = False
    # Parts of the description that only the workers could tell, since they read the table.
    description: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Progress:
    status: Status
    stage: str
    done: int
    total: int

    @property
    def has_ended(self) -> bool:
        return self.status not in ACTIVE_STATUSES


@dataclass(frozen=True)
class JobRecord:
    """Times are seconds since 1970."""

    id: str
    owner: str
    progress: Progress
    created: float
    started: float | None
    finished: float | None
    keep_seconds: float
    stage_seconds: dict[str, float]
    description: dict[str, Any]
    outcome: Outcome
    fingerprint: str
    source_of: str
    delivery: Delivery | None
    names: dict[str, str]  # those that the user gave to clusters


NAME_PREFIX = "name:"
PROGRESS_FIELDS = ("status", "stage", "done", "total")


def read_progress(stored: Sequence[bytes]) -> Progress:
    status, stage, done, total = stored
    return Progress(cast(Status, status.decode()), stage.decode(), int(done), int(total))


def read_record(job_id: str, stored: Mapping[bytes, bytes]) -> JobRecord:
    fields = {name.decode(): value for name, value in stored.items()}
    if int(fields["format"]) > keys.FORMAT_VERSION:
        raise NewerFormat

    def seconds(name: str) -> float:
        return int(fields[name]) / 1000

    stages = [stage["name"] for stage in json.loads(fields["stages"])]
    outcome = Outcome(warnings=[STALLED] if "wanted" in fields else [])
    if "outcome" in fields:
        outcome = Outcome(**json.loads(fields["outcome"]))
    return JobRecord(
        id=job_id,
        owner=fields["owner"].decode(),
        progress=read_progress([fields[name] for name in PROGRESS_FIELDS]),
        created=seconds("created"),
        started=seconds("started") if "started" in fields else None,
        finished=seconds("finished") if "finished" in fields else None,
        keep_seconds=seconds("keep_for"),
        stage_seconds={s: seconds(f"time:{s}") for s in stages if f"time:{s}" in fields},
        description=json.loads(fields["description"]) | outcome.description,
        outcome=outcome,
        fingerprint=fields["fingerprint"].decode(),
        source_of=fields.get("source_of", job_id.encode()).decode(),
        delivery=Delivery(**json.loads(fields["webhook"])) if "webhook" in fields else None,
        names={
            key.removeprefix(NAME_PREFIX): name.decode()
            for key, name in fields.items()
            if key.startswith(NAME_PREFIX)
        },
    )
