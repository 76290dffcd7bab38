"""Each cluster's typical curve and its spread, for a job on series or on profiles."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from pcut.interface import Preparation, Series, pooled, standardized, step_names, stretched
from pcut_tables.columns.encoding import Feature
from pcut_tables.job.table_job import TableJob

MOST_POINTS, MOST_CHANNELS, MOST_ROWS = 120, 6, 300
QUANTILES = (0.1, 0.5, 0.9)
# Rows are shifted onto each other if that raises their mean correlation by so much, and to so much.
# Even noise can be shifted to match a little.
LEAST_GAIN, LEAST_MATCH = 0.2, 0.6


@dataclass(frozen=True)
class Curves:
    """Of one quantity, in every cluster."""

    name: str
    steps: list[str]
    bands: np.ndarray  # (n_clusters, 3, n_steps): the `QUANTILES`.
    telling: np.ndarray  # For each cluster, the step at which it differs most,
    shares: np.ndarray  # and the shares of its own rows and of the others that are high there.
    are_shifted: np.ndarray  # Whether a cluster's rows have their shape at different times.
    is_relative: bool
    series: Series | None  # None for a profile, whose columns have no order.

    @property
    def separations(self) -> np.ndarray:
        return np.asarray(np.abs(self.shares[:, 0] - self.shares[:, 1]))

    def shown(self, label: int) -> dict[str, Any]:
        low, middle, high = ([float(f"{at:.4g}") for at in one] for one in self.bands[label])
        return {
            "name": self.name,
            "steps": self.steps,
            "low": low,
            "middle": middle,
            "high": high,
            "relative": self.is_relative,
            "aligned": bool(self.are_shifted[label]),
        }


def curves_of(
    job: TableJob, members: list[np.ndarray], features: list[Feature]
) -> tuple[list[Curves], set[str]]:
    """Among these `features`. Also the names of those whose own values do not tell the clusters."""
    preparation = None if job.encoding.embedded_role else Preparation.of(job.values)
    if not preparation or not (preparation.series or preparation.levels):
        return [], set()
    series, levels, names = preparation.series, preparation.levels, job.encoding.feature_names()
    assert preparation.order is not None
    channels = series.places if series else [preparation.order[levels.columns]] if levels else []
    drawn = [rows[:: len(rows) // MOST_ROWS + 1] for rows in members]
    labels = np.repeat(np.arange(len(drawn)), list(map(len, drawn)))
    found, is_relative = [], preparation.is_relative
    for places in channels[:MOST_CHANNELS]:
        own = [names[at] for at in places]
        wanted = set(own)
        used = [one for one in features if one.name in wanted]
        held = [one.start + at for one in used for at in range(one.width)]
        if len(held) < len(own):
            continue
        rows = job.read_features(np.concatenate(drawn), used)[:, np.searchsorted(held, places)]
        if series:
            title, steps = step_names(own)
            rows = pooled(stretched(rows, series.is_calendar), MOST_POINTS)
            steps = [
                steps[int((at + 0.5) * len(own) / rows.shape[1])] for at in range(rows.shape[1])
            ]
            rows = standardized(rows) if is_relative else rows
        elif levels:
            title, steps, order = "", sorted(own, key=names.index), np.argsort(places)
            rows = levels.profiles(rows)[:, order]
        may_shift = bool(series and not series.is_calendar and is_relative)
        summary = _summary(rows, labels, len(drawn), may_shift)
        found.append(Curves(title, steps, *summary, is_relative, series))
    return found, {names[at] for at in np.ravel(channels)} if is_relative else set()


def _summary(
    rows: np.ndarray, labels: np.ndarray, n_clusters: int, may_shift: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    is_known = ~np.isnan(rows).all(axis=1)
    rows, labels = np.nan_to_num(rows[is_known]), labels[is_known]
    bands = np.zeros((n_clusters, len(QUANTILES), rows.shape[1]))
    telling, shares = np.zeros(n_clusters, int), np.zeros((n_clusters, 2))
    are_shifted = np.zeros(n_clusters, bool)
    for label in np.unique(labels):
        if may_shift and (moved := _aligned(rows[labels == label])) is not None:
            rows[labels == label], are_shifted[label] = moved, True
        bands[label] = np.quantile(rows[labels == label], QUANTILES, axis=0)
    for label in np.unique(labels) if np.ptp(labels) else []:
        ours, theirs = bands[label, 1], np.median(rows[labels != label], axis=0)
        is_high = rows > (ours + theirs) / 2
        high = np.array([is_high[side].mean(axis=0) for side in (labels == label, labels != label)])
        telling[label] = at = np.abs((high[0] - high[1]) * (ours - theirs)).argmax()
        shares[label] = high[:, at]
    return bands, telling, shares, are_shifted


def _aligned(rows: np.ndarray) -> np.ndarray | None:
    """Each shifted to where it best matches their mean, as in k-Shape, unless that hardly helps."""
    width, moved = rows.shape[1], rows
    spectra, typical = fft.rfft(rows, 2 * width), rows[(rows @ rows.mean(axis=0)).argmax()]
    for _ in range(3):
        lags = fft.irfft(spectra * fft.rfft(typical, 2 * width).conj()).argmax(axis=1)
        lags = (lags + width) % (2 * width) - width
        places = np.arange(width) + (lags - int(np.median(lags)))[:, None]
        moved = np.take_along_axis(rows, places.clip(0, width - 1), axis=1)
        typical = moved.mean(axis=0)
    return moved if typical.var() > max(rows.mean(axis=0).var() + LEAST_GAIN, LEAST_MATCH) else None
