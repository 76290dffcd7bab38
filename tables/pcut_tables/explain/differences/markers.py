"""Marker genes and telling words: what a cluster's rows have, and others lack.

A column is high in a row if it is above zero and above its own mean. Its separation is the share of
a cluster's rows in which it is high, less that of the other rows, or of one other cluster.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pcut.interface import Recipe, transformed, without_markup, words_of
from pcut_tables.base.wording import percent
from pcut_tables.explain.differences.spread import outside_of, rows_of

MOST_MARKERS = 8
LEAST_SEPARATION = 0.05
CHANCE = 4  # standard errors: among thousands of columns, some stand out a little by luck
# For each role: what a high value is called, and what the rows are.
WORDING = {
    "gene": ("is high in", "cells"),
    "word": ("is in", "texts"),
    "matrix": ("is high in", "rows"),
}


def word_matrix(texts: Sequence[str]) -> tuple[sparse.csr_array, list[str]]:
    """Whether each text has each word, and the words."""
    of_texts = [set(words_of(without_markup(text))) for text in texts]
    words = sorted(set().union(*of_texts))
    numbers = {word: at for at, word in enumerate(words)}
    columns = np.array([numbers[word] for some in of_texts for word in some], np.int32)
    parts = np.ones(len(columns)), columns, np.cumsum([0, *map(len, of_texts)])
    return sparse.csr_array(parts, (len(texts), max(len(words), 1))), words


def per_total(cells: sparse.csr_array) -> sparse.csr_array:
    """Raw counts as shares of their cell's, or every gene would mark the largest cells."""
    if (cells.data != np.rint(cells.data)).any() or cells.data.min(initial=0) < 0:
        return cells
    return transformed(cells, Recipe(of_cells=True, transform="counts"))


class Markers:
    def __init__(
        self,
        rows: sparse.csr_array,
        names: Sequence[str] | None,
        role: str,
        labels: np.ndarray,
        weights: np.ndarray,
        sizes: np.ndarray,
        against: int | None = None,
    ) -> None:
        """`rows`, `labels` and `weights` are of each cluster, or a sample of its `sizes` rows."""
        self.names, self.role, self.sizes = names, role, sizes
        self._rows, self._labels, self._counts, self._against = rows, labels, weights, against
        self._where = "elsewhere" if against is None else "there"
        self.sampled = np.bincount(labels, minlength=len(sizes))
        in_sample = np.bincount(labels, weights, len(sizes))
        weights = weights * (sizes / np.maximum(in_sample, 1))[labels]
        self._about = "" if np.array_equal(in_sample, sizes) else "about "
        means = np.maximum(weights @ rows / sizes.sum(), 0)
        is_high = (rows.data > means[rows.indices]).astype(np.float32)
        high = sparse.csr_array((is_high, rows.indices, rows.indptr), rows.shape)
        members = (weights, (labels, np.arange(len(labels))))
        self._inside = sparse.csr_array(members, (len(sizes), len(labels))) @ high
        self._inside.sort_indices()
        self._totals = self._inside.sum(axis=0)

    def against_first(self, clusters: list[int]) -> "Markers":
        """Of these clusters alone, each labelled by its place in the list."""
        kept, labels = rows_of(clusters, self._labels, len(self.sizes))
        sample = labels, self._counts[kept], self.sizes[clusters]
        return Markers(self._rows[kept], self.names, self.role, *sample, against=0)

    def _name(self, column: int) -> str:
        return self.names[column] if self.names else f"x{column}"

    def _best(
        self, label: int, without: re.Pattern[str] | None = None
    ) -> list[tuple[int, float, float]]:
        """Each with its share inside the cluster and outside."""
        size, rest = self.sizes[label], outside_of(self.sizes, self._against)[label]
        if not (size and rest and self.sampled[label]):
            return []
        span = slice(*self._inside.indptr[label : label + 2])
        columns, inside = self._inside.indices[span], self._inside.data[span]
        if self._against is None:
            outside = np.maximum(self._totals[columns] - inside, 0)
        else:
            outside = self._inside[[self._against]].toarray()[0, columns]
        ours, theirs = inside / size, outside / rest
        pooled = np.minimum((inside + outside) / (size + rest), 1)
        n_inside, n_outside = self.sampled[label], outside_of(self.sampled, self._against)[label]
        errors = np.sqrt(pooled * (1 - pooled) * (1 / n_inside + 1 / max(n_outside, 1)))
        gaps = (ours - theirs).round(6)
        clear = np.flatnonzero(gaps >= np.clip(CHANCE * errors, LEAST_SEPARATION, 0.9))
        clear = clear[inside[clear] * n_inside > min(1.5, n_inside - 0.5) * size]  # not one row's
        if without:
            clear = clear[np.array([not without.fullmatch(self._name(at)) for at in clear], bool)]
        best = clear[np.argsort(-gaps[clear], kind="stable")[:MOST_MARKERS]]
        return [(int(columns[at]), float(ours[at]), float(theirs[at])) for at in best]

    def distinguishing_columns(
        self, label: int, without: re.Pattern[str] | None = None
    ) -> list[dict[str, Any]]:
        verb, noun = WORDING[self.role]
        return [
            {
                "name": self._name(column),
                "role": self.role,
                "separation": round(ours - theirs, 3),
                "direction": "higher",
                "share": round(ours, 3),
                "others_share": round(theirs, 3),
                "summary": f"{self._name(column)} {verb} {self._about}{percent(ours)} of {noun}, "
                f"against {percent(theirs)} {self._where}",
            }
            for column, ours, theirs in self._best(label, without)
        ]

    def profile(self, limit: int) -> list[dict[str, Any]]:
        """Each cluster's best comes before any cluster's second best."""
        best = [self._best(label) for label in range(len(self.sizes))]
        turns = [some[turn][0] for turn in range(MOST_MARKERS) for some in best if some[turn:]]
        columns = list(dict.fromkeys(turns))[:limit]
        inside, sizes = self._inside[:, columns].toarray(), self.sizes[:, None]
        ours = inside / np.maximum(sizes, 1)
        theirs = (self._totals[columns] - inside) / np.maximum(sizes.sum() - sizes, 1)
        return [
            {
                "name": self._name(column),
                "kind": "share",
                "values": ours[:, at].round(4).tolist(),
                "standings": (ours - theirs)[:, at].round(3).tolist(),
            }
            for at, column in enumerate(columns)
        ]
