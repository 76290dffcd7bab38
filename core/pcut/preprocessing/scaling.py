"""Bring columns to comparable ranges.

`auto` keeps the proportions of columns that are about as wide as each other, and evens them out
by degrees as the widest comes to drown the rest.
"""

from dataclasses import dataclass

import numpy as np

from pcut.options import Metric, Scale
from pcut.preprocessing.spreads import Spreads

# How many times wider than another a column is when evening out begins, and when it is complete.
UNLIKE_RATIOS = (4, 12)
QUIET_RATIO = 2
# This many wide columns are a family, as pixels are: narrow ones beside them have little to say.
FAMILY_SIZE = 16
# How far apart two categories lie, in widths of a numeric column. Much less, and a category that
# alone marks a group is lost in the noise; much more, and any category splits clear groups.
CATEGORY_DISTANCE = 0.75
# In a table that is nearly all categories, as far as a standardised yes lies from its no.
MAIN_CATEGORY_DISTANCE = 2


@dataclass(frozen=True)
class Scaling:
    """A point is (row - center) / spread. Both have one entry for each column."""

    center: np.ndarray
    spread: np.ndarray

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        rows -= self.center
        rows /= self.spread
        return rows


def plain_scaling(spreads: Spreads, metric: Metric = "euclidean") -> Scaling:
    """Keeps all proportions. A power of two rescales without rounding, so ties stay ties."""
    center = np.zeros_like(spreads.median) if metric == "cosine" else spreads.median
    size = float((spreads.quartile_range + np.abs(spreads.median - center)).max())
    if not size and spreads.varies.any():
        size = float(np.median(spreads.width[spreads.varies]))
    return Scaling(center, np.full(len(center), np.ldexp(0.5, np.frexp(size or 1)[1])))


def usual_scaling(spreads: Spreads, mode: Scale, metric: Metric, flips: np.ndarray) -> Scaling:
    """`standard` or `robust`. `flips` is as from `indicator_flips`."""
    center = spreads.mean if mode == "standard" else spreads.median
    own = spreads.deviation if mode == "standard" else spreads.quartile_range
    spread = np.where(spreads.varies, np.where(own > 0, own, spreads.width), _of_constants(spreads))
    spread = np.where(flips > 0, np.sqrt(flips) / CATEGORY_DISTANCE, spread)
    return Scaling(np.zeros_like(center) if metric == "cosine" else center, spread)


def even_spreads(
    spreads: Spreads, widths: np.ndarray, flips: np.ndarray, evenness: float
) -> np.ndarray:
    """From one spread for all numbers, at an evenness of 0, to each one's own width, at 1."""
    numeric = spreads.varies & (flips == 0)
    wide = widths[numeric][widths[numeric] >= widths[numeric].max() / UNLIKE_RATIOS[1]]
    typical = np.median(wide)
    spread = np.where(spreads.varies, widths**evenness * typical ** (1 - evenness), typical)
    # Categories have no unit, so they take their weight from the numbers beside them.
    return np.where(flips > 0, widths * np.sqrt(flips), spread)


def category_distance(share: float) -> float:
    """Where this share of the columns are categories, the few numbers must not outweigh them."""
    return float(np.interp(share, [0.5, 0.9], [CATEGORY_DISTANCE, MAIN_CATEGORY_DISTANCE]))


def width_ratio(spreads: Spreads, widths: np.ndarray, numeric: np.ndarray) -> float:
    """How many times wider the widest column is than the narrow ones that have something to say."""
    # The doubt goes to leaving the table alone: gaps between groups do not make a column wide,
    # but they do keep it from being narrow.
    reaches = np.maximum(spreads.deviation, widths)
    content = np.sort(reaches[numeric])
    # One narrow column among several may just be quiet, and needs to be narrower to count.
    narrow = min(content[(len(content) - 1) // 4], QUIET_RATIO * content[0])
    narrow = max(narrow, np.sort(reaches[numeric])[-FAMILY_SIZE:][0])
    return min(float(widths[numeric].max()) / float(narrow), 1e15)


def evenness_at(ratio: float, ratios: tuple[int, int]) -> float:
    """In tenths, so that a change too small to matter is not made."""
    return round(float(np.interp(np.log(ratio), np.log(ratios), [0, 1])), 1)


def indicator_flips(sample: np.ndarray, indicators: np.ndarray) -> np.ndarray:
    """A change of category flips one lone indicator, but two of a set that exclude each other."""
    flips = indicators.astype(float)
    for first in np.flatnonzero(indicators[:-1] & indicators[1:]):
        if not np.logical_and(sample[:, first], sample[:, first + 1]).any():
            flips[first : first + 2] = 2
    return flips


def _of_constants(spreads: Spreads) -> np.ndarray:
    """A constant adds nothing to a distance, and should add no more than 1 to a direction."""
    return np.asarray(np.maximum(np.abs(spreads.median), spreads.median == 0))
