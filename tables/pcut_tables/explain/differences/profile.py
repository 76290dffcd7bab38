"""Every cluster beside every other, on the columns that tell them apart best."""

from typing import Any

import numpy as np

from pcut_tables.base.wording import show_number
from pcut_tables.explain.differences.contrast import Contrast, tidy_number

MOST_CATEGORIES = 6  # of one column


def profile_columns(contrast: Contrast, limit: int) -> list[dict[str, Any]]:
    """Each has, for every cluster, a median or a share, and how that stands beside other rows."""
    separations = contrast.separations
    # Each cluster's best column comes before any cluster's second best.
    turns = np.argsort(np.argsort(-separations, axis=1, kind="stable"), axis=1).min(axis=0)
    columns: dict[str, list[dict[str, Any]]] = {}
    for place in np.lexsort((-separations.max(axis=0), turns)).tolist():
        if sum(map(len, columns.values())) >= limit:
            break
        if (name := contrast.name(place)) not in columns:
            is_category = contrast.parts[place][0].categories
            columns[name] = (_of_categories if is_category else _of_numbers)(contrast, place)
    return [column for some in columns.values() for column in some][:limit]


def _column(name: str, kind: str, values: list[Any], standings: list[float]) -> dict[str, Any]:
    values = [round(value, 4) for value in values] if kind == "share" else values
    standings = [round(standing, 3) for standing in standings]
    return {"name": name, "kind": kind, "values": values, "standings": standings}


def _of_categories(contrast: Contrast, place: int) -> list[dict[str, Any]]:
    feature, (inside, outside) = contrast.parts[place][0], contrast.category_shares(place)
    assert feature.categories is not None
    gaps = (inside - outside) * (contrast.sizes < contrast.sizes.sum())[:, None]
    most = 1 if len(feature.categories) == 2 else MOST_CATEGORIES
    return [
        _column(
            f"{feature.name} = {feature.categories[at]}",
            "share",
            inside[:, at].tolist(),
            gaps[:, at].tolist(),
        )
        for at in np.argsort(-gaps.max(axis=0), kind="stable")[:most]
    ]


def _of_numbers(contrast: Contrast, place: int) -> list[dict[str, Any]]:
    spread, name, labels = contrast.spread(place), contrast.name(place), range(len(contrast.sizes))
    if not len(spread.values):
        return []
    standings = [spread.standing(label) if spread.has(label) else 0.0 for label in labels]
    if spread.is_flag:
        top = float(spread.values[-1])
        shares = [spread.shares(one, top, top)[0] if spread.has(one) else 0.0 for one in labels]
        return [_column(f"{name} = {show_number(top)}", "share", shares, standings)]
    medians = [tidy_number(spread.medians(one)[0]) if spread.has(one) else None for one in labels]
    return [_column(name, "median", medians, standings)]
