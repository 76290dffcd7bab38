"""The level, summary and remedy of a notice that was stored in format 1 or 2.

Those hold only a code and a text, whose last sentence may advise a setting. The tables below
describe the texts of those releases, so they never change.
"""

import re
from collections.abc import Sequence
from typing import Any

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
SETTING = "|".join(
    [*dict.fromkeys(key.partition("=")[0] for key in ACTIONS), "columns", "label_column", "missing"]
)
ASSIGNMENT = re.compile(rf"\b({SETTING})(?:=| to ')([\w-]+|[.,])")
MENTION = re.compile(rf"\b(?:[Ss]et|raise|in|with) ({SETTING})\b")


def upgraded_notice(stored: dict[str, Any], columns: Sequence[str] = ()) -> dict[str, Any]:
    """As today's code would have stored it. `columns` are the names that a remedy may list."""
    if "level" in stored:
        return stored
    code, detail = stored["code"], stored["detail"]
    own_words = QUOTED.sub(lambda quoted: "_" * len(quoted[0]), detail)
    facts, _, advice = own_words.rpartition(". ")
    is_advice = facts and MENTION.search(advice)
    remedy = None
    if code in DOUBTFUL_COLUMNS:
        remedy = _remedy("exclude", None, detail, columns)
    elif is_advice:
        name, value = (ASSIGNMENT.findall(advice) or [(MENTION.findall(advice)[0], None)])[0]
        remedy = _remedy(name, value, detail, columns)
    return stored | {
        "level": "note" if code in NOTES else "warning",
        "summary": detail[: len(facts) + 1] if is_advice else detail,
        "remedy": remedy,
    }


def _remedy(name: str, value: Any, detail: str, columns: Sequence[str]) -> dict[str, Any] | None:
    action = ACTIONS.get(f"{name}={value}") or ACTIONS.get(name)
    if action is None:
        return None
    if name in ("exclude", "categorical"):
        value = [one for one in columns if repr(_shortened(one)) in detail]
        if not value:
            return None
        action = action.replace("this column", "these columns") if len(value) > 1 else action
    elif name == "missing_values":
        # A number with an exponent was rounded for the text, and would match no cell.
        value = re.findall(r"such as ([^\se]+),", detail) or None
    elif name == "sample_size":
        sizes = re.findall(r"sample of ([\d,]+) of the ([\d,]+)", detail)[0]
        sampled, n_rows = (int(size.replace(",", "")) for size in sizes)
        value = min(4 * sampled, n_rows)
    elif name == "n_clusters" and value:
        value = int(value)
    elif value in ("true", "false"):
        value = value == "true"
    return {"action": action.format(value), "settings": {name: value}}


def _shortened(name: str) -> str:
    return name if len(name) <= 60 else name[:57] + "..."
