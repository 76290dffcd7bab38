"""A new job on a finished one's stored table: with other settings, labels, or fewer rows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from pcut.errors import InputError, Notice
from pcut.interface import (
    DRAWN,
    KNOWN,
    OVERRULED,
    VOICES,
    Candidate,
    Voice,
    pair_values,
    plan_corrections,
)
from pcut.slots import compact
from pcut_tables.base.cells import as_text, from_python
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import PLACES, Settings, parse_settings
from pcut_tables.base.source import SUBSET
from pcut_tables.columns.encoding import Encoding
from pcut_tables.columns.features import KEPT_FILE_SETTINGS, Features, extract_features
from pcut_tables.job.embeddings import known_embeddings
from pcut_tables.job.given_names import cluster_place
from pcut_tables.job.planning import stored_matrix
from pcut_tables.job.steering import Steps, corrections_of, pairs_within
from pcut_tables.job.submission import Submission, plan_features
from pcut_tables.job.table_job import TableJob
from pcut_tables.read.input import read_input

# These decide what the table's cells are, and the table is stored as cells.
FILE_SETTINGS = (
    "encoding",
    "delimiter",
    "header",
    "skip_rows",
    "sheet",
    "all_files",
    "input",
    "group_by",
    "bipartite",
    *KEPT_FILE_SETTINGS,
)
# Such a column may look like a feature in some of the rows: row numbers no longer count up.
PINNED_ROLES = ("id", "row_number", "date", "text")


@dataclass(frozen=True)
class Refinement:
    settings: Mapping[str, Any] = field(default_factory=dict)  # None takes a setting back
    labels: Mapping[int, Any] = field(default_factory=dict)  # by row; None takes a label back
    names: Mapping[str, Any] = field(default_factory=dict)  # a class for all of a cluster's rows
    cluster: Any = None  # keep only its rows
    steps: Steps = field(default_factory=Steps)

    @property
    def only_steers(self) -> bool:
        is_afresh = self.settings or self.labels or self.names or self.cluster is not None
        if is_afresh and self.steps.has_edits:
            detail = (
                "Merge, split and move change the clusters that the job has, and settings, labels, "
                "names and cluster find them afresh. Send one kind, and then the other."
            )
            raise InputError("invalid_refinement", detail)
        return bool(self.steps) and not is_afresh


def read_refinement(
    job: TableJob,
    given: dict[str, Any],
    dataset: Mapping[str, Any],
    asked: Refinement,
    candidate: Candidate | None,
    limits: ReadLimits,
) -> Submission:
    """`given` are the job's own settings as its user gave them, and `dataset` its description.

    The values leave out those of the `source/`, which the two jobs share.
    """
    source = job.source
    rows = np.arange(source.n_rows)
    if asked.cluster is not None:
        assert candidate is not None
        rows = np.flatnonzero(
            job.result.labels(candidate) == cluster_place(job, candidate, asked.cluster)
        )
        if len(rows) < 2:
            raise InputError("too_few_rows", "The cluster has too few rows to cluster again.")
    labels, voices = _labels(job, given, asked, candidate)
    roles = {column["name"]: column["role"] for column in dataset["columns"]}
    settings = _settings(job, given, roles, asked, labels is not None)
    features = _features(job, rows, labels, settings, limits)
    submission = _with_pairs(plan_features(features, settings), job, asked.steps, rows)
    submission.values.update(known_embeddings(job, rows, features.encoding, submission.values))
    if voices is not None:
        submission.values.update(VOICES.write(voices[rows]))
    stored = rows if source.subset is None else source.subset[rows]
    if len(stored) == source.head["n_rows"]:
        return submission
    return replace(submission, values=submission.values | {SUBSET: compact(stored)})


def read_steering(
    job: TableJob,
    given: dict[str, Any],
    dataset: dict[str, Any],
    steps: Steps,
    candidate: Candidate,
    suggested: list[str],
) -> Submission:
    """The same for a job that only corrects the answer. `suggested` are the clusters' names."""
    corrections, names = corrections_of(job, candidate, steps, suggested)
    plan = plan_corrections(job.result, candidate, corrections)
    overruled = {name for name in OVERRULED if getattr(plan.options, name) is None}
    overruled |= set(PLACES)
    settings = parse_settings({name: one for name, one in given.items() if name not in overruled})
    return Submission(settings, plan, dataset, [], plan.values, names)


def _with_pairs(
    submission: Submission, job: TableJob, steps: Steps, rows: np.ndarray
) -> Submission:
    if not (pairs := pairs_within(job, steps, rows)).rows:
        return submission
    options = submission.plan.options
    if options.method == "sc" and options.preset == "auto":
        return replace(submission, values=submission.values | pair_values(submission.plan, pairs))
    detail = "Pairs cannot be combined with labels or with preset=paper."
    if steps.together or steps.apart:
        raise InputError("invalid_refinement", detail)
    dropped = Notice("pairs_dropped", f"{detail} Those of the job before were left out.")
    return replace(submission, notices=[*submission.notices, dropped])


def _features(
    job: TableJob,
    rows: np.ndarray,
    labels: pa.ChunkedArray | None,
    settings: Settings,
    limits: ReadLimits,
) -> Features:
    source = job.source
    limits.check_shape(len(rows), len(source.names))
    if (file := source.file()) is None:
        table = source.table(rows)
        for at in (at for at, role in table.aside.items() if role == "stands_for"):
            table.columns[at] = pa.chunked_array([DRAWN.read(job.values)[rows]])  # As counted.
        table.matrix = stored_matrix(job.values, rows)
    else:
        table = read_input(file, settings.model_dump(exclude_unset=True), limits)[0]
        stored = rows if source.subset is None else source.subset[rows]
        table = table.take(stored) if len(stored) < table.n_rows else table
    table.labels = None if labels is None else labels.take(rows)
    return extract_features(table, settings, limits)


def _labels(
    job: TableJob, given: dict[str, Any], asked: Refinement, candidate: Candidate | None
) -> tuple[pa.ChunkedArray | None, np.ndarray | None]:
    """For each of the job's rows: its own label, or its cluster's name, or the one that it had.
    And if any is a cluster's name, each row's `Voice`."""
    is_changed = bool(asked.labels or asked.names)
    inherits = bool(job.encoding.classes) and not job.encoding.follows and asked.cluster is None
    if "label_column" in asked.settings or (not is_changed and given.get("label_column")):
        inherits = False  # The column speaks for itself.
    if not (is_changed or inherits):
        return None, None
    classes: list[Any] = list(job.encoding.classes or []) if inherits else []
    codes = KNOWN.read(job.values).copy() if inherits else np.full(job.source.n_rows, -1)
    voices = np.full(len(codes), Voice.OWN, np.uint8)
    if inherits and VOICES.name in job.values:
        voices[:] = VOICES.read(job.values)
    if strays := [row for row in asked.labels if not 0 <= row < len(codes)]:
        detail = f"There is no row {strays[0]}: rows count from 0 to {len(codes) - 1:,}."
        raise InputError("invalid_labels", detail)
    given_rows = [row for row, name in asked.labels.items() if name is not None]
    if asked.names:
        assert candidate is not None
        named = np.full(len(job.encoding.classes or candidate.cluster_sizes), -1)
        for label, name in asked.names.items():
            named[cluster_place(job, candidate, label)] = len(classes)
            classes.append(name)
        clusters = job.result.labels(candidate)
        # If every other cluster has named rows, it is theirs to share out.
        claimed = {*np.flatnonzero(named >= 0), *clusters[given_rows], *clusters[codes >= 0]}
        is_settled = len(claimed) == len(named) and (named < 0).any()
        voices[named[clusters] >= 0] = Voice.SILENT if is_settled else Voice.SHARED
        codes = np.where(named[clusters] >= 0, named[clusters], codes)
    for row, name in asked.labels.items():
        codes[row], voices[row] = len(classes), Voice.OWN
        classes.append(name)
    cells = from_python([*classes, None])
    if as_text(cells).null_count > cells.null_count:
        detail = "A class cannot be blank, or a word such as NA that means missing. Use another."
        raise InputError("invalid_labels", detail)
    labels = cells.take(np.where(codes < 0, len(classes), codes))
    if len(labels.unique().drop_null()) == 1:
        detail = "One name would spread to every row. Give some other rows a second name."
        raise InputError("too_few_classes", detail)
    # With its last own label taken back, the job would have nothing to spread.
    if not voices[labels.is_valid().to_numpy()].any():
        voices[voices == Voice.SILENT] = Voice.SHARED
    return labels, voices if (voices != Voice.OWN).any() else None


def _settings(
    job: TableJob,
    given: dict[str, Any],
    roles: Mapping[str, str],
    asked: Refinement,
    has_labels: bool,
) -> Settings:
    """The job's own, less those that the request outdates, under the request's."""
    changes = dict.fromkeys(asked.settings)
    changes |= parse_settings(asked.settings).model_dump(exclude_unset=True)
    if changed := [one for one in FILE_SETTINGS if (given | changes).get(one) != given.get(one)]:
        raise InputError(
            "invalid_settings",
            f"Setting {changed[0]} decides how the file is read, and the job keeps its table, not "
            "its file. Send the file again with that setting.",
        )
    if changes.get("follows"):
        raise InputError("invalid_settings", "To follow a model, send the file again with follows.")
    kept, left_out = {name: one for name, one in given.items() if name not in PLACES}, []
    if kept.pop("follows", None):  # It is clustered afresh, on the model's columns.
        kept |= _own_columns(job.encoding)
    if has_labels or asked.cluster is not None:
        kept.pop("n_clusters", None)
        if (kept.get("method") == "sc") == has_labels:
            kept.pop("method", None)
        left_out += [kept.pop("label_column")] if kept.get("label_column") else []
    if asked.cluster is not None:
        left_out += [name for name, role in roles.items() if role in PINNED_ROLES]
        used = {feature.name for feature in job.encoding.features}
        left_out = [name for name in left_out if name not in used]
        if texts := job.encoding.text_columns:
            kept["text_columns"] = texts
        if job.source.head["delimiter"] is not None:
            kept["decimal"] = job.encoding.decimal
        if job.encoding.id_column is not None:
            kept["id_column"] = job.encoding.id_column
    merged = kept | changes
    wanted = [*(changes.get("columns") or []), *(changes.get("categorical") or [])]
    if left_out := [name for name in left_out if name not in [*wanted, merged.get("id_column")]]:
        merged["exclude"] = list(dict.fromkeys([*(merged.get("exclude") or []), *left_out]))
    return parse_settings(merged)


def _own_columns(encoding: Encoding) -> dict[str, Any]:
    names = [one.name for one in encoding.features if one.role != "matrix"]
    return {"columns": names or None, "text_columns": encoding.text_columns or None}
