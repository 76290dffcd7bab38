"""Why a row is unusual, in the user's units."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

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


class Reason(NamedTuple):
    row: int  # Among those that are explained.
    strength: float
    name: str | None
    summary: str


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
            of_feature = partial(_of_category if feature.categories else _of_number, feature)
            said = [*of_feature(ours[own, span], theirs[:, span], False)]
            if LEAST_PEERS <= peers.sum() < len(peers):
                said += of_feature(ours[own, span], theirs[peers, span], True)
            for reason in said:
                found[own[reason.row]].append(reason)
    for reason in _of_words(about, rows, others) if len(rows) else []:
        found[reason.row].append(reason)
    return [
        _best(some, about.totals[about.labels[row]] / about.totals.sum())
        for row, some in zip(rows, found, strict=True)
    ]


def _best(found: list[Reason], share: float) -> list[dict[str, Any]]:
    said: dict[str | None, str] = {}
    for reason in sorted(found, key=lambda one: -one.strength):
        said.setdefault(reason.name, reason.summary)
    if share <= RARE_SHARE and not said:
        said[None] = f"It is in a group of its own, with {percent(share)} of the rows"
    said = said or {None: "No one value stands out, only their combination"}
    return [{"name": name, "summary": summary} for name, summary in said.items()][:MOST_REASONS]


def _of_category(
    feature: Feature, ours: np.ndarray, theirs: np.ndarray, in_cluster: bool
) -> Iterator[Reason]:
    """What is rare in the whole table counts twice as much as what is rare in the cluster."""
    shares, categories = feature.members_of(theirs).mean(axis=0), feature.categories or []
    is_rare = shares < RARE_SHARE * (4 if in_cluster else 1)
    verb, where = "has" if feature.separator else "is", "its cluster" if in_cluster else "all rows"
    for row, at in np.argwhere(feature.members_of(ours) & is_rare).tolist():
        rate = percent(max(shares[at], 1e-6))
        summary = f"{feature.name} {verb} {categories[at]}, as in {rate} of {where}"
        yield Reason(row, -np.log(shares[at] + 1e-3) / (1 + in_cluster), feature.name, summary)


def _of_number(
    feature: Feature, ours: np.ndarray, theirs: np.ndarray, in_cluster: bool
) -> Iterator[Reason]:
    whose = "most of its cluster has" if in_cluster else "most rows have"
    for name, values, others in zip(feature.part_names(), ours.T, theirs.T, strict=True):
        if not len(known := others[~np.isnan(others)]):
            continue
        bottom, low, middle, high, top = np.quantile(known, QUANTILES, method="nearest")
        reach = np.where(values > middle, high - middle, middle - low)
        excess = np.abs(values - middle) / reach.clip(np.abs(known - middle).mean() or 1)
        for row in np.flatnonzero((values < bottom) | (values > top)).tolist():
            value, least, most = (
                _shown(feature, at, high - low) for at in (values[row], low, high)
            )
            usual = least if least == most else f"{least} to {most}"
            summary = f"{name} is {value}, where {whose} {usual}"
            yield Reason(row, excess[row] * (2 - in_cluster), name, summary)


def _shown(feature: Feature, value: float, gap: float) -> str:
    if feature.time_layout not in (None, "clock"):
        return str(np.datetime64(int(value), "D"))
    return show_number(value, decimals_for(value, gap))


def _of_words(about: Description, rows: np.ndarray, others: np.ndarray) -> Iterator[Reason]:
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
                yield Reason(
                    at, np.inf, about.text_columns[0], f"Few other texts say {', '.join(rare[:4])}"
                )
    elif matrix_of := stored_matrix(about.job.values, np.r_[rows, others[::4]]):
        both = per_total(matrix_of.rows) if matrix_of.kind == "cells" else matrix_of.rows
        means, squares = both[len(rows) :].mean(axis=0), both[len(rows) :].power(2).mean(axis=0)
        spreads = np.sqrt(np.maximum(squares - means**2, 0) + squares.mean())
        for at in range(len(rows)):
            excess = (both[[at]].toarray()[0] - means) / spreads
            if best := [one for one in np.argsort(-excess, kind="stable")[:4] if excess[one] > 3]:
                names = about.matrix_names(matrix_of.names)
                listed = ", ".join(names[one] if names else f"x{one}" for one in best)
                yield Reason(at, np.inf, None, f"It has far more of {listed} than other rows")
