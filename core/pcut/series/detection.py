"""Know a series by its columns' names, or by neighbouring columns that move together."""

from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from pcut.errors import InputError
from pcut.neighbors.sample import row_hashes
from pcut.options import Options, resolved_transform
from pcut.series.headers import Run, runs_of

LEAST_TIMED, LEAST_UNTIMED = 5, 16  # Steps, if the names speak of time and if they do not.
N_ROWS, N_PROBES = 500, 40


class Series(NamedTuple):
    places: np.ndarray  # (n_channels, n_steps): the features of each quantity that is followed.
    is_calendar: bool


def is_open(options: Options) -> bool:
    """Whoever sets a scale, a transform or a metric has said how rows compare."""
    return options.scale == resolved_transform(options) == "auto" and options.metric == "euclidean"


def find_series(
    columns: Sequence[np.ndarray],
    names: Sequence[str],
    options: Options,
    weights: np.ndarray | None,
    known: Container[str] = (),
) -> Series | None:
    """Among a table's numeric columns. To be a table of series, it must be mostly those.

    Columns with a `known` name are the parts of a list that is a series.
    """
    is_asked = options.compare_by in ("shape", "changes")
    if options.compare_by == "auto" and not is_open(options):
        return None
    runs = [run for run in runs_of(names) if len(run.places) >= (3 if is_asked else LEAST_TIMED)]
    n_steps = max((len(run.places) for run in runs), default=0)
    runs = sorted(run for run in runs if len(run.places) == n_steps)
    if 2 * n_steps * len(runs) >= len(names) > 0 and (
        is_asked or any(run.pattern in known or _is_series(run, columns, weights) for run in runs)
    ):
        return Series(np.array([run.places for run in runs]), runs[0].is_calendar)
    if is_asked and len(names) < 3:
        detail = (
            f"compare_by={options.compare_by} needs a series of at least three numbers in each "
            "row: as columns, as a list in one cell, or as rows that group_by gathers."
        )
        raise InputError("not_series", detail)
    return Series(np.arange(len(names))[None], False) if is_asked else None


def _is_series(run: Run, columns: Sequence[np.ndarray], weights: np.ndarray | None) -> bool:
    n_steps = len(run.places)
    if run.is_calendar or len(run.unit) > 1 or (run.unit == "t" and n_steps >= LEAST_UNTIMED):
        return True
    if n_steps < LEAST_UNTIMED and not run.unit:
        return False
    counted = np.arange(len(columns[0])) if weights is None else np.flatnonzero(weights)
    some = np.column_stack([columns[at][counted] for at in run.places[:: -(-n_steps // 5)]])
    rows = counted[np.argsort(row_hashes(np.nan_to_num(some)), kind="stable")[:N_ROWS]]
    return is_smooth(np.column_stack([columns[at][rows] for at in run.places]))


def is_smooth(rows: np.ndarray) -> bool:
    """Whether columns are less alike the further apart they are.

    That rules out a survey's blocks of like questions, and the pixels of an image, which are alike
    again one line further on.
    """
    rows = rows.astype(float).clip(-1e100, 1e100)
    is_full = np.isnan(rows).mean(axis=0) < 0.7
    rows = rows[:, is_full & (np.fmax.reduce(rows) > np.fmin.reduce(rows))]
    if (width := rows.shape[1]) < LEAST_TIMED:
        return False
    known = 1.0 - np.isnan(rows)
    rows = np.nan_to_num((rows - np.nanmean(rows, axis=0)) / (np.nanstd(rows, axis=0) + 1e-300))
    reach = max(width // 3, 3)
    probes = np.unique(np.linspace(0, width - reach - 1, N_PROBES).astype(int))
    alike = rows[:, probes].T @ rows / np.maximum(known[:, probes].T @ known, 1)
    apart = 1 - np.take_along_axis(alike, probes[:, None] + np.arange(1, reach + 1), axis=1)
    near, further = np.median(apart[:, 0]), np.quantile(apart[:, max(2, width // 16)], 0.4)
    most = np.maximum.accumulate(apart, axis=1)
    line = int(2 * width**0.5)
    returns = np.median(
        (most - apart)[:, :line].max(axis=1) / (most[:, :line].max(axis=1) - near + 1e-12)
    )
    return bool(near < min(0.5, 0.85 * further, 0.5 * np.median(most[:, -1])) and returns < 0.75)
