"""Why a row is unusual, in the user's units."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pcut.interface import without_markup, words_of
from pcut_tables.base.wording import decimals_for, percent, show_number
from pcut_tables.columns.encoding import Feature
from pcut_tables.explain.describe import Description
from pcut_tables.explain.differences.markers import per_total, word_matrix
from pcut_tables.job.planning import MATRIX, stored_matrix

MOST_REASONS, MOST_ROWS, MOST_CELLS = 3, 4000, 2_000_000
QUANTILES = (0.02, 0.05, 0.5, 0.95, 0.98)
RARE_SHARE, LEAST_PEERS = 0.02, 50
Reason = tuple[float, str | None, str]  # Its strength, its column and its words.


def reasons(about: Description, rows: np.ndarray) -> list[list[dict[str, Any]]]:
    """A row is set against the whole table, and against its own cluster."""
    job, n_rows = about.job, len(about.labels)
    features = [
        one
        for one in about.features
        if not (one.role == "vector" and (about.text_columns or MATRIX in job.values))
    ]
    room = min(MOST_ROWS, MOST_CELLS // max(sum(one.width for one in features), 1) + LEAST_PEERS)
    others = np.unique(np.linspace(0, n_rows - 1, room).astype(int))
    found: list[list[Reason]] = [[] for _ in rows]
    ours, theirs, start = job.read_features(rows, features), job.read_features(others, features), 0
    for feature in features if len(rows) else []:
        span, start = slice(start, start + feature.width), start + feature.width
        for label in np.unique(about.labels[rows]):
            own, peers = np.flatnonzero(about.labels[rows] == label), about.labels[others] == label
            sides = {"all rows": theirs[:, span], "its cluster": theirs[peers, span]}
            for where in list(sides)[: 1 + (LEAST_PEERS <= peers.sum() < len(peers))]:
                for at, reason in _of_feature(feature, ours[own, span], sides[where], where):
                    found[own[at]].append(reason)
    for at, reason in _of_words(about, rows, others) if len(rows) else []:
        found[at].append(reason)
    return [
        _best(some, about.totals[about.labels[row]] / about.totals.sum())
        for row, some in zip(rows, found, strict=True)
    ]


def _best(found: list[Reason], share: float) -> list[dict[str, Any]]:
    said: dict[str | None, str] = {}
    for _, name, summary in sorted(found, key=lambda one: -one[0]):
        said.setdefault(name, summary)
    if share <= RARE_SHARE and not said:
        said[None] = f"It is in a group of its own, with {percent(share)} of the rows"
    said = said or {None: "No one value stands out, only their combination"}
    return [{"name": name, "summary": summary} for name, summary in said.items()][:MOST_REASONS]


def _of_feature(
    feature: Feature, ours: np.ndarray, theirs: np.ndarray, where: str
) -> Iterator[tuple[int, Reason]]:
    if feature.categories:
        shares = feature.members_of(theirs).mean(axis=0)
        verb = "has" if feature.separator else "is"
        for at, which in zip(
            *np.nonzero(
                feature.members_of(ours) & (shares < RARE_SHARE * (1 if where == "all rows" else 4))
            ),
            strict=True,
        ):
            rate = percent(max(shares[which], 1e-6))
            words = f"{feature.name} {verb} {feature.categories[which]}, as in {rate} of {where}"
            yield (
                at,
                (
                    -np.log(shares[which] + 1e-3) / 2 * (1 + (where == "all rows")),
                    feature.name,
                    words,
                ),
            )
        return
    for name, values, others in zip(feature.part_names(), ours.T, theirs.T, strict=True):
        if not len(known := others[~np.isnan(others)]):
            continue
        bottom, low, middle, high, top = np.quantile(known, QUANTILES, method="nearest")
        reach = np.maximum(
            np.where(values > middle, high - middle, middle - low),
            np.abs(known - middle).mean() + 1e-300,
        )
        excess = np.abs(values - middle) / reach
        for at in np.flatnonzero((values < bottom) | (values > top)).tolist():
            value, least, most = (
                _shown(feature, one, high - low) for one in (values[at], low, high)
            )
            usual = least if least == most else f"{least} to {most}"
            whose = "most rows have" if where == "all rows" else "most of its cluster has"
            words = f"{name} is {value}, where {whose} {usual}"
            yield at, (excess[at] * (1 + (where == "all rows")), name, words)


def _shown(feature: Feature, value: float, gap: float) -> str:
    if feature.time_layout not in (None, "clock"):
        return str(np.datetime64(int(value), "D"))
    return show_number(value, decimals_for(value, gap))


def _of_words(
    about: Description, rows: np.ndarray, others: np.ndarray
) -> Iterator[tuple[int, Reason]]:
    """The rarest words of a text, or the genes that a cell has far more of than others."""
    if about.text_columns and about.may_quote:
        matrix, words = word_matrix(about.texts(others))
        counts = dict(zip(words, matrix.sum(axis=0), strict=False))
        for at, text in enumerate(about.texts(rows)):
            own = sorted(
                dict.fromkeys(words_of(without_markup(text))),
                key=lambda one: (counts.get(one, 1), -len(one)),
            )
            if rare := [one[:40] for one in own if counts.get(one, 0) <= max(1, len(others) / 500)]:
                yield at, (9, about.text_columns[0], f"Few other texts say {', '.join(rare[:4])}")
    elif matrix_of := stored_matrix(about.job.values, np.r_[rows, others[::4]]):
        both = per_total(matrix_of.rows) if matrix_of.kind == "cells" else matrix_of.rows
        means, squares = both[len(rows) :].mean(axis=0), both[len(rows) :].power(2).mean(axis=0)
        spreads = np.sqrt(np.maximum(squares - means**2, 0) + squares.mean())
        for at in range(len(rows)):
            excess = (both[[at]].toarray()[0] - means) / spreads
            if best := [one for one in np.argsort(-excess, kind="stable")[:4] if excess[one] > 3]:
                names = about.matrix_names(matrix_of.names)
                listed = ", ".join(names[one] if names else f"x{one}" for one in best)
                yield at, (9, None, f"It has far more of {listed} than other rows")
