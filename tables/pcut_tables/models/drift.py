"""How far each column of a table has drifted from a model's profile, and the warning of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pcut.errors import Notice
from pcut.interface import CHANGES
from pcut.slots import Values
from pcut_tables.base.wording import MOST_LISTED, decimals_for, listed, quote, show_number
from pcut_tables.columns.encoding import Encoding, Feature
from pcut_tables.job.new_rows import NewRows
from pcut_tables.job.table_job import TableJob
from pcut_tables.models.histograms import N_QUANTILES, Histogram, weighted_quantiles
from pcut_tables.models.profile import Profile, histograms, profile_values, stored_profiles
from pcut_tables.models.sample import Sample, job_sample, new_sample, row_weights

LEAST_DRIFT = 0.1  # Beyond the noise of sampling, a column must have drifted this far.
CHANCE = 0.01  # That the noise in any of a table's columns is more than is allowed for.
LEAST_NEW_ROWS = 200


@dataclass(frozen=True)
class Drift:
    name: str
    distance: float
    is_clear: bool
    change: str  # In words, if a number's median shows it.


def drifted_columns(job: TableJob) -> list[dict[str, object]]:
    """For a job that follows a model, the most drifted first. Empty if that has no profile."""
    return [
        {"name": one.name, "drift": round(one.distance, 4), "drifted": one.is_clear}
        for one in _since_model(job)
    ]


def drift_notices(job: TableJob) -> list[Notice]:
    """For any job that has ended. Only one that follows a model can have any."""
    advice = "If they are right, the model is out of date: send the table without follows."
    return _notices(_since_model(job), "the model's rows", advice)


def model_row_notices(rows: NewRows, encoding: Encoding, values: Values) -> list[Notice]:
    """For rows that the model with these `values` labels."""
    return _row_notices(rows, encoding, values, lambda: values, "the model's rows")


def job_row_notices(rows: NewRows, job: TableJob) -> list[Notice]:
    """For rows that the job labels."""
    profiled = partial(job.recall, "profile", partial(profile_values, job))
    return _row_notices(rows, job.encoding, job.values, profiled, "the job's rows")


def _row_notices(
    rows: NewRows, encoding: Encoding, values: Values, profiled: Callable[[], Values], since: str
) -> list[Notice]:
    if len(rows.features) < LEAST_NEW_ROWS or not (profiles := stored_profiles(profiled())):
        return []
    drifts = measure_drift(new_sample(rows, encoding, values), profiles, encoding)
    return _notices(drifts, since, "If they are right, cluster a recent table afresh.")


def _since_model(job: TableJob) -> list[Drift]:
    if not (CHANGES.name in job.values and (profiles := stored_profiles(job.values))):
        return []
    weights = row_weights(job)
    profiles = profiles if weights is None else profiles[:1]
    return measure_drift(job_sample(job, weights), profiles, job.encoding)


def measure_drift(sample: Sample, profiles: list[Profile], encoding: Encoding) -> list[Drift]:
    """The most drifted first. Each column is measured from the profile that it is nearest."""
    found = zip(*(_from_profile(sample, one, encoding) for one in profiles), strict=True)
    nearest = [min(drifts, key=lambda one: one.distance) for drifts in found]
    return sorted(nearest, key=lambda one: -one.distance)


def _from_profile(sample: Sample, profile: Profile, encoding: Encoding) -> list[Drift]:
    """A column of several numbers has drifted as far as any of them."""
    before, drifts = profile.by_feature(encoding), []
    n_rows, chance = 1 / (1 / sample.n_rows + 1 / profile.n_rows), CHANCE / sum(map(len, before))
    for at in sorted(sample.blocks):
        feature = encoding.features[at]
        pairs = zip(before[at], histograms(feature, sample, at, before[at]), strict=True)
        old, new = max(pairs, key=lambda pair: pair[0].distance(pair[1]))
        distance = min(old.distance(new), 1.0)
        noise = old.noise(new, n_rows, chance) + sample.overfit * feature.is_embedded
        is_clear = distance > LEAST_DRIFT + noise
        change = _change(feature, old, new, sample.blocks[at], sample.weights) if is_clear else ""
        drifts.append(Drift(feature.name, distance, is_clear, change))
    return drifts


def _change(
    feature: Feature, old: Histogram, new: Histogram, block: np.ndarray, weights: np.ndarray
) -> str:
    gaps = old.shares[0], new.shares[0]
    if abs(gaps[0] - gaps[1]) > old.distance(new) / 2:
        return f"missing in {gaps[0]:.0%} before and {gaps[1]:.0%} now"
    if old.quantiles is None or feature.role != "numeric" or feature.time_layout:
        return ""
    medians = [
        one[N_QUANTILES // 2] for one in (old.quantiles, weighted_quantiles(block[:, 0], weights))
    ]
    before, now = (show_number(one, decimals_for(one, medians[0] - medians[1])) for one in medians)
    return f"median {before} before and {now} now" if before != now else ""


def _notices(drifts: list[Drift], since: str, advice: str) -> list[Notice]:
    if not (clear := [one for one in drifts if one.is_clear]):
        return []
    named = [
        f"{quote(one.name)} (drift {one.distance:.2f}{one.change and ', '}{one.change})"
        for one in clear[:MOST_LISTED]
    ]
    subject = "Column {} has" if len(clear) == 1 else "Columns {} have"
    summary = (
        f"{subject.format(listed(named, len(clear)))} drifted from {since}. "
        "Check that the values have the same units and meaning as before."
    )
    return [Notice.warning("column_drift", summary, advice)]
