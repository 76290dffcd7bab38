"""Find the columns on which one cluster differs most from all the other rows, or from another.

A column's separation is the largest gap between the two cumulative distributions (the
Kolmogorov-Smirnov statistic). It needs no units, ignores outliers, notices a cluster that lies
between two others, and for a category is simply the difference of two shares.
"""

from typing import Any

import numpy as np

from pcut.slots import compact
from pcut_tables.base.wording import plain_number
from pcut_tables.columns.encoding import Feature
from pcut_tables.explain.differences.sentences import in_share, telling_range, typically
from pcut_tables.explain.differences.spread import Spread, outside_of, rows_of

N_BINS = 64
MOST_COLUMNS = 5
LEAST_SEPARATION = 0.2
# Two samples of one distribution differ by more than this, times their standard error's
# size factor, about once in a thousand.
CHANCE = 1.95
QUARTILES = np.array([0.25, 0.5, 0.75])


class Contrast:
    def __init__(
        self,
        rows: np.ndarray,
        labels: np.ndarray,
        weights: np.ndarray,
        sizes: np.ndarray,
        features: list[Feature],
        lower_medians: bool = False,
        against: int | None = None,
    ) -> None:
        """`rows`, `labels` and `weights` are of each cluster, or of a sample of its `sizes` rows.

        `rows` has the `features` side by side, and NaN where a value is missing. Each cluster is
        set `against` that one, or else against all other rows.
        """
        self.rows, self.labels, self.sizes = rows, compact(labels), sizes
        self._features, self._counts, self._against = features, weights, against
        self._where = "elsewhere" if against is None else "there"
        self.sampled = np.bincount(labels, minlength=len(sizes))
        in_sample = np.bincount(labels, weights, len(sizes))
        self.weights = weights * (sizes / np.maximum(in_sample, 1))[labels]
        # For each column of `rows`: its feature, and its place within that.
        self.parts = [(feature, at) for feature in features for at in range(feature.width)]
        self.separations = np.zeros((len(sizes), len(self.parts)))
        self._about = "" if np.array_equal(in_sample, sizes) else "about "
        self._lower_medians, self._first_bins = lower_medians, labels * (N_BINS + 1)
        self._spreads: dict[int, Spread] = {}
        self._shares: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self._gaps = [self._gaps_of(values) for values in rows.T]
        for place, (_, gaps) in enumerate(self._gaps):
            self.separations[:, place] = np.abs(gaps).max(axis=1)

    def against_first(self, clusters: list[int]) -> "Contrast":
        """Of these clusters alone, each labelled by its place in the list."""
        kept, labels = rows_of(clusters, self.labels, len(self.sizes))
        sample = self.rows[kept], labels, self._counts[kept], self.sizes[clusters]
        return Contrast(*sample, self._features, self._lower_medians, against=0)

    def _gaps_of(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ordered = np.sort(values)
        last = max(int(np.searchsorted(ordered, np.nan)) - 1, 0)
        edges = ordered[np.linspace(0, last, N_BINS).astype(int)]
        bins = self._first_bins + np.searchsorted(edges, values)  # Missing ones get the last.
        counts = np.bincount(bins, self.weights, len(self.sizes) * (N_BINS + 1))
        inside = counts.reshape(-1, N_BINS + 1)[:, :N_BINS].cumsum(axis=1)
        outside = outside_of(inside, self._against)
        gaps = inside / np.maximum(inside[:, -1:], 1) - outside / np.maximum(outside[:, -1:], 1)
        return edges, (gaps * (np.minimum(inside, outside)[:, -1:] > 0.5)).astype(np.float32)

    def spread(self, place: int) -> Spread:
        if place not in self._spreads:
            sample = self.rows[:, place], self.labels, self.weights
            self._spreads[place] = Spread(*sample, len(self.sizes), self._against)
        return self._spreads[place]

    def name(self, place: int) -> str:
        feature, at = self.parts[place]
        return f"{feature.name}[{at}]" if feature.role == "vector" else feature.name

    def category_shares(self, place: int) -> tuple[np.ndarray, np.ndarray]:
        """Inside and outside each cluster, each category's share: (n_clusters, n_categories)."""
        feature, at = self.parts[place]
        if feature.name not in self._shares:
            members = feature.members_of(self.rows[:, place - at : place - at + feature.width])
            inside = np.column_stack(
                [np.bincount(self.labels, self.weights * one, len(self.sizes)) for one in members.T]
            )
            sizes = self.sizes[:, None]
            outside, rest = (outside_of(sums, self._against) for sums in (inside, sizes))
            shares = inside / np.maximum(sizes, 1), outside / np.maximum(rest, 1)
            self._shares[feature.name] = shares
        return self._shares[feature.name]

    def distinguishing_columns(self, label: int) -> list[dict[str, Any]]:
        n_inside, n_outside = self.sampled[label], outside_of(self.sampled, self._against)[label]
        if not 0 < self.sizes[label] < self.sizes.sum() or not n_inside:
            return []
        least = np.clip(CHANCE * np.sqrt(1 / n_inside + 1 / n_outside), LEAST_SEPARATION, 0.9)
        separations = self.separations[label].round(6)
        found: dict[str, dict[str, Any]] = {}
        for place in np.argsort(-separations.round(3), kind="stable").tolist():
            if separations[place] < least or len(found) == MOST_COLUMNS:
                break
            feature, name = self.parts[place][0], self.name(place)
            if name not in found:
                facts = (self._category if feature.categories else self._number)(place, label)
                found[name] = {
                    "name": name,
                    "role": feature.role,
                    "separation": round(float(separations[place]), 3),
                    **facts,
                    "summary": f"{name} {facts['summary']}",
                }
        return list(found.values())

    def _number(self, place: int, label: int) -> dict[str, Any]:
        spread = self.spread(place)
        ours, theirs = spread.quantiles(label, QUARTILES)
        median, others = (ours[1], theirs[1]) if self._lower_medians else spread.medians(label)
        direction = "different"
        if (ours != theirs).any() and ((ours >= theirs).all() or (ours <= theirs).all()):
            direction = "higher" if (ours > theirs).any() else "lower"
        if direction != "different" and ours[1] != theirs[1] and not spread.is_flag:
            summary = typically(direction, float(median), float(others), self._about, self._where)
        else:
            edges, gaps = self._gaps[place]
            telling = telling_range(spread, label, edges, gaps[label])
            summary = in_share(*telling, self._about, self._where)
        return {
            "direction": direction,
            "median": tidy_number(median),
            "others_median": tidy_number(others),
            "summary": summary,
        }

    def _category(self, place: int, label: int) -> dict[str, Any]:
        """The category that is most over-represented."""
        shares, others = (side[label] for side in self.category_shares(place))
        best, categories = int((shares - others).argmax()), self.parts[place][0].categories
        assert categories is not None
        said = in_share(categories[best], shares[best], others[best], self._about, self._where)
        return {
            "category": categories[best],
            "share": round(float(shares[best]), 3),
            "others_share": round(float(others[best]), 3),
            "summary": f"has{said[2:]}" if self.parts[place][0].role == "path" else said,
        }


def tidy_number(value: float) -> float | int | None:
    """Without the last bit that halving and adding may have changed."""
    return plain_number(float(f"{value:.15g}"))
