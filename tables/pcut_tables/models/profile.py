"""A model's profile: how each column's values were distributed in its job's table."""

from dataclasses import dataclass

import numpy as np

from pcut.slots import Arrays, Values, Written
from pcut_tables.columns.encoding import Encoding, Feature
from pcut_tables.columns.matrix import LARGEST_VALUE
from pcut_tables.job.table_job import TableJob
from pcut_tables.models.histograms import N_BINS, N_QUANTILES, Histogram
from pcut_tables.models.sample import LEADING, Sample, job_sample, row_weights

PREFIX = "profile/"


@dataclass(frozen=True)
class Profile:
    """Every feature's histograms, end to end. Models' files hold these fields by name."""

    shares: np.ndarray
    quantiles: np.ndarray  # (n_histograms of numbers, N_QUANTILES)
    n_rows: float  # As a `Sample`'s.

    @classmethod
    def of(cls, sample: Sample, encoding: Encoding) -> "Profile":
        features = enumerate(encoding.features)
        parts = [part for at, one in features for part in histograms(one, sample, at)]
        quantiles = [part.quantiles for part in parts if part.quantiles is not None]
        shares = np.concatenate([part.shares for part in parts], dtype=np.float32)
        return cls(shares, np.reshape(quantiles, (-1, N_QUANTILES)), sample.n_rows)

    def by_feature(self, encoding: Encoding) -> list[list[Histogram]]:
        sizes = [_sizes(one) for one in encoding.features]
        shares = iter(np.split(self.shares.astype(float), np.concatenate(sizes).cumsum()))
        quantiles = iter(self.quantiles)
        return [
            [Histogram(next(shares), None if _is_choice(one) else next(quantiles)) for _ in own]
            for one, own in zip(encoding.features, sizes, strict=True)
        ]

    def is_sound(self, encoding: Encoding) -> bool:
        """For one from a file."""
        sizes = [_sizes(one) for one in encoding.features]
        n_numbers = sum(one.width or LEADING for one in encoding.features if not _is_choice(one))
        return bool(
            (self.shares.dtype, self.quantiles.dtype) == (np.float32, np.float64)
            and self.shares.shape == (sum(map(sum, sizes)),)
            and self.quantiles.shape == (n_numbers, N_QUANTILES)
            and (np.abs(self.quantiles) <= LARGEST_VALUE).all()
            and (np.diff(self.quantiles) >= 0).all()
            and (self.shares >= 0).all()
            and all(
                abs(part.shares.sum() - 1) < 1e-4
                for parts in self.by_feature(encoding)
                for part in parts
            )
            and type(self.n_rows) in (int, float)
            and 0.5 <= self.n_rows < np.inf
        )


PROFILE = Arrays(PREFIX + "{}", Profile)
# A table with weights has both, since new rows may each stand for one or for many.
WEIGHTED, UNWEIGHTED = "weighted", "rows"


def profile_values(job: TableJob) -> Written:
    values = PROFILE.write(Profile.of(job_sample(job, None), job.encoding), UNWEIGHTED)
    if (weights := row_weights(job)) is not None:
        values |= PROFILE.write(Profile.of(job_sample(job, weights), job.encoding), WEIGHTED)
    return values


def stored_profiles(values: Values) -> list[Profile]:
    """Any weighted one comes first. A model from before profiles has none."""
    kinds = {name.split("/")[1] for name in values if name.startswith(PREFIX)}
    return [PROFILE.read(values, kind) for kind in (WEIGHTED, UNWEIGHTED) if kind in kinds]


def histograms(
    feature: Feature, sample: Sample, at: int, like: list[Histogram] | None = None
) -> list[Histogram]:
    """One for each of the feature's numbers, or one of its categories. `like` has the bins."""
    block, weights = sample.blocks[at], sample.weights
    if _is_choice(feature):
        members = feature.members_of(block)
        bins = np.where(members.any(axis=1), 2 + members.argmax(axis=1), 1)
        bins[np.isnan(block).any(axis=1)] = 0
        return [Histogram.of_categories(bins, weights, _sizes(feature)[0])]
    return [
        Histogram.of_numbers(values, weights, like[part].quantiles if like else None)
        for part, values in enumerate(block.T)
    ]


def _is_choice(feature: Feature) -> bool:
    """Whether a cell is one of its categories."""
    return bool(feature.categories and not feature.separator)


def _sizes(feature: Feature) -> list[int]:
    """Of its histograms. Before the categories' bins come one for gaps and one for all others."""
    if _is_choice(feature):
        return [2 + len(feature.categories or [])]
    return [N_BINS] * (feature.width or LEADING)
