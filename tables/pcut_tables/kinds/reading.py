"""Read a job's input as a table that has a row for each thing to be labelled."""

from collections.abc import Mapping
from typing import Any

from pcut_tables.formats import read_table
from pcut_tables.kinds.distances import as_distances
from pcut_tables.kinds.edges import as_nodes, has_edge_for_header
from pcut_tables.limits import ReadLimits
from pcut_tables.settings import Settings
from pcut_tables.table import Table


def read_input(
    body: bytes, raw_settings: Mapping[str, Any], limits: ReadLimits
) -> tuple[Table, Settings]:
    table, settings = read_table(body, raw_settings, limits)
    if settings.input == "edges":
        if settings.header is None and has_edge_for_header(table):
            table = read_table(body, {**raw_settings, "header": False}, limits)[0]
        return as_nodes(table, settings, limits), settings
    return as_distances(table, settings) if settings.metric == "precomputed" else table, settings
