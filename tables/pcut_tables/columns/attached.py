"""A table's matrix, as its columns' settings and the job's description see it."""

from pcut.errors import InputError
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Matrix, Table
from pcut_tables.base.wording import count
from pcut_tables.columns.column import Column

# For each kind of matrix: its name, its role, and what one of its columns is.
KINDS = {
    "sparse": ("matrix", "matrix", "column"),
    "cells": ("genes", "matrix", "gene"),
    "peaks": ("peaks", "matrix", "peak"),
    "edges": ("edges", "edges", "node"),
    "distances": ("distances", "distances", "row"),
}


def for_columns(table: Table, settings: Settings) -> Settings:
    """Without the names that belong to the matrix, or to the edges that it was made of."""
    matrix, settings = table.matrix, settings.model_copy(update=table.overrides)
    if matrix is None:
        if settings.input == "edges" or settings.metric == "precomputed":
            detail = "input=edges and metric=precomputed decide how a file is read. Send the file."
            raise InputError("invalid_settings", detail)
        return settings
    if (
        settings.text_columns
        or settings.categorical
        or (matrix.kind == "distances" and settings.columns)
    ):
        detail = (
            "A matrix or a graph is clustered as a whole, so no other column can count beside it."
        )
        raise InputError("invalid_settings", detail)
    if matrix.kind == "edges":
        return settings.model_copy(update=dict.fromkeys(["columns", "exclude", "weight_column"]))
    genes = set(matrix.names or [])
    lists = {"columns": settings.columns, "exclude": settings.exclude}
    own = {key: [one for one in names or [] if one not in genes] for key, names in lists.items()}
    return settings.model_copy(update=own)


def matrix_column(matrix: Matrix, is_used: bool) -> Column:
    name, role, noun = KINDS[matrix.kind]
    action = "reduced to principal components" if is_used else "used only to describe the clusters"
    if role != "matrix":
        action = "clustered as given"
    size = count(matrix.rows.shape[1], noun)
    return Column(name, role, actions=[f"{size}, {action}"], is_embedded=is_used)
