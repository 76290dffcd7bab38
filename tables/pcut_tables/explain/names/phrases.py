"""Short phrases, such as "high income" or "CD8+", each with the clusters of which it is true."""

import re
from dataclasses import dataclass

import numpy as np

from pcut.interface import NAMED
from pcut_tables.base.wording import show_number
from pcut_tables.explain.differences.contrast import Contrast
from pcut_tables.explain.names.cytometry import gate_of

TRUE_OF = 0.75  # A phrase is said of a cluster only if it holds for this share of its rows.
# A cluster's values in one column are summed up by these quantiles.
SHARES = (np.arange(40) + 0.5) / 40
LOW, LOWER, MIDDLE, UPPER, HIGH = 3, 9, 20, 30, 36  # the places of its deciles and quartiles
MOST_COLUMNS, LONGEST_COLUMN = 60, 28
YES, NO = {"yes", "y", "true", "ja", "oui", "si"}, {"no", "n", "false", "nein", "non"}
CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z](?:[a-z]|[A-Z]+\b))")
SINCE = re.compile(r"(?i)recency(?!.*(score|rank))|(days|weeks|months) since last")
ISOTOPE = re.compile(r"^(?:\d{2,3}[A-Z][a-z]?|[A-Z][a-z]?\d{3}(?:Di)?)[ _-](?=\w\w)")


@dataclass(frozen=True)
class Phrase:
    column: str
    text: str
    fits: np.ndarray  # For each cluster, the share of its rows that this could be taken to mean.
    appeal: float = 1.0  # What a cluster has says more than what it lacks.


def short(name: str) -> str:
    name = " ".join(ISOTOPE.sub("", name).replace("_", " ").split())
    return name if len(name) <= LONGEST_COLUMN else name[: LONGEST_COLUMN - 1] + "…"


def in_words(column: str) -> str:
    """NumDealsPurchases as "deals purchases". Codes and acronyms, such as CD4 and pH, stay."""
    words = CAMEL.sub(" ", ISOTOPE.sub("", column).replace("_", " ")).split()
    words = [
        one.lower() if re.fullmatch(r"[^\W\d_]{3,}", one) and one.istitle() else one
        for one in words
    ]
    words = [one.title() if NAMED.get(one) else one for one in words]  # Months and days.
    first, *rest = words or [column]
    if rest and first.lower() in ("mnt", "amt"):
        return " ".join([*rest, "amount"])
    return " ".join(rest if rest and first.lower() in ("num", "n", "nb", "cnt") else words)


class Phrases:
    def __init__(self, contrast: Contrast, markers: set[str]) -> None:
        self.contrast, self.n_clusters = contrast, len(contrast.sizes)
        self.of_clusters: list[list[Phrase]] = [[] for _ in contrast.sizes]
        self.quantiles: dict[str, np.ndarray] = {}  # of each numeric column: (n_clusters, 40)
        # Each cluster's best column comes before any cluster's second best.
        turns = np.argsort(np.argsort(-contrast.separations, axis=1), axis=1).min(axis=0)
        places: dict[str, int] = {}
        for place in np.argsort(turns, kind="stable").tolist():
            if contrast.parts[place][0].role != "vector" and len(places) < MOST_COLUMNS:
                places.setdefault(contrast.name(place), place)
        for name, place in places.items():
            if contrast.parts[place][0].categories:
                self._add_categories(name, place)
            elif len(contrast.spread(place).values):
                self._add_numbers(name, place, name in markers)

    def _add(self, column: str, text: str, fits: np.ndarray, appeal: float = 1.0) -> np.ndarray:
        for label in np.flatnonzero(is_true := fits >= TRUE_OF):
            self.of_clusters[label].append(Phrase(column, text, fits, appeal))
        return is_true

    def _add_categories(self, column: str, place: int) -> None:
        feature, name = self.contrast.parts[place][0], short(in_words(column))
        shares, categories = self.contrast.category_shares(place)[0], feature.categories or []
        rivals = {
            category
            for other, at in self.contrast.parts
            if other is not feature and not at
            for category in other.categories or []
        }
        for at in np.flatnonzero(shares.max(axis=0) >= TRUE_OF):
            word = categories[at]
            speaks = word not in rivals and not feature.is_scale and re.search(r"[^\W\d]{4}", word)
            text = short(word) if speaks and word[0] != "(" else f"{name} {short(word)}"
            text = name if word.lower() in YES else f"not {name}" if word.lower() in NO else text
            self._add(column, text, shares[:, at], 0.9 if word.lower() in NO else 1.1)

    def _add_numbers(self, column: str, place: int, is_marker: bool) -> None:
        spread, name = self.contrast.spread(place), short(column if is_marker else in_words(column))
        ours, theirs = np.full((2, self.n_clusters, len(SHARES)), np.nan)
        present = np.zeros(self.n_clusters)
        for label in filter(spread.has, range(self.n_clusters)):
            ours[label], theirs[label] = spread.quantiles(label, SHARES)
            present[label] = spread.shares(label, -np.inf, np.inf)[0]
        self.quantiles[column] = np.where(present[:, None] >= TRUE_OF, ours, np.nan)

        def share(is_so: np.ndarray) -> np.ndarray:
            return np.asarray(is_so.mean(axis=1) * present)

        if is_marker:
            gate = gate_of(ours[present > 0].ravel())
            self._add(column, f"{name}+", share(ours > gate))
            self._add(column, f"{name}−", share(ours <= gate), 0.5)
            return
        is_said = self._add(column, f"{name} missing", (1 - present) * (self.contrast.sizes > 0))
        least, distinct = spread.values[0], np.unique(spread.values)
        if least == 0:
            is_usual = spread.values[len(spread.values) * 3 // 4] == 0
            is_said |= self._add(column, f"no {name}", share(ours == 0), 0.4 if is_usual else 1)
            if share(ours == 0).max() >= TRUE_OF and len(distinct) <= 5:
                is_said |= self._add(column, f"with {name}", share(ours > 0))
        elif len(distinct) <= 5:
            for value in distinct.tolist():
                is_said |= self._add(column, f"{name} {show_number(value)}", share(ours == value))
        is_year = least >= 1800 and distinct[-1] <= 2100 and not (distinct % 1).any()
        is_time = is_year or self.contrast.parts[place][0].time_layout
        middle = theirs[:, MIDDLE, None]
        highs, lows = share(ours > middle) >= TRUE_OF, share(ours < middle) >= TRUE_OF
        # One that is only just above the middle is not called high.
        highs &= ours[:, MIDDLE] >= theirs[:, UPPER - 2]
        lows &= ours[:, MIDDLE] <= theirs[:, LOWER + 2]
        words = ("late", "early") if is_time else ("high", "low")
        for word, are_so, signed in zip(words, (highs, lows), (ours, -ours[:, ::-1]), strict=True):
            for label in np.flatnonzero(are_so & ~is_said).tolist():
                peers = are_so & ~is_said & (np.arange(self.n_clusters) != label)
                is_extreme = peers.any() and signed[label, LOWER] > signed[peers, UPPER].max()
                fits = share(signed >= signed[label, LOW])
                # A word that suits two clusters does not tell them apart.
                fits = fits if is_extreme else np.maximum(fits, 0.8 * peers)
                text = f"{'very ' * bool(is_extreme)}{word} {name}"
                if SINCE.search(name) and not is_time:
                    text = "long inactive" if are_so is highs else "recently active"
                self.of_clusters[label].append(
                    Phrase(column, text, fits, 1 if are_so is highs else 0.9)
                )
        is_inside = (ours[:, LOWER] > theirs[:, LOWER]) & (ours[:, UPPER] < theirs[:, UPPER])
        is_inside &= ~(highs | lows | is_said) & (present >= TRUE_OF)
        for label in np.flatnonzero(is_inside).tolist():
            fits = share((ours >= ours[label, LOW]) & (ours <= ours[label, HIGH]))
            self.of_clusters[label].append(Phrase(column, f"mid {name}", fits, 0.5))

    def comparison(self, label: int, rivals: list[int]) -> Phrase | None:
        """The column in which a cluster stands most clearly above or below some others."""
        best, found = TRUE_OF - 0.5, None
        for column, table in self.quantiles.items():
            gaps = table[label, :, None] - table[rivals].ravel()
            if abs(standing := np.nan_to_num(np.sign(gaps)).mean()) > best:
                text = f"{'higher' if standing > 0 else 'lower'} {short(in_words(column))}"
                best, found = abs(standing), Phrase(column, text, np.zeros(self.n_clusters))
        return found
