"""Put categories in an order that their rows decide, so that renaming one changes no label."""

import numpy as np

from pcut.neighbors.sample import row_hashes, stir
from pcut_tables.columns.column import Column


def order_categories(columns: list[Column]) -> None:
    """The commonest first. Equally common ones go by a hash of their rows' other values."""
    hashes = None
    for column in columns:
        if column.features is None or column.categories is None or column.is_scale:
            continue
        members = _members(column)
        counts = members.sum(axis=0)
        keys = [-counts]
        if len(set(counts)) < len(counts):
            hashes = _unspelled_hashes(columns) if hashes is None else hashes
            keys.insert(0, np.array([hashes[rows].sum() for rows in members.T]))
        order = np.lexsort(keys)
        column.categories = [column.categories[at] for at in order]
        if len(order) != 2:
            column.features = column.features[:, order]
        elif order[0] == 1:
            column.features = 1 - column.features


def _members(column: Column) -> np.ndarray:
    """Whether each row is in each category."""
    assert column.features is not None and column.categories is not None
    is_pair = len(column.categories) == 2
    return np.asarray(column.features == ([0, 1] if is_pair else 1))


def _unspelled_hashes(columns: list[Column]) -> np.ndarray:
    """Of each row's numbers, and of how common its categories are."""
    hashes = np.zeros(1, np.uint64)
    for column in columns:
        if (values := column.features) is None:
            continue
        if column.categories is not None and not column.is_scale:
            members = _members(column)
            values = (members * members.sum(axis=0)).sum(axis=1, keepdims=True)
        hashes = stir(row_hashes(np.nan_to_num(values)) + hashes)
    return hashes
