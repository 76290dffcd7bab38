"""`group_by`: one row for each customer, say, from a table with one row for each purchase."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import InputError, Notice, Remedy
from pcut_tables.base.cells import as_text, is_text, mask, spread_sample
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import count, name_all, name_rows, quote
from pcut_tables.columns import roles
from pcut_tables.columns.categories import category_key
from pcut_tables.columns.choice import choose_columns
from pcut_tables.columns.column import Reading
from pcut_tables.columns.decimal_mark import guess_decimal_mark
from pcut_tables.columns.encoding import as_ids
from pcut_tables.columns.times import time_layout
from pcut_tables.read.reshaping.clocks import Clock
from pcut_tables.read.reshaping.group_summaries import category_places, numbers_of, summarised
from pcut_tables.read.reshaping.timelines import Timeline, with_timelines

# The column to group by, and for each other: how it is summarised, and a detail of that.
Summary = dict[str, Any]
MOST_SHARES = 50
SUBJECT = re.compile(
    r"(?:customer|cust|client|user|account|member|patient|visitor|shopper|buyer|subscriber|player"
    r"|student|card|device|household|person|employee) ?(?:id|no|nr|number|key|code|name)?"
)
LEAST_SUBJECTS, LEAST_ROWS_EACH = 20, 2


def grouped(table: Table, settings: Settings, limits: ReadLimits, summary: Summary | None) -> Table:
    """The groups are in the order of their first rows. New rows are given their job's `summary`."""
    if table.matrix or settings.weight_column or table.labels is not None:
        detail = "group_by takes a plain table, without weights. Give any labels in label_column."
        raise InputError("invalid_settings", detail)
    key = table.find(summary["key"] if summary else str(settings.group_by), "group_by")
    if pa.types.is_nested(table.columns[key].type):
        raise InputError("unusable_column", "group_by must name a column of text or numbers.")
    has_key, notices = mask(as_text(table.columns[key]).is_valid()), list(table.notices)
    if not has_key.any():
        raise InputError("unusable_column", f"Column {quote(table.names[key])} has no values.")
    if not has_key.all():
        rows = name_rows(np.flatnonzero(~has_key))
        notices.append(Notice("rows_skipped", f"Left out {rows}, with no value to be grouped by."))
        table = table.take(np.flatnonzero(has_key))
    coded = as_ids(table.columns[key]).dictionary_encode()
    groups = coded.indices.to_numpy().astype(np.int64)
    decimal = settings.decimal or guess_decimal_mark(table)[0]
    reading = Reading.of(table, settings, decimal)
    summary = summary or _choose(table, key, groups, reading, limits)

    columns = {table.names[key]: coded.dictionary, "row count": np.bincount(groups)}
    made_of: dict[str, list[str]] = {}
    line = None
    if "clock" in summary:  # How many rows a series has says nothing of its shape.
        line = Timeline(table, groups, clock := Clock(*summary["clock"]), reading)
        made_of = {name: [] for name in (clock.name, clock.year) if name}
        del columns["row count"]
    for name, (how, detail) in summary["columns"].items():
        if table.matches(name):  # New rows need only the columns that counted.
            cells = table.columns[table.find(name, "group_by")]
            if line and how in ("series", "path"):
                limits.check_shape(len(coded.dictionary), len(columns) + detail * (how == "series"))
                made = line.columns(name, how, detail, summary["is_shared"])
            else:
                made = summarised(name, cells, groups, how, detail, reading)
            columns, made_of[name] = columns | made, list(made)
            if how == "amount" and (n_gaps := np.isnan(numbers_of(name, cells, reading)).sum()):
                detail = f"Column {quote(name)} has no number in {count(n_gaps, 'row')}."
                notices.append(Notice("non_numeric_value", f"{detail} Its totals skip those."))
    limits.check_shape(len(coded.dictionary), len(columns))
    detail = (
        f"The {count(table.n_rows, 'row')} were summarised for each of {len(coded.dictionary):,} "
        f"values of {quote(table.names[key])}, as {name_all(list(columns)[1:])}."
    )
    if line:
        detail += f" They were put in order by {quote(line.clock.name)}."
    if unused := [name for name in table.names if name not in made_of and name not in columns]:
        detail += f" No use was made of {name_all(unused)}."
    cells = [pa.chunked_array([pa.array(one, from_pandas=True)]) for one in columns.values()]
    notices.append(Notice.note("rows_grouped", detail))
    result = Table(table.format, cells, list(columns), notices, [0], is_whole=False)
    result.delimiter, result.summary = table.delimiter, summary

    def translated(names: list[str] | None) -> list[str] | None:
        """A setting may name a column of the file, or a summary of it."""
        found = [[table.names[at] for at in table.matches(name)] or [name] for name in names or []]
        given = [name for names in found for name in names if name not in unused]
        return [one for name in given for one in made_of.get(name, [name])] or None

    kept = [name for name in translated(settings.categorical) or [] if table.matches(name)]
    result.overrides = {"categorical": kept, "id_column": table.names[key], "decimal": decimal}
    result.overrides |= {one: translated(getattr(settings, one)) for one in ("columns", "exclude")}
    return result


def _choose(
    table: Table, key: int, groups: np.ndarray, reading: Reading, limits: ReadLimits
) -> Summary:
    own = {"columns": None, "exclude": None, "text_columns": None, "id_column": table.names[key]}
    own["categorical"] = [one for one in reading.settings.categorical or [] if table.matches(one)]  # type: ignore[assignment]
    plain = replace(reading, settings=reading.settings.model_copy(update=own))
    texts = table.find_all(reading.settings.text_columns, "text_columns")
    firsts = np.unique(groups, return_index=True)[1][groups]
    chosen: dict[str, tuple[str, Any]] = {}
    for at, column in enumerate(choose_columns(table, plain, limits)):
        name, cells = table.names[at], table.columns[at]
        if at == key or pa.types.is_nested(cells.type) or column.role == "empty":
            continue
        text = as_text(cells, reading.settings.missing_values)
        is_date = column.role == "date" or column.time_layout
        if at in texts:
            chosen[name] = "text", None
        elif is_date and (layout := time_layout(spread_sample(cells, 5000))) not in (None, "clock"):
            chosen[name] = "recency", layout
        elif is_date and not pa.types.is_temporal(cells.type) and not roles.is_written_date(text):
            chosen[name] = "recency", None
        elif column.role == "label" or pc.all(pc.equal(text, text.take(firsts))).as_py():
            chosen[name] = "first", None
        elif column.categories:
            spelled = sorted(pc.unique(text).drop_null().to_pylist(), reverse=True)
            names = list({category_key(one): one for one in spelled}.values())
            counts = np.bincount(category_places(text, names), minlength=len(names) + 1)[:-1]
            order = np.lexsort((names, -counts))[:MOST_SHARES]
            chosen[name] = "shares", [names[at] for at in order]
        elif column.role == "numeric" and not is_date:
            chosen[name] = "amount", None
        elif column.role in ("id", "text") and len(pc.unique(text)) < len(text):
            chosen[name] = "distinct", None
    return {"key": table.names[key], **with_timelines(table, groups, chosen, reading)}


def _is_panel(name: str, cells: pa.ChunkedArray) -> bool:
    """Whether many names have as many rows each, as countries have one for each year."""
    if not (is_text(cells) or roles.named_as_id(name)) or roles.ANSWER_NAME.fullmatch(name):
        return False
    some = as_text(cells[:20]).drop_null()
    if not len(some) or roles.is_written_date(some):
        return False
    if (
        not roles.named_as_id(name)
        and not pc.any(pc.match_substring_regex(some, r"\pL\pL")).as_py()
    ):
        return False
    sizes = np.bincount(pc.value_counts(cells).field("counts").to_numpy())
    return bool(sizes.argmax() > LEAST_ROWS_EACH and sizes.max() >= 0.7 * sizes.sum())


def possible_transactions(table: Table) -> list[Notice]:
    """If a column names customers or the like, and each of them has several rows."""
    for at, (name, cells) in enumerate(zip(table.names, table.columns, strict=True)):
        is_named = SUBJECT.fullmatch(" ".join(roles.words_of(name)))
        if pa.types.is_nested(cells.type) or not (is_named or (at < 3 and _is_panel(name, cells))):
            continue
        n_subjects = pc.count_distinct(cells).as_py()
        if LEAST_SUBJECTS <= n_subjects <= (len(cells) - cells.null_count) / LEAST_ROWS_EACH:
            summary = (
                f"Each row got a label of its own, though the {table.n_rows:,} rows have only "
                f"{n_subjects:,} values of {quote(name)}."
            )
            advice = f"For one label for each of those, set group_by={name}."
            remedy = Remedy(f"Cluster each {name}", {"group_by": name})
            return [Notice.warning("possible_transactions", summary, advice, remedy)]
    return []
