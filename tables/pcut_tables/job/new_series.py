"""Bring new series that have other steps than a job's, such as next year's dates, to the job's."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from pcut.errors import Notice
from pcut.interface import Preparation, resampled, runs_of, step_names, stretched
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.columns.column import Reading, numeric_column, report_strays
from pcut_tables.columns.decimal_mark import guess_decimal_mark
from pcut_tables.columns.encoding import Encoding


def step_columns(encoding: Encoding, preparation: Preparation) -> list[list[str]]:
    """For each of a job's series, the column that each step comes from."""
    series, names = preparation.series, encoding.feature_names()
    return [[names[at] for at in places] for places in series.places] if series else []


def in_job_steps(
    table: Table, settings: Settings, encoding: Encoding, preparation: Preparation
) -> Table:
    if not (series := preparation.series):
        return table
    for steps in step_columns(encoding, preparation):
        if steps[0] == steps[-1] or not (own := _own_steps(table, steps, encoding)):
            continue
        decimal = settings.decimal or guess_decimal_mark(table, encoding.decimal)[0]
        reading = Reading.of(table, settings, decimal)
        columns = [numeric_column(table.names[at], table.columns[at], reading) for at in own]
        for at, column in zip(own, columns, strict=True):
            report_strays(column, table.columns[at], reading)
        rows = stretched(
            np.hstack([np.asarray(one.features) for one in columns]), series.is_calendar
        )
        rows = resampled(rows.ravel(), np.full(len(rows), len(own)), len(steps))
        kept = sorted({*range(len(table.names))} - {*own})
        detail = (
            f"These series have {len(own):,} steps, which were laid over the job's {len(steps):,}."
        )
        table = replace(
            table,
            columns=[
                *(table.columns[at] for at in kept),
                *(pa.chunked_array([at]) for at in rows.T),
            ],
            header=[*(table.names[at] for at in kept), *steps],
            notices=[*table.notices, Notice.note("series_resampled", detail)],
            index=[kept.index(at) for at in table.index if at in kept],
        )
    return table


def _own_steps(table: Table, steps: list[str], encoding: Encoding) -> list[int]:
    """The table's columns that stand for these. None if they are the same, or if there are none."""
    if table.header is None:
        is_alone = len(steps) == len(encoding.features)
        is_other = len(table.columns) not in (len(steps), len(encoding.names))
        return list(range(len(table.columns))) if is_alone and is_other else []
    patterns, title = [run.pattern for run in runs_of(steps)], step_names(steps)[0]
    runs = runs_of(table.names)
    alike = [one for one in runs if one.pattern in patterns] or [
        one
        for one in runs
        if title and step_names([table.names[at] for at in one.places])[0] == title
    ]
    run = max(alike, key=lambda one: len(one.places), default=None)
    if run is None:
        return []
    names, known = {table.names[at] for at in run.places}, set(encoding.names)
    has_all = names >= set(steps)
    # The same dates are the same steps, whatever comes beside them.
    if (has_all or names <= known) if run.is_calendar else (has_all and names <= known):
        return []
    return run.places
