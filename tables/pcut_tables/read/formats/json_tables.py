"""The shapes that a table takes in JSON: rows, records, columns, and pandas' own."""

from typing import Any

from pcut.errors import InputError, Notice
from pcut_tables.base.cells import from_python
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import count, name_all, quote
from pcut_tables.read.formats.json_rows import read_rows
from pcut_tables.read.formats.json_text import Rows

REQUEST_KEYS = {"data", "labels", "settings"}
PANDAS_KEYS = {"data", "columns", "index", "schema", "name"}


def split_request(document: Any) -> tuple[Any, Any, dict[str, Any]]:
    """A request's data, labels and settings. Any other document is all data."""
    if not isinstance(document, dict):
        return document, None, {}
    if "data" not in document:
        if (
            not document
            or isinstance(document.get("settings"), dict)
            or document.keys() <= REQUEST_KEYS
        ):
            raise _invalid('The request has no "data". Put the table there.')
        return document, None, {}
    table = {key: value for key, value in document.items() if key not in ("labels", "settings")}
    if others := [key for key in table if key != "data"]:
        data = document["data"]
        is_table = isinstance(data, Rows) or (isinstance(data, list) and _holds_rows(data))
        if not is_table and "settings" not in document and not table.keys() <= PANDAS_KEYS:
            return document, None, {}  # one of the columns is called data
        if not table.keys() <= PANDAS_KEYS:
            raise _invalid(
                f'The request has {name_all(others)} beside "data". It takes only "data", '
                '"labels" and "settings"; put any setting inside "settings".'
            )
    settings = document.get("settings")
    if not isinstance(settings, dict | None):
        raise InputError(
            "invalid_settings", '"settings" must be an object, such as {"n_clusters": 2}.'
        )
    return table if others else document["data"], document.get("labels"), settings or {}


def read_json(data: Any, labels: Any, settings: Settings, limits: ReadLimits) -> Table:
    nodes = None
    if isinstance(labels, dict) and settings.input == "edges":
        nodes, labels = list(labels), list(labels.values())
    if not isinstance(labels, list | None):
        raise InputError("invalid_labels", '"labels" must be a list, with null for an unknown row.')
    try:
        table = (
            _read_object(data, settings, limits)
            if isinstance(data, dict)
            else _read_list(data, settings, limits)
        )
        if labels is not None:
            if any(isinstance(label, list | dict) for label in labels):
                raise InputError("invalid_labels", "Each label must be text, a number or null.")
            table.labels = from_python([None if label == "" else label for label in labels])
            table.labelled_nodes = nodes
    except UnicodeEncodeError:
        raise InputError(
            "invalid_json", "The JSON has half of a surrogate pair. Send valid Unicode."
        ) from None
    return table


def _holds_rows(items: list[Any]) -> bool:
    return bool(items) and isinstance(items[0], list | dict)


def _read_list(data: Any, settings: Settings, limits: ReadLimits) -> Table:
    if not isinstance(data, list | Rows):
        raise _invalid('"data" must be a list of rows, a list of records, or an object of columns.')
    return read_rows(data if isinstance(data, Rows) else [data], settings.header, limits)


def _read_object(data: dict[str, Any], settings: Settings, limits: ReadLimits) -> Table:
    if isinstance(data.get("data"), list | Rows) and data.keys() <= PANDAS_KEYS:
        return _read_pandas(data, limits)
    values = list(data.values())
    if values and all(isinstance(value, dict) for value in values):
        return _read_nested(data, limits)
    lists = [key for key, value in data.items() if isinstance(value, list)]
    if len(lists) == 1 and data[lists[0]] and isinstance(data[lists[0]][0], dict):
        table = _read_list(data[lists[0]], settings, limits)
        table.notices.append(
            Notice.note("records_found", f"Read the records under {quote(lists[0])}.")
        )
        return table
    if len(lists) < len(data):
        if any(isinstance(value, Rows) for value in values):
            raise _invalid('Send the rows alone, or as "data" with only "labels" and "settings".')
        if all(key.isdecimal() for key in data):  # a pandas Series
            return _read_list(values, settings, limits)
        return read_rows([[data]], None, limits)  # one record
    limits.check_shape(max(map(len, values), default=0), len(values))
    for name, cells in data.items():
        if len(cells) != len(values[0]):
            raise InputError(
                "ragged_rows",
                f"Column {quote(name)} has {count(len(cells), 'row')}, but column "
                f"{quote(lists[0])} has {len(values[0]):,}. Write null for a missing value.",
            )
    return Table("json", [from_python(cells) for cells in values], lists)


def _read_pandas(data: dict[str, Any], limits: ReadLimits) -> Table:
    """The forms that to_json calls split and table."""
    table = read_rows(
        data["data"] if isinstance(data["data"], Rows) else [data["data"]], False, limits
    )
    if (names := data.get("columns")) is not None and table.columns:
        if not isinstance(names, list) or len(names) != len(table.columns):
            raise _invalid(
                f'"columns" must list a name for each of the {len(table.columns):,} columns.'
            )
        table.header = names
    schema = data.get("schema")
    if isinstance(schema, dict) and isinstance(keys := schema.get("primaryKey"), list):
        table.index = [at for at, name in enumerate(table.header or []) if name in keys]
    if isinstance(index := data.get("index"), list) and len(index) == table.n_rows:
        _add_index(table, index)
    return table


def _read_nested(data: dict[str, dict[str, Any]], limits: ReadLimits) -> Table:
    """An object of objects: by column, as to_json writes by default, or by row."""
    inner = list(dict.fromkeys(key for value in data.values() for key in value))
    numbered = [all(key.isdecimal() for key in keys) for keys in (data, inner)]
    by_row = numbered[0] if numbered[0] != numbered[1] else len(data) > len(inner)
    if by_row:
        table, index = read_rows([list(data.values())], None, limits), list(data)
    else:
        limits.check_shape(len(inner), len(data))
        columns = [from_python([cells.get(key) for key in inner]) for cells in data.values()]
        table, index = Table("json", columns, list(data)), inner
    if numbered[0] == numbered[1]:
        detail = (
            f"The {'outer' if by_row else 'inner'} keys of the JSON were read as the rows, being "
            "the more numerous. If that is wrong, send a list of records."
        )
        table.notices.append(Notice("orientation_guessed", detail))
    _add_index(table, index)
    return table


def _add_index(table: Table, index: list[Any]) -> None:
    """Keep row names, unless they only count from 0."""
    if table.header is not None and any(str(name) != str(at) for at, name in enumerate(index)):
        table.index.append(len(table.columns))
        table.columns.append(from_python(index))
        table.header = [*table.header, ""]


def _invalid(detail: str) -> InputError:
    return InputError("invalid_request", detail)
