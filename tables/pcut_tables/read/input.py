"""Read a job's input as a table that has a row for each thing to be labelled."""

from collections.abc import Mapping
from typing import Any

from pcut.errors import InputError, Notice
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.read.files import read_table
from pcut_tables.read.reshaping.distances import as_distances
from pcut_tables.read.reshaping.edges import as_nodes, has_edge_for_header
from pcut_tables.read.reshaping.grouping import Summary, grouped, possible_transactions
from pcut_tables.read.reshaping.transposing import TURNED_WHEN_READ, possible_transposed, transposed


def read_input(
    body: bytes, raw_settings: Mapping[str, Any], limits: ReadLimits
) -> tuple[Table, Settings]:
    table, settings = read_table(body, raw_settings, limits)
    _check_kind(table, settings)
    if settings.input == "edges":
        if settings.header is None and has_edge_for_header(table):
            table = read_table(body, {**raw_settings, "header": False}, limits)[0]
        return as_nodes(table, settings, limits), settings
    if settings.metric == "precomputed":
        return as_distances(table, settings), settings
    if settings.transpose is None and not settings.group_by:
        table.notices += possible_transposed(table)
    if not (settings.group_by or settings.transpose or settings.weight_column or table.matrix):
        table.notices += possible_transactions(table)
    return reshaped(table, settings, limits), settings


def reshaped(
    table: Table, settings: Settings, limits: ReadLimits, summary: Summary | None = None
) -> Table:
    """With a row for each thing to be labelled, if `transpose` or `group_by` say what that is."""
    if settings.transpose and table.format not in TURNED_WHEN_READ and not table.files:
        return transposed(table, settings, limits)
    return grouped(table, settings, limits, summary) if summary or settings.group_by else table


def _check_kind(table: Table, settings: Settings) -> None:
    is_graph = settings.input == "edges"
    is_square = is_graph or settings.metric == "precomputed"
    if settings.group_by and (is_square or settings.transpose):
        detail = "group_by cannot be combined with transpose, input=edges or metric=precomputed."
        raise InputError("invalid_settings", detail)
    if settings.time_column and not settings.group_by:
        detail = "time_column orders the rows of each group. Name the groups' column in group_by."
        raise InputError("invalid_settings", detail)
    if not is_graph and (settings.bipartite or settings.edge_values != "similarity"):
        detail = "bipartite and edge_values describe a graph. Set input=edges too."
        raise InputError("invalid_settings", detail)
    if is_square and settings.transpose and table.format not in TURNED_WHEN_READ:
        detail = "transpose has no effect on a graph or on distances."
        table.notices.append(Notice("setting_ignored", detail))
