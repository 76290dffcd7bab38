"""Find the columns on which one cluster differs most from all the other rows.

A column's separation is the largest gap between the two cumulative distributions (the
Kolmogorov-Smirnov statistic). It needs no units, ignores outliers, notices a cluster that lies
between two others, and for a category is simply the difference of two shares.
"""

from typing import Any

import numpy as np

from pcut_tables.stored import Feature
from pcut_tables.wording import plain_number

N_BINS = 64
MOST_COLUMNS = 5
LEAST_SEPARATION = 0.2
# Two samples of one distribution differ by more than this, times their standard error's
# size factor, about once in a thousand.
CHANCE = 1.95


class Contrast:
    def __init__(
        self,
        rows: np.ndarray,
        labels: np.ndarray,
        weights: np.ndarray,
        sizes: np.ndarray,
        features: list[Feature],
    ) -> None:
        """`rows`, `labels` and `weights` are a sample of each cluster, of the full `sizes`."""
        self.rows, self.labels, self.sizes, self.features = rows, labels, sizes, features
        self.sampled = np.bincount(labels, minlength=len(sizes))
        in_sample = np.bincount(labels, weights, len(sizes))
        self.weights = weights * (sizes / np.maximum(in_sample, 1))[labels]
        self.separations = np.column_stack([self._separations(values) for values in rows.T])
        self._orders: dict[int, np.ndarray] = {}

    def _separations(self, values: np.ndarray) -> np.ndarray:
        edges = np.sort(values)[np.linspace(0, len(values) - 1, N_BINS).astype(int)]
        bins = self.labels * N_BINS + np.searchsorted(edges, values)
        counts = np.bincount(bins, self.weights, len(self.sizes) * N_BINS).reshape(-1, N_BINS)
        inside = counts.cumsum(axis=1)
        outside = inside.sum(axis=0) - inside
        gaps = inside / np.maximum(inside[:, -1:], 1) - outside / np.maximum(outside[:, -1:], 1)
        return np.asarray(np.abs(gaps).max(axis=1))

    def distinguishing_columns(self, label: int) -> list[dict[str, Any]]:
        n_inside, n_outside = self.sampled[label], len(self.labels) - self.sampled[label]
        if not 0 < self.weights[self.labels == label].sum() < self.weights.sum():
            return []
        chance = CHANCE * np.sqrt(1 / n_inside + 1 / n_outside)
        least = np.clip(chance, LEAST_SEPARATION, 0.9)
        separations = self.separations[label]
        owners = np.repeat(np.arange(len(self.features)), [item.width for item in self.features])
        inside = self.labels == label
        found: dict[str, dict[str, Any]] = {}
        for place in np.argsort(-separations.round(3), kind="stable"):
            if separations[place] < least or len(found) == MOST_COLUMNS:
                break
            feature = self.features[owners[place]]
            name = feature.name
            if feature.role == "vector":
                name += f"[{place - feature.start}]"
            if name not in found:
                facts = (
                    self._category(feature, inside)
                    if feature.categories
                    else self._number(place, inside)
                )
                separation = round(float(separations[place]), 3)
                found[name] = {
                    "name": name,
                    "role": feature.role,
                    "separation": separation,
                    **facts,
                }
                found[name]["summary"] = f"{name} {facts['summary']}"
        return list(found.values())

    def _quartiles(self, place: int, side: np.ndarray) -> list[float]:
        # A column is sorted once, however many clusters it sets apart.
        if place not in self._orders:
            self._orders[place] = np.argsort(self.rows[:, place])
        order = self._orders[place][side[self._orders[place]]]
        below = np.cumsum(self.weights[order])
        return self.rows[
            order[np.searchsorted(below / below[-1], [0.25, 0.5, 0.75])], place
        ].tolist()

    def _number(self, place: int, inside: np.ndarray) -> dict[str, Any]:
        low, median, high = self._quartiles(place, inside)
        others_low, others, others_high = self._quartiles(place, ~inside)
        direction = "different"
        if (low, median, high) != (others_low, others, others_high):
            if low >= others_low and high >= others_high and median >= others:
                direction = "higher"
            elif low <= others_low and high <= others_high and median <= others:
                direction = "lower"
        if direction == "different" or median == others:
            ours, theirs = _show(low, high), _show(others_low, others_high)
            summary = f"is mostly {' to '.join(ours)}, against {' to '.join(theirs)} elsewhere"
        else:
            ours = _show(median, others)
            summary = f"is {direction}: typically {ours[0]}, against {ours[1]} elsewhere"
        return {
            "direction": direction,
            "median": plain_number(median),
            "others_median": plain_number(others),
            "summary": summary,
        }

    def _category(self, feature: Feature, inside: np.ndarray) -> dict[str, Any]:
        """The category that is most over-represented."""
        assert feature.categories is not None
        block = feature.members(self.rows)
        shares, others = (
            np.average(block[side], axis=0, weights=self.weights[side])
            for side in (inside, ~inside)
        )
        best = int((shares - others).argmax())
        category = feature.categories[best]
        return {
            "category": category,
            "share": round(float(shares[best]), 3),
            "others_share": round(float(others[best]), 3),
            "summary": f"is {category} in {shares[best]:.0%} of rows, "
            f"against {others[best]:.0%} elsewhere",
        }


def _show(first: float, second: float) -> list[str]:
    """Two numbers with three digits, or as many more as tell them apart."""
    for digits in range(3, 16):
        shown = [f"{float(f'{value:.{digits}g}'):,.15g}" for value in (first, second)]
        if first == second or shown[0] != shown[1]:
            break
    return shown
