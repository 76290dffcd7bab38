"""Lists of a job's rows, each with its cluster."""

from typing import Any, Literal

import numpy as np

from pcut.interface import KNOWN, Candidate
from pcut_tables.job.given_names import cluster_place
from pcut_tables.job.rows import describe_rows
from pcut_tables.job.table_job import TableJob

Order = Literal["input", "typical", "doubtful"]
MOST_CONTRADICTED = 100


def ordered_rows(
    job: TableJob, candidate: Candidate, cluster: str | None, order: Order
) -> np.ndarray:
    """The places of one cluster's rows, or of all."""
    rows = np.arange(job.encoding.n_rows)
    if cluster is not None:
        rows = rows[job.result.labels(candidate) == cluster_place(job, candidate, cluster)]
    if order == "input":
        return rows
    confidence = job.result.confidence(candidate)
    keys = confidence if order == "doubtful" else -confidence * (1 + job.result.ranks())
    return rows[np.argsort(keys[rows], kind="stable")]


def labelled_rows(
    job: TableJob, candidate: Candidate, rows: np.ndarray, all_columns: bool = True
) -> list[dict[str, Any]]:
    classes, labels = job.cluster_labels(candidate), job.result.labels(candidate)[rows].tolist()
    described = describe_rows(job, rows, all_columns)
    for row, label in zip(described, labels, strict=True):
        row["label"] = classes[label]
        if job.result.problem.has_labels:
            row["given"] = bool(KNOWN.read(job.values)[row["row"]] >= 0)
    return described


def questions(job: TableJob, candidate: Candidate, limit: int) -> list[dict[str, Any]]:
    """The pairs of rows about which it would help most to know if they are alike."""
    pairs = job.result.questions(candidate, limit)
    shown = labelled_rows(job, candidate, np.array(pairs, int).ravel())
    return [{"rows": pair, "members": shown[2 * at : 2 * at + 2]} for at, pair in enumerate(pairs)]


def suggestions(job: TableJob, candidate: Candidate, limit: int) -> dict[str, Any]:
    """The rows whose labels would help most, and the given labels that look wrong."""
    rivals, classes = job.result.contradicted(), job.encoding.classes or []
    doubted = labelled_rows(job, candidate, np.array(list(rivals)[:MOST_CONTRADICTED], int))
    return {
        "rows": labelled_rows(job, candidate, np.array(job.result.helpful(candidate, limit), int)),
        "contradicted": [row | {"surroundings": classes[rivals[row["row"]]]} for row in doubted],
    }
