"""How much each warning matters, and what can be done about it.

A notice's last sentence may advise a setting. That is its `remedy`, and the rest its `summary`.
"""

import re
from collections.abc import Mapping
from typing import Any

from pcut_tables.settings import LIST_SETTINGS, Settings
from pcut_tables.wording import quote

# Routine steps. Any other code may have changed the answer, and is a warning.
NOTES = {
    *("id_columns_left_out", "row_number_columns_left_out", "date_columns_left_out"),
    *("nested_columns_left_out", "constant_columns_left_out", "empty_columns_left_out"),
    *("bookkeeping_columns_left_out", "annotation_columns_left_out", "compensated"),
    *("columns_renamed", "categories_merged", "records_found", "array_flattened"),
    *("columns_rescaled", "tails_compressed", "steps_blurred", "columns_discounted"),
    "zeros_spread",
    *("sampled", "binned", "approximate_neighbors", "neighbors_capped", "weights_rounded"),
    *("reduced", "counts_normalized", "already_normalized", "text_embedded", "features_left_out"),
    *("edge_columns", "edges_summed", "loops_left_out", "directions_ignored"),
    *("gtam_in_groups", "odd_b_matching", "b_matching_rounded", "small_groups_joined"),
}
# These are about columns that may be better left out.
DOUBTFUL_COLUMNS = {
    "missing_values_filled",
    "categories_pooled",
    "mixed_units",
    "non_numeric_value",
}
# What a button says, by the setting that it changes, or by the setting and its value.
ACTIONS = {
    "scale=none": "Keep the units",
    "scale=standard": "Weigh all columns alike",
    "transform=none": "Take values as they are",
    "transform=arcsinh": "Keep the zeros together",
    "transform=log": "Let a row's size count",
    "minus_one=class": "Read -1 as a class",
    "minus_one=unknown": "Read -1 as unknown",
    "header=true": "Read it as column names",
    "header=false": "Read it as data",
    "compensate=false": "Do not compensate",
    "decimal": "Read them the other way",
    "n_clusters": "Show {} clusters",
    "exclude": "Leave this column out",
    "categorical": "Use as categories",
    "sample_size": "Use a larger sample",
    "missing_values": "Read it as missing",
    "encoding": "Choose the encoding",
    "delimiter": "Choose the separator",
    "skip_rows": "Choose where the table starts",
    "sheet": "Choose the sheet",
}
# The user's own text, which may hold any words. A quoted decimal mark is ours.
QUOTED = re.compile(r"""(?<!\w)(['"])(?![.,]\1)(?:\\.|[^\\])*?\1""")
SETTING = "|".join(Settings.model_fields)
ASSIGNMENT = re.compile(rf"\b({SETTING})(?:=| to ')([\w-]+|[.,])")
MENTION = re.compile(rf"\b(?:[Ss]et|raise|in|with) ({SETTING})\b")


def advise(
    warning: Mapping[str, str], dataset: Mapping[str, Any], settings: Mapping[str, Any]
) -> dict[str, Any]:
    """The warning with its `level`, `summary` and `remedy`. `settings` are the job's."""
    code, detail = warning["code"], warning["detail"]
    own_words = QUOTED.sub(lambda quoted: "_" * len(quoted[0]), detail)
    facts, _, advice = own_words.rpartition(". ")
    is_advice = facts and MENTION.search(advice)
    remedy = None
    if code in DOUBTFUL_COLUMNS:
        remedy = _remedy("exclude", None, detail, dataset, settings)
    elif is_advice:
        name, value = (ASSIGNMENT.findall(advice) or [(MENTION.findall(advice)[0], None)])[0]
        remedy = _remedy(name, value, detail, dataset, settings)
    return {
        **warning,
        "level": "note" if code in NOTES else "warning",
        "summary": detail[: len(facts) + 1] if is_advice else detail,
        "remedy": remedy,
    }


def _remedy(
    name: str, value: Any, detail: str, dataset: Mapping[str, Any], settings: Mapping[str, Any]
) -> dict[str, Any] | None:
    """A value of None is for the user to choose."""
    action = ACTIONS.get(f"{name}={value}") or ACTIONS.get(name)
    if action is None:
        return None
    if name in ("exclude", "categorical"):
        value = [one["name"] for one in dataset["columns"] if quote(one["name"]) in detail]
        n_used = sum(column["used"] for column in dataset["columns"])
        # Leaving out much of the table is no remedy.
        if not value or (name == "exclude" and len(value) > max(n_used // 4, n_used > 1)):
            return None
        action = action.replace("this column", "these columns") if len(value) > 1 else action
    elif name == "missing_values":
        value = re.findall(r"such as (\S+),", detail) or None
    elif name == "sample_size":
        value = min(4 * (settings.get(name) or dataset["n_rows"]), dataset["n_rows"])
    elif name == "n_clusters" and value:
        value = int(value)
    elif value in ("true", "false"):
        value = value == "true"
    if name in LIST_SETTINGS and value:
        value = [*(settings.get(name) or []), *value]
    return {"action": action.format(value), "settings": {name: value}}
