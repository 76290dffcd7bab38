"""What the estimators take as X: an array, a sparse matrix, texts, distances or a graph."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from pcut.errors import InputError
from pcut.inputs import distances, matrix, stored, texts
from pcut.options import Options
from pcut.pipeline.embedded_plan import plan_embedded
from pcut.pipeline.embedding import embed_new
from pcut.pipeline.network_plan import cannot_predict, plan_network
from pcut.pipeline.plan import Plan, make_plan
from pcut.pipeline.storage import FACTS, Values

FLOATS = [np.float64, np.float32]
Columns = slice | np.ndarray


def checked_rows(estimator: BaseEstimator, X: Any, reset: bool = True) -> Any:
    """A list of texts, a CSR array, or an array of floats."""
    is_flat = isinstance(X, list | tuple) or getattr(X, "ndim", None) == 1
    if is_flat and len(X) and any(isinstance(item, str) for item in list(X[:100])):
        return [item.strip() if isinstance(item, str) else "" for item in X]
    rows = validate_data(
        estimator, X, accept_sparse="csr", dtype=FLOATS, reset=reset, ensure_min_samples=1 + reset
    )
    return sparse.csr_array(rows) if sparse.issparse(rows) else rows


def plan_rows(
    rows: Any,
    options: Options,
    known: np.ndarray | None,
    weights: np.ndarray | None,
    names: np.ndarray | None,
) -> tuple[Plan, Columns]:
    """Also returns the columns that count."""
    if isinstance(rows, list) and (options.input == "edges" or options.metric == "precomputed"):
        raise InputError("invalid_settings", "A graph or distances are a square matrix, not texts.")
    if options.input == "edges":
        if weights is not None:
            raise InputError("invalid_weights", "A graph's weights are those of its edges.")
        return plan_network(sparse.csr_array(rows), options, known), slice(None)
    if options.metric == "precomputed":
        items = distances.distance_items(rows)
    elif isinstance(rows, list):
        items = texts.text_items(rows)
    elif sparse.issparse(rows) and not matrix.is_narrow(rows):
        items = matrix.matrix_items(matrix.tidy_rows(rows), options)
    else:
        features = rows.toarray() if sparse.issparse(rows) else rows
        # The service leaves constant columns out too, except that they do count in a direction.
        varies = features.min(axis=0) < features.max(axis=0)
        keep_all = varies.all() or not varies.any() or options.metric == "cosine"
        columns = slice(None) if keep_all else varies
        names = np.char.add("x", np.arange(len(varies)).astype(str)) if names is None else names
        plan = make_plan(
            features[:, columns], options, known, None, names[columns].tolist(), weights
        )
        return plan, columns
    return plan_embedded(items, options, known, weights), slice(None)


def new_features(rows: Any, values: Values, columns: Columns) -> np.ndarray:
    """Checked rows, as the features of the job that left these values."""
    if FACTS.read(values).options.input == "edges":
        raise cannot_predict()
    kind = stored.EMBEDDING.read(values).kind if stored.EMBEDDING.name in values else None
    if isinstance(rows, list) != (kind == "texts"):
        raise InputError("unusable_column", "Texts can be labelled only after fitting texts.")
    if kind == "matrix":
        return embed_new(values, matrix.tidy_rows(rows))
    if kind == "texts":
        return embed_new(values, rows)
    rows = rows.toarray() if sparse.issparse(rows) else rows
    return embed_new(values, distances.to_landmarks(values, rows)) if kind else rows[:, columns]
