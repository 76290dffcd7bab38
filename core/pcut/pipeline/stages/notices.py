"""What the `select` stage may have to tell the user. Each gives one notice, or none."""

from collections.abc import Collection

import numpy as np

from pcut.errors import Notice


def bound_lowered(asked: float, largest: float) -> list[Notice]:
    detail = (
        f"No candidate has {asked:g} of the rows in every cluster, so "
        f"min_cluster_fraction was lowered to {largest:g}, the largest that can be met."
    )
    return [Notice("size_bound_lowered", detail)]


def coarser(found: int, kept: int) -> list[Notice]:
    detail = (
        f"{found:,} groups stand apart, but one is below min_cluster_fraction. The answer is the "
        f"nearest coarser level that meets it, with {kept:,}."
    )
    return [Notice("coarser_level", detail)] if kept != found else []


def unsolved(count: int) -> list[Notice]:
    detail = f"{count} of the graphs could not be solved. Their candidates give the reasons."
    return [Notice("unsolved_graphs", detail)] if count else []


def no_proposals(errors: list[str]) -> list[Notice]:
    detail = f"{len(errors)} of the graphs could not be solved, and gave the tree nothing"
    return [Notice("unsolved_graphs", f"{detail}; for the first, {errors[0]}.")] if errors else []


def strays(are_stray: np.ndarray) -> list[Notice]:
    detail = (
        f"{are_stray.sum():,} of the labelled rows are outliers, far from all others. They keep "
        "their labels, which were not spread."
    )
    return [Notice("labels_on_outliers", detail)] if are_stray.any() else []


def contradicted(rows: Collection[int]) -> list[Notice]:
    if not rows:
        return []
    first = f"row {min(rows) + 1:,}, counting from 1"
    detail = (
        f"The label of {first}, is contradicted: the labels around it are of another class."
        if len(rows) == 1
        else f"{len(rows):,} labels are contradicted: the labels around them are of another class "
        f"(the first is {first})."
    )
    return [Notice("labels_contradicted", f"{detail} One wrong label can mislead many rows.")]


def unreached(rows: np.ndarray) -> list[Notice]:
    detail = (
        f"{rows.sum():,} rows are unreached: they lie in groups apart from every labelled row "
        f"(the first is row {rows.argmax() + 1}, counting from 1). They carry the nearest "
        "class, with confidence 0 and the flag `unreached`. Label one row of each such group."
    )
    return [Notice("unreached_rows", detail)] if rows.any() else []
