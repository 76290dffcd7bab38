"""Which of a table's columns hold the ends of the edges, and their values."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import InputError, Notice
from pcut.interface import LEAST_NEGATIVE
from pcut_tables.base.cells import as_text, mask
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import name_all, quote
from pcut_tables.columns.roles import DATE_WORDS, named_as_id, words_of
from pcut_tables.read.reshaping.edge_hints import names_distances, possible_distances

ENDS = [
    re.compile(r"(?i)(?:source|src|from|start|sender)(?:[ _.-]?(?:node|id|name))*"),
    re.compile(r"(?i)(?:target|dst|dest|destination|to|end|receiver)(?:[ _.-]?(?:node|id|name))*"),
]
WEIGHT = re.compile(r"(?i)w|wt|n|value|freq\w*|.*(?:weight|count|strength|score|similarity)s?")
NO_WEIGHTS = {*DATE_WORDS, "year", "type", "kind", "key", "distance", "length", "cost"}


def edge_columns(table: Table, settings: Settings) -> tuple[int, int, int | None, list[Notice]]:
    """As `columns` has them, or else as they are named, or else as they stand."""
    taken = table.find_all(settings.exclude, "exclude") | set(table.index)
    if settings.label_column is not None:
        taken.add(table.find(settings.label_column, "label_column"))
    weight = table.find(settings.weight_column, "weight_column") if settings.weight_column else None
    free = [at for at in range(len(table.columns)) if at not in taken and at != weight]
    if settings.columns:
        free = [table.find(name, "columns") for name in settings.columns]
    named = [next((at for at in free if end.fullmatch(table.names[at])), -1) for end in ENDS]
    others = [at for at in free if settings.columns or table.names[at].lower() != "weight"]
    ends = others[:2] if -1 in named or settings.columns else named
    if len(set(ends)) < 2 or any(pa.types.is_nested(table.columns[at].type) for at in ends):
        raise InputError(
            "invalid_edges",
            "With input=edges, the table needs a column of sources and one of targets, and may "
            f"have one of weights. It has {name_all(table.names)}.",
        )
    rest = [at for at in free if at not in ends]
    lengths = [at for at in (weight, *rest) if at is not None and names_distances(table.names[at])]
    if weight is None and lengths and settings.edge_values == "distance":
        weight = lengths[0]
    if weight is None:
        weight = next((at for at in rest if WEIGHT.fullmatch(table.names[at])), None)
    is_asked = settings.columns or settings.edge_values != "similarity"
    if weight is None and len(rest) == 1 and (is_asked or _may_weigh(table, rest[0])):
        weight = rest[0]
    if weight is None and settings.edge_values != "similarity":
        detail = "edge_values needs a column of values. Name it in weight_column."
        raise InputError("invalid_edges", detail)
    first, second = (quote(table.names[at]) for at in ends)
    unused = [table.names[at] for at in rest if at != weight]
    summary = (
        f"Each row is an edge between {first} and {second}, "
        + ("all of one weight" if weight is None else f"weighted by {quote(table.names[weight])}")
        + f", without regard to {name_all(unused)}" * bool(unused)
        + "."
    )
    advice = "To choose, list the source, the target and any weight in columns."
    notices = [Notice.note("edge_columns", summary, advice)]
    if lengths and weight in (None, lengths[0]) and "edge_values" not in settings.model_fields_set:
        notices.append(possible_distances(table.names[lengths[0]]))
    return ends[0], ends[1], weight, notices


def _may_weigh(table: Table, at: int) -> bool:
    name, cells = table.names[at], table.columns[at][:1000]
    if named_as_id(name) or NO_WEIGHTS & set(words_of(name)) or pa.types.is_nested(cells.type):
        return False
    if 0 < mask(pc.starts_with(as_text(cells), "-")).sum() < LEAST_NEGATIVE:
        return False
    # Not words, dates or Unix times.
    number = r"^[-+]?\d{0,8}(?:[.,]\d+)?(?:[eE][-+]?\d+)?$"
    return bool(pc.all(pc.match_substring_regex(as_text(cells), number)).as_py())
