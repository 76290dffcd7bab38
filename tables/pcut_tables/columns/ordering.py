"""Put categories in an order that their rows decide, so that renaming one changes no label."""

import numpy as np

from pcut.interface import row_hashes, stir
from pcut_tables.columns.column import Column


def order_categories(columns: list[Column], weights: np.ndarray | None) -> None:
    """The commonest first. Equally common ones go by a hash of their rows' other values."""
    hashes = None
    for column in filter(_is_nominal, columns):
        assert column.features is not None and column.categories is not None
        codes, counts = _tally(column, weights)
        keys = [-counts[:-1]]
        if len(set(keys[0])) < len(keys[0]):
            hashes = _unspelled_hashes(columns, weights) if hashes is None else hashes
            np.add.at(sums := np.zeros(len(counts), np.uint64), codes, hashes)
            keys.insert(0, sums[:-1])
        order = np.lexsort(keys)
        column.categories = [column.categories[at] for at in order]
        if column.is_coded:
            column.features[codes < len(order), 0] = np.argsort(order)[codes[codes < len(order)]]
        elif len(order) != 2:
            column.features = column.features[:, order]
        elif order[0] == 1:
            column.features = 1 - column.features


def _is_nominal(column: Column) -> bool:
    return column.features is not None and (column.has_indicators or column.is_coded)


def _tally(column: Column, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Each row's category, and each category's rows. The last stands for none."""
    assert column.features is not None and column.categories is not None
    values, none = column.features, len(column.categories)
    if column.is_coded or none == 2:
        codes = np.where(np.isin(values[:, 0], np.arange(none)), values[:, 0], none).astype(int)
    else:
        codes = np.where((values == 1).any(axis=1), values.argmax(axis=1), none)
    return codes, np.bincount(codes, weights, none + 1)


def _unspelled_hashes(columns: list[Column], weights: np.ndarray | None) -> np.ndarray:
    """Of each row's numbers, and of how common its categories are, in any order of the columns."""
    hashes = np.zeros(1, np.uint64)
    for column in columns:
        if (values := column.features) is None:
            continue
        if _is_nominal(column):
            codes, counts = _tally(column, weights)
            values = counts[codes, None]
        elif column.separator:
            values = values.sum(axis=1, keepdims=True)
        hashes = hashes + row_hashes(np.nan_to_num(values))
    return stir(stir(hashes)) * (np.uint64(1) if weights is None else weights.astype(np.uint64))
