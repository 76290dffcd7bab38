"""How one column's values are spread within each cluster, and outside it."""

import numpy as np


def outside_of(inside: np.ndarray, against: int | None) -> np.ndarray:
    """From each cluster's sums, those of all other rows, or of the one that it is set against."""
    if against is None:
        return inside.sum(axis=0) - inside
    return np.broadcast_to(inside[against], inside.shape)


def rows_of(clusters: list[int], labels: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows in these of `count` clusters, and the place of each one's cluster in the list."""
    places = np.full(count, -1)
    places[clusters] = np.arange(len(clusters))
    rows = np.flatnonzero(places[labels] >= 0)
    return rows, places[labels[rows]]


class Spread:
    """The column is sorted once. After that, a question costs only as much as its cluster."""

    def __init__(
        self,
        values: np.ndarray,
        labels: np.ndarray,
        weights: np.ndarray,
        n_clusters: int,
        against: int | None = None,
    ) -> None:
        """With `against`, quantiles and shares outside a cluster are those of that one alone."""
        self._against = against
        self.totals = np.bincount(labels, weights, n_clusters)  # with the rows that lack a value
        present = np.flatnonzero(~np.isnan(values) & (weights > 0))
        order = present[np.argsort(values[present])]
        self.values, self._weights = values[order], weights[order]
        self._below = np.append(0, np.cumsum(self._weights))
        self._places = np.argsort(labels[order], kind="stable")
        self._starts = np.append(0, np.cumsum(np.bincount(labels[order], minlength=n_clusters)))

    @property
    def is_flag(self) -> bool:
        """Whether it has only two values."""
        return bool(self.after(self.values[0]) == self.values[-1])

    def after(self, value: float) -> float:
        """The next greater value, or the greatest."""
        place = int(np.searchsorted(self.values, value, "right"))
        return float(self.values[min(place, len(self.values) - 1)])

    def has(self, label: int) -> bool:
        return bool(self._starts[label] < self._starts[label + 1])

    def quantiles(self, label: int, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Inside and outside the cluster, the least values with these shares at or below them."""
        ours = self._quantiles_in(label, shares)
        if self._against is not None:
            return ours, self._quantiles_in(self._against, shares)
        places, inside = self._members(label)
        wanted = shares * (self._below[-1] - inside[-1])
        passed = (self._below[places + 1] - inside[1:]).searchsorted(wanted)
        theirs = self._below[1:-1].searchsorted(wanted + inside[passed])
        return ours, self.values[theirs]

    def _quantiles_in(self, label: int, shares: np.ndarray) -> np.ndarray:
        places, inside = self._members(label)
        return self.values[places[inside[1:-1].searchsorted(shares * inside[-1])]]

    def medians(self, label: int) -> tuple[float, float]:
        """Halfway between two middle values, as a spreadsheet has it."""
        ours, theirs = self.quantiles(label, np.array([0.5 - 1e-10, 0.5 + 1e-10]))
        return float((ours / 2).sum()), float((theirs / 2).sum())

    def shares(self, label: int, low: float, high: float) -> tuple[float, float]:
        """Of the rows inside and outside the cluster, those from `low` to `high`, both included."""
        ends = [np.searchsorted(self.values, low), np.searchsorted(self.values, high, "right")]
        ours = self._weight_in(label, ends)
        if self._against is not None:
            theirs, rest = self._weight_in(self._against, ends), self.totals[self._against]
        else:
            theirs = float(np.diff(self._below[ends])[0]) - ours
            rest = self.totals.sum() - self.totals[label]
        return ours / self.totals[label], theirs / (rest or 1)

    def _weight_in(self, label: int, ends: list[np.intp]) -> float:
        places, inside = self._members(label)
        return float(np.diff(inside[np.searchsorted(places, ends)])[0])

    def standing(self, label: int) -> float:
        """From -1, if the cluster's values are all below the others, to 1, if all are above."""
        places, inside = self._members(label)
        values, outside = self.values[places], self._below[-1] - inside[-1]
        lower = self._below[np.searchsorted(self.values, values)]
        higher = self._below[-1] - self._below[np.searchsorted(self.values, values, "right")]
        wins = self._weights[places] @ (lower - higher)
        return float(wins / (inside[-1] * outside)) if outside > 1e-9 * inside[-1] else 0.0

    def _members(self, label: int) -> tuple[np.ndarray, np.ndarray]:
        """Their places among the sorted values, and the weight of the first so many."""
        places = self._places[self._starts[label] : self._starts[label + 1]]
        inside = np.zeros(len(places) + 1)
        self._weights[places].cumsum(out=inside[1:])
        return places, inside
