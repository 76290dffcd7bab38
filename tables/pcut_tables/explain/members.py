"""Lists of a job's rows, each with its cluster."""

from typing import Any, Literal

import numpy as np

from pcut.interface import KNOWN, Candidate
from pcut_tables.explain.describe import Description
from pcut_tables.explain.reasons import reasons
from pcut_tables.explain.search import Found
from pcut_tables.job.given_names import cluster_place
from pcut_tables.job.rows import describe_rows
from pcut_tables.job.table_job import TableJob

Order = Literal["input", "typical", "doubtful", "unusual"]
MOST_CONTRADICTED, MOST_FOUND = 100, 10_000


def listed_rows(
    job: TableJob,
    candidate: Candidate,
    cluster: str | None,
    order: Order,
    found: Found | None,
    page: slice,
    all_columns: bool,
) -> dict[str, Any]:
    """A page of all rows or of those that were `found`, in one cluster or in any."""
    rows = _ordered(
        job, candidate, cluster, order, found.rows if found else np.arange(job.encoding.n_rows)
    )
    answer: dict[str, Any] = {"total": len(rows)}
    answer["rows"] = shown = labelled_rows(job, candidate, rows[page], all_columns)
    if order == "unusual":
        scores, why = (
            job.result.outliers(candidate),
            reasons(Description(job, candidate), rows[page]),
        )
        for row, some in zip(shown, why, strict=True):
            row |= {"outlier": float(scores[row["row"]]), "reasons": some}
    if found:
        by_row = dict(zip(found.rows.tolist(), found.scores.round(3).tolist(), strict=True))
        for row in shown:
            row["score"] = by_row[row["row"]]
        sizes, labels = (
            np.bincount(job.result.labels(candidate)[rows]),
            job.cluster_labels(candidate),
        )
        holders = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        answer["clusters"] = [{"label": labels[at], "size": int(sizes[at])} for at in holders]
        answer["found"] = rows[:MOST_FOUND].tolist()
    return answer


def _ordered(
    job: TableJob, candidate: Candidate, cluster: str | None, order: Order, rows: np.ndarray
) -> np.ndarray:
    if cluster is not None:
        rows = rows[job.result.labels(candidate)[rows] == cluster_place(job, candidate, cluster)]
    if order == "input":
        return rows
    if order == "unusual":
        return rows[np.argsort(-job.result.outliers(candidate)[rows], kind="stable")]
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
