"""The one path from a request's bytes to a job's plan."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from pcut.errors import InputError, Notice
from pcut.interface import Cost, Plan, Preparation
from pcut.slots import Value
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.source import source_values
from pcut_tables.base.wording import name_all, name_rows, quote
from pcut_tables.columns.encoding import ENCODING, IDS, Encoding, pack_ids
from pcut_tables.columns.features import Features, extract_features
from pcut_tables.columns.report import describe_columns
from pcut_tables.job.planning import plan_for
from pcut_tables.job.table_job import plain_features, without_copies
from pcut_tables.read.files import line_end_hint
from pcut_tables.read.input import read_input

THREADED_CELLS = 1_000_000


@dataclass(frozen=True)
class Submission:
    settings: Settings
    plan: Plan
    dataset: dict[str, Any]
    notices: list[Notice]
    values: dict[str, Value]  # the plan's and the table's: all that the job stores
    names: dict[str, str] = field(default_factory=dict)  # given to its clusters, by their keys


def read_features(
    body: bytes, raw_settings: Mapping[str, Any], limits: ReadLimits
) -> tuple[Features, Settings]:
    table, settings = read_input(body, raw_settings, limits)
    return extract_features(table, settings, limits), settings


def read_submission(body: bytes, raw_settings: Mapping[str, Any], limits: ReadLimits) -> Submission:
    """Read a file or a JSON request, and plan its job. Raises InputError if it cannot work."""
    features, settings, source = _read_and_keep(body, raw_settings, limits)
    limits.parsed()
    submission = plan_features(features, settings, line_end_hint(body))
    return replace(submission, values=submission.values | source)


def _read_and_keep(
    body: bytes, raw_settings: Mapping[str, Any], limits: ReadLimits
) -> tuple[Features, Settings, dict[str, Value]]:
    """The table is let go on return, before the plan needs the memory."""
    table, settings = read_input(body, raw_settings, limits)
    if table.n_rows * len(table.names) < THREADED_CELLS:
        return (
            extract_features(table, settings, limits),
            settings,
            source_values(table, body, settings.sheet),
        )
    with ThreadPoolExecutor(1) as pool:
        source = pool.submit(source_values, table, body, settings.sheet)
        return extract_features(table, settings, limits), settings, source.result()


def plan_features(
    features: Features,
    settings: Settings,
    hint: str = "",
    plan_for: Callable[[Features, Settings], Plan] = plan_for,
) -> Submission:
    """All but the table's `source/` values. `hint` ends the refusal of too few rows."""
    encoding = features.encoding
    if settings.source or settings.destination:
        detail = "With source, send no table. A destination is only for a job that has a source."
        raise InputError("invalid_settings", detail)
    try:
        plan = plan_for(features, settings)
    except InputError as error:
        if not error.code.startswith("too_few"):
            raise
        # The rows may differ only in a column that was left out, or have been skipped.
        details = [error.detail]
        if error.code == "too_few_distinct_rows":
            details.append(
                f"The features are {name_all([item.name for item in encoding.features])}."
            )
        details += [notice.detail for notice in features.notices]
        raise InputError(error.code, " ".join(details) + hint) from None
    if plan.options.method == "sc":  # any labels were set aside, so the answer is cluster numbers
        encoding = replace(encoding, classes=None)
    refuse_codes(features, plan.preparation, settings)
    values = {**plan.values, ENCODING: encoding.to_value()}
    if 0 < len(encoding.features) == len(plain_features(encoding, encoding.names)):
        values = without_copies(values)
    if features.ids is not None:
        values[IDS] = pack_ids(features.ids)
    dataset = {
        "n_rows": features.matrix.shape[0],
        "n_features": _n_features(features),
        "format": features.format,
        "scale": plan.preparation.scale,
        "columns": describe_columns(features.columns, encoding, plan.preparation),
    }
    notices = [*features.notices, *plan.notices]
    if (drawn := features.drawn) is not None:
        dataset |= {"n_rows": int(drawn.sum()), "sample_rows": len(drawn)}
        notices += sample_notices(dataset)
    return Submission(settings, plan, dataset, notices, values)


def sample_notices(dataset: Mapping[str, Any]) -> list[Notice]:
    if not dataset.get("sample_rows"):
        return []
    summary = (
        f"The job holds a sample of {dataset['sample_rows']:,} of the {dataset['n_rows']:,} rows. "
        "Its summaries, rules, map, corrections and models are made from that sample, and its "
        "rows and labels are the sample's. Sizes are those of the whole table."
    )
    return [Notice.note("table_sampled", summary)]


def describe(submission: Submission) -> dict[str, Any]:
    """What a job shows before it has a result."""
    plan = submission.plan
    return {
        "given_settings": submission.settings.model_dump(exclude_unset=True),
        "settings": submission.settings.model_dump() | plan.options.model_dump(),
        "dataset": submission.dataset,
        "warnings": [asdict(notice) for notice in submission.notices],
        "classes": None if plan.options.method == "sc" else Encoding.of(submission.values).classes,
        "n_graphs": plan.cost.n_graphs,
    }


def check_cost(cost: Cost, max_graphs: int, max_memory_bytes: int) -> None:
    if cost.n_graphs > max_graphs:
        raise InputError(
            "limit_exceeded",
            f"The grid has {cost.n_graphs:,} graphs, and PCUT_MAX_GRAPHS allows "
            f"{max_graphs:,}. Give fewer lambdas, neighbors or sigma_scales.",
        )
    if cost.memory_bytes > max_memory_bytes:
        raise InputError(
            "limit_exceeded",
            f"The job would need about {cost.memory_bytes:,} bytes of a worker's memory, and "
            f"PCUT_MAX_MEMORY_BYTES allows {max_memory_bytes:,}. Use fewer neighbors, "
            "rows or columns, or a smaller sample_size.",
        )


def _n_features(features: Features) -> int:
    """A column of texts counts as one."""
    if features.attached is not None and features.encoding.embedded_role:
        return int(features.attached.rows.shape[1])
    return sum(feature.width or 1 for feature in features.encoding.features)


def refuse_codes(features: Features, preparation: Preparation, settings: Settings) -> None:
    """A code such as -999 is a missing value too."""
    for at, code in preparation.codes() if settings.missing == "refuse" else []:
        row = np.argmax(features.matrix[:, at] == code)
        raise InputError(
            "missing_value",
            f"Column {quote(features.encoding.feature_names()[at])} has "
            f"{features.matrix[row, at]:g} in {name_rows(np.array([row]))}, which seems to mean "
            "missing. Set missing=fill to have it filled in, or transform=none if it is a value.",
        )
