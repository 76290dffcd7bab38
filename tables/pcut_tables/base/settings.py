"""All that a user can set for a job: the mathematics' options, and how the table is read."""

import difflib
import json
import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import ConfigDict, Field, ValidationError, field_validator

from pcut.errors import InputError
from pcut.options import Options

DELIMITER_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "pipe": "|",
    "space": " ",
    "whitespace": " ",
}
PLACES = ("source", "destination")
WEIGHTED = re.compile(r": *+([-+.\deE]++) *+(?:, *+|$)")
# What other libraries call a setting, where spelling alone would not lead to ours.
OTHER_NAMES = {
    "k": "n_clusters",
    "delta": "min_cluster_fraction",
    "random_state": "seed",
    "sample_weight": "weight_column",
    "batch": "batch_column",
    "batch_key": "batch_column",
    "sep": "delimiter",
    "na_values": "missing_values",
}


class Settings(Options):
    """A job's settings. A field left as None is told from the data, or is the preset's."""

    # Columns and sheets are often named by numbers, such as years.
    model_config = ConfigDict(coerce_numbers_to_str=True)

    columns: list[str] | None = Field(
        None, min_length=1, description="The columns to cluster on. Left out: all usable ones."
    )
    exclude: list[str] | None = Field(None, description="Columns to leave out.")
    column_weights: dict[str, Annotated[float, Field(ge=0, le=1000)]] | None = Field(
        None,
        description="How much each column counts, such as `spend:3,age:0`; 1 by default. At 0 it "
        "describes the clusters and does not shape them.",
    )
    id_column: str | None = Field(None, description="The column to return with the labels.")
    label_column: str | None = Field(
        None, description="The column of partial labels, empty where unknown."
    )
    weight_column: str | None = Field(
        None, description="The column of how many observations each row stands for."
    )
    batch_column: str | None = Field(
        None, description="The column of runs, samples or sites whose differences are taken out."
    )
    text_columns: list[str] | None = Field(
        None, description="Columns to cluster by their meaning. Others count if `columns` has them."
    )
    categorical: list[str] | None = Field(
        None, description="Columns to read as categories, even if they hold numbers."
    )
    missing: Literal["fill", "refuse"] = Field(
        "fill", description="Fill in missing values with a warning, or refuse the table."
    )
    missing_values: list[str] | None = Field(
        None, description="Further words or numbers that mean missing, such as -999."
    )
    minus_one: Literal["auto", "unknown", "class"] = Field(
        "auto", description="Whether the label -1 marks an unknown row or is a class."
    )
    encoding: str | None = Field(
        None, max_length=40, description="A text file's encoding, such as `cp1251`."
    )
    delimiter: str | None = Field(
        None, description="One character, or `comma`, `semicolon`, `tab`, `pipe` or `space`."
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark of numbers written as text."
    )
    header: bool | None = Field(None, description="Whether the first row names the columns.")
    skip_rows: int | None = Field(
        None, ge=0, le=1_000_000, description="The number of lines above the table."
    )
    sheet: str | None = Field(
        None, description="A workbook's sheet or an archive's file, by name or number from 1."
    )
    all_files: bool | None = Field(
        None, description="If false, only the first of an archive's folders of cells is read."
    )
    obsm: str | None = Field(
        None, description="An h5ad file's embedding to cluster on, such as `X_pca`."
    )
    layer: str | None = Field(None, description="An h5ad file's layer, or `raw`, in place of X.")
    transpose: bool | None = Field(
        None, description="Whether the file's columns are to be labelled, in place of its rows."
    )
    group_by: str | None = Field(
        None, description="A column, each of whose values gets a label from a summary of its rows."
    )
    time_column: str | None = Field(
        None,
        description="With group_by, orders each group's rows into a series. Left out, it is the "
        "column that plainly does so.",
    )
    bipartite: bool | None = Field(
        None, description="Whether an edge list's two columns name different kinds of node."
    )
    compensate: bool | None = Field(
        None,
        description="Whether an FCS file's spillover matrix is applied. Left out: its values tell.",
    )
    follows: str | None = Field(
        None, description="A model whose preparation, cluster numbers and names the job keeps."
    )
    source: str | None = Field(
        None,
        description="The file:// or s3:// address of the table: a file, or a folder of Parquet "
        "parts. The workers read it there, so the request needs no body.",
    )
    destination: str | None = Field(
        None, description="With source: an empty or new folder, for every row's cluster."
    )
    webhook: str | None = Field(
        None, max_length=2000, description="A URL to which the job is posted when it ends."
    )

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        if value is None:
            return None
        value = DELIMITER_NAMES.get(value.lower(), value)
        if not re.fullmatch(r"[\x01-\x09\x1c-\x21\x23-\x2f\x3a-\x40\x5b-\x60\x7b-\x7e]", value):
            raise ValueError("use one punctuation mark, or comma, semicolon, tab, pipe or space")
        return value

    @field_validator("column_weights", mode="before")
    @classmethod
    def _named_numbers(cls, value: Any) -> Any:
        if not isinstance(value, str | list):
            return value
        if isinstance(value, str) and value.startswith("{"):
            return json.loads(value)
        # A column's name may itself have a comma or a colon.
        text = value if isinstance(value, str) else ",".join(map(str, value))
        *parts, rest = WEIGHTED.split(text)
        if rest or not parts:
            raise ValueError("give each column with its weight, as in spend:3,age:0")
        return dict(zip(parts[::2], parts[1::2], strict=True))

    def options(self) -> Options:
        """The part that the mathematics sees."""
        return Options(**self.model_dump(include=set(Options.model_fields), exclude_unset=True))


def _is_list(annotation: Any) -> bool:
    return any(get_origin(member) is list for member in get_args(annotation))


LIST_SETTINGS = {
    name for name, field in Settings.model_fields.items() if _is_list(field.annotation)
}
FLAGS = {name for name, field in Settings.model_fields.items() if field.annotation == bool | None}


def parse_settings(raw: Mapping[str, Any]) -> Settings:
    """Check settings that came as JSON values, or as the strings of a query or form."""
    given = {}
    for name, value in raw.items():
        if name not in Settings.model_fields:
            raise _invalid(_describe_unknown(str(name)))
        if value is None or value == "":  # a form sends its empty fields too
            continue
        given[name] = _as_list(value) if name in LIST_SETTINGS else value
        items = given[name] if isinstance(given[name], list) else [given[name]]
        if name not in FLAGS and any(isinstance(item, bool) for item in items):
            raise _invalid(f"Setting {name} cannot be true or false.")
        if any(isinstance(item, str) and re.search("[\ud800-\udfff]", item) for item in items):
            raise _invalid(f"Setting {name} is not valid Unicode.")
    try:
        return Settings(**given)
    except ValidationError as error:
        raise _invalid(" ".join(map(_describe_problem, error.errors()[:3]))) from None


def _as_list(value: Any) -> Any:
    if isinstance(value, int | float):
        return [value]
    if not isinstance(value, str):
        return value
    if value.startswith("["):
        try:
            return json.loads(value)
        except (ValueError, RecursionError):
            pass  # a column's name may start with a bracket
    return value.split(",")


def _describe_unknown(name: str) -> str:
    spelled = name[:60].lower().replace("-", "_").strip()
    nearest = difflib.get_close_matches(spelled, Settings.model_fields, n=1, cutoff=0)[0]
    return f"Unknown setting {name[:60]!r}. Did you mean {OTHER_NAMES.get(spelled, nearest)}?"


def _describe_problem(problem: Mapping[str, Any]) -> str:
    value = problem["input"]
    if problem["loc"] and problem["loc"][0] in PLACES:  # An address may hold a password.
        value = None
    printable = isinstance(value, str) or (
        isinstance(value, int | float) and -math.inf < value < math.inf
    )
    verdict = f"cannot be {repr(value)[:60]}" if printable else "is not valid"
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    name = problem["loc"][0] if problem["loc"] else "value"
    return f"Setting {name} {verdict}: {reason}."


def _invalid(detail: str) -> InputError:
    return InputError("invalid_settings", detail)
