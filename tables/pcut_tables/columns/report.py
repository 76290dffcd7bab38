"""Tell the user what became of each column."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from pcut.errors import InputError, Notice, Remedy
from pcut.interface import Preparation
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import listed, name_all, quote
from pcut_tables.columns.column import Column
from pcut_tables.columns.encoding import Encoding, Feature
from pcut_tables.columns.roles import ANSWER_NAME

# Why a column of each role is left out, and how to have it used after all.
LEFT_OUT = {
    "id": ("ids", "To cluster on one, name it in columns or categorical."),
    "row_number": ("row numbers", "To cluster on one, name it in columns."),
    "date": ("dates or times", "To cluster on one, list it in columns with the rest."),
    "text": (
        "free text",
        "To read one as categories, name it in categorical, or for its meaning in text_columns.",
    ),
    "bookkeeping": ("no marker's measure", "To cluster on one, list it in columns with the rest."),
    "annotation": ("the file's notes on its rows", "For partial labels, name one in label_column."),
    "sample": (
        "facts about a whole sample",
        "To cluster on one, list it in columns with the rest.",
    ),
    "partition": ("the names of folders", "To cluster on one, list it in columns with the rest."),
    "nested": ("nested or binary values", ""),
    "constant": ("constant", ""),
    "empty": ("empty or nearly so", ""),
}
OF_SAMPLES = {
    "origin": "added to the sample, to say where each row lies",
    "stands_for": "added to the sample, to say how many rows each stands for",
}


def left_out_notices(
    table: Table, columns: list[Column], settings: Settings, id_position: int | None
) -> list[Notice]:
    """One notice for each reason, however many columns share it."""
    notices = []
    if repeated := table.repeated_names():
        detail = f"Some columns share a name. The later ones are called {name_all(repeated)}."
        notices.append(Notice.note("columns_renamed", detail))
    names = defaultdict(list)
    for position, column in enumerate(columns):
        if position == id_position:
            column.actions.append("returned with the labels")
        is_own_id = settings.id_column is not None or table.matrix is not None
        if not column.is_embedded and not (position == id_position and is_own_id):
            names[column.role].append(column.name)
    if any(column.is_embedded for column in columns) and not settings.columns:
        named = [table.names[at] for at in table.find_all(settings.exclude, "exclude")]
        if unused := [name for name in names["excluded"] if name not in named]:
            summary = f"Only the texts count, not {name_all(unused)}."
            advice = (
                "To have columns count beside them, list those in columns and the texts in "
                "text_columns."
            )
            notices.append(Notice.warning("only_texts_used", summary, advice))
    for role, (reason, advice) in LEFT_OUT.items():
        code, summary = (
            f"{role}_columns_left_out",
            f"Left out as {reason}: {name_all(names[role])}.",
        )
        if names[role] and role == "text":
            remedy = Remedy("Use as categories", {"categorical": names[role]})
            notices.append(Notice.warning(code, summary, advice, remedy))
        elif names[role]:
            notices.append(Notice.note(code, summary, advice))
    for name in names["numeric"] + names["category"]:
        if ANSWER_NAME.fullmatch(name) and not settings.columns:
            summary = (
                f"Column {quote(name)} was used as a feature, though its name suggests known "
                "groups. The clusters may only repeat it."
            )
            advice = "If it holds known classes, name it in exclude or label_column."
            remedy = Remedy.leave_out([name])
            notices.append(Notice.warning("possible_label_column", summary, advice, remedy))
    first = columns[0]
    if len(names["numeric"]) > 1 and not settings.columns and _counts_up(first):
        summary = (
            f"Column {quote(first.name)} was used as a feature, though it counts up one by one."
        )
        advice = "If it only numbers the rows, name it in exclude or id_column."
        remedy = Remedy.leave_out([first.name])
        notices.append(Notice.warning("possible_row_numbers", summary, advice, remedy))
    return notices


def _counts_up(column: Column) -> bool:
    if column.features is None or len(column.features) < 10:
        return False
    values = column.features[:, 0]
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def no_usable_columns(table: Table, columns: list[Column]) -> InputError:
    account = listed([f"{quote(column.name)} ({column.role})" for column in columns])
    hints = "".join(f" {notice.detail}" for notice in table.notices)
    if table.delimiter is not None:
        hints += " If the columns were split wrongly, set delimiter, decimal or skip_rows."
    return InputError(
        "no_usable_columns",
        f"No column holds numbers or categories to cluster on. The table has {account}.{hints}",
    )


def describe_columns(
    columns: list[Column], encoding: Encoding, preparation: Preparation
) -> list[dict[str, Any]]:
    """The job's `dataset.columns`."""
    features = {feature.name: feature for feature in encoding.features}
    described = []
    for column in columns:
        actions = list(column.actions)
        feature = features.get(column.name)
        if column.role == "place":
            continue
        if column.role in OF_SAMPLES:
            actions.append(OF_SAMPLES[column.role])
        if column.role == "partial":
            actions.append("left out, as some files lack it")
        if feature is None and not actions:
            reason = LEFT_OUT[column.role][0] if column.role in LEFT_OUT else "the settings ask"
            actions.append(f"left out as {reason}")
        if feature is not None and feature.width:
            actions += _prepared(feature, preparation)
        described.append(
            {
                "name": column.name,
                "role": column.role,
                "used": feature is not None,
                "action": "; ".join(actions),
            }
        )
    return described


def _prepared(feature: Feature, preparation: Preparation) -> list[str]:
    """What the preparation did to a column. Over many features, the figures are left out."""
    places = range(feature.start, feature.start + feature.width)
    actions = [action for at in places for action in preparation.actions.get(at, [])]
    if len(set(actions)) > len(actions) / feature.width:
        actions = [re.sub(r", above about .*", "", action) for action in actions]
    return list(dict.fromkeys(actions))
