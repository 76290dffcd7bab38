"""An estimator's `y` and `sample_weight`: the class values, which rows have none, and weights."""

from typing import Any

import numpy as np
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from pcut.errors import InputError, Notice
from pcut.preprocessing.weights import whole_weights
from pcut.samples.batches import Batches

MINUS_ONE = (-1, "-1", "-1.0")


def read_targets(y: Any) -> tuple[np.ndarray, np.ndarray, list[Notice]]:
    """The sorted classes, each row's place among them or -1, and how -1 was read if in doubt."""
    if y is None:
        raise InputError(
            "invalid_labels", "PCutClassifier requires y to be passed, but the target y is None."
        )
    # As objects, since numpy would turn a NaN among words into the word "nan".
    given = column_or_1d(np.asarray(y, dtype=object), warn=True).tolist()
    values = {value for value in given if not is_empty(value)}
    notices = []
    if _minus_one_is_class(values, any(map(is_empty, given))):
        detail = "The label -1 was read as a class. If it marks unknown rows, use NaN instead."
        notices.append(Notice("minus_one_label", detail))
    else:
        values -= set(MINUS_ONE)
    if len(values) < 2:
        raise InputError(
            "too_few_classes",
            "Spreading labels needs a labelled row in each of at least two classes; y has "
            f"{'one class' if values else 'no label'}. To cluster without labels, use PCut.",
        )
    if len({isinstance(value, str) for value in values}) > 1:
        raise InputError("invalid_labels", "The classes in y must be all text or all numbers.")
    classes = np.array(sorted(values))
    check_classification_targets(np.repeat(classes, 2))  # Repeated, or it suspects a regression.
    codes = {value: code for code, value in enumerate(sorted(values))}
    return classes, np.array([codes.get(value, -1) for value in given]), notices


def is_empty(value: Any) -> bool:
    try:
        return bool(value in (None, "") or value != value)
    except TypeError:  # pandas' NA is neither equal nor unequal to anything.
        return True


def _minus_one_is_class(values: set[Any], has_empty: bool) -> bool:
    """As in the service: other rows are empty, or -1 has its opposite, or is one of several."""
    try:
        numbers = {float(value) for value in values}
    except (TypeError, ValueError):
        return False
    plainly = has_empty or numbers == {-1, 1} or min(numbers, default=0) < -1
    return -1 in numbers and len(numbers) > 1 and plainly


def read_batches(batches: Any, n_rows: int) -> Batches | None:
    if batches is None:
        return None
    if np.shape(batches) != (n_rows,):
        detail = f"batches has shape {np.shape(batches)}, but there are {n_rows:,} rows."
        raise InputError("invalid_settings", detail)
    names, codes = np.unique([str(one) for one in batches], return_inverse=True)
    return Batches.of(names.tolist(), codes)


def read_weights(sample_weight: Any, n_rows: int) -> tuple[np.ndarray | None, list[Notice]]:
    if sample_weight is None:
        return None, []
    weights = np.asarray(sample_weight, np.float64)
    if weights.shape != (n_rows,):
        detail = f"sample_weight has shape {weights.shape}, but there are {n_rows:,} rows."
        raise InputError("invalid_weights", detail)
    return whole_weights(weights, "sample_weight")
