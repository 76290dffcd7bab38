"""The columns that are clustered by their meaning."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import InputError, Notice
from pcut.interface import COLUMN_MARK
from pcut_tables.base.cells import PADDING, TEXT, is_text, spread_sample
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.base.wording import name_rows, quote
from pcut_tables.columns.column import Column
from pcut_tables.columns.encoding import Encoding
from pcut_tables.columns.roles import ANSWER_NAME, holds_names, named_as_id

LEAST_PROSE_WORDS, LEAST_TEXTS = 3, 5


def asked_texts(table: Table, settings: Settings, wanted: set[int]) -> set[int]:
    """Those in text_columns. Prose that is `wanted` as a feature can serve in no other way."""
    asked = table.find_all(settings.text_columns, "text_columns")
    for at in asked:
        if not is_text(table.columns[at]) or table.columns[at].null_count == table.n_rows:
            detail = f"Column {quote(table.names[at])} holds no text. Leave it out of text_columns."
            raise InputError("unusable_column", detail)
    return asked | {at for at in wanted if _is_prose(table.columns[at])}


def _is_prose(cells: pa.ChunkedArray) -> bool:
    if not is_text(cells) or len(sample := spread_sample(cells, 200).drop_null()) < 10:
        return False
    n_words = pc.mean(pc.count_substring_regex(sample, r"\pL\pL+")).as_py()
    return bool(n_words > LEAST_PROSE_WORDS and len(pc.unique(sample)) > len(sample) / 2)


def text_column(name: str) -> Column:
    return Column(name, "text", actions=["compared by meaning"], is_embedded=True)


def fall_back_on_texts(table: Table, columns: list[Column]) -> None:
    """If only known classes, counters and constants are left, the free text serves."""
    free = [at for at, column in enumerate(columns) if column.role == "text"]
    if len(columns) == 1 and columns[0].role == "id" and not named_as_id(columns[0].name):
        sample = spread_sample(table.columns[0], 200)  # Single words never repeat, like ids.
        is_words = (
            is_text(sample) and pc.mean(pc.match_substring_regex(sample, r"\d")).as_py() < 0.5
        )
        free = [0] if is_words else []
    free = [at for at in free if len(pc.unique(table.columns[at]).drop_null()) >= LEAST_TEXTS]
    features = [column for column in columns if column.features is not None]
    if not free or any(map(_tells, features)):
        return
    # A column of names is only an id beside real texts.
    texts = [at for at in free if not holds_names(table.names[at], table.columns[at])] or free
    for column in features:
        column.role, column.features, column.actions, column.notices = "excluded", None, [], []
        column.actions.append("left out, since the texts were clustered")
    for at in texts:
        columns[at] = text_column(table.names[at])


def _tells(column: Column) -> bool:
    assert column.features is not None
    varies = (np.fmin.reduce(column.features) < np.fmax.reduce(column.features)).any()
    counts_up = (np.diff(column.features[:, 0]) == 1).all()
    return bool(varies and not counts_up) and not ANSWER_NAME.fullmatch(column.name)


def joined_texts(columns: list[pa.ChunkedArray]) -> list[str]:
    """One for each row."""
    parts = [pc.utf8_trim(cells.cast(TEXT), PADDING).fill_null("").to_pylist() for cells in columns]
    return ["\n".join(filter(None, row)) for row in zip(*parts, strict=True)]


def clustered_texts(columns: list[pa.ChunkedArray], encoding: Encoding) -> list[str]:
    """The same, but columns that have unlike weights are kept apart."""
    if encoding.text_weights() is None:
        return joined_texts(columns)
    parts = [[text.replace(COLUMN_MARK, " ") for text in joined_texts([one])] for one in columns]
    return list(map(COLUMN_MARK.join, zip(*parts, strict=True)))


def empty_texts(texts: list[str]) -> list[Notice]:
    rows = np.flatnonzero([not text.strip(COLUMN_MARK) for text in texts])
    detail = f"There is no text in {name_rows(rows)}. Such rows count as alike."
    return [Notice("empty_texts", detail)] if len(rows) else []
