"""What the estimators take as X: an array, a sparse matrix, texts, distances or a graph."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from pcut.errors import InputError
from pcut.inputs import EMBEDDED, matrix
from pcut.inputs.base import EMBEDDING, Input
from pcut.inputs.distances import Distances
from pcut.inputs.edges import Edges, cannot_predict
from pcut.inputs.rows import Rows
from pcut.inputs.texts import Texts
from pcut.options import Options
from pcut.pipeline.storage import FACTS
from pcut.slots import Values

FLOATS = [np.float64, np.float32]
ALL = slice(None)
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


def as_input(rows: Any, options: Options, names: np.ndarray | None) -> tuple[Input, Columns]:
    """Also returns the columns that count."""
    if isinstance(rows, list):
        if options.input == "edges" or options.metric == "precomputed":
            detail = "A graph or distances are a square matrix, not texts."
            raise InputError("invalid_settings", detail)
        return Texts(rows), ALL
    if options.input == "edges":
        return Edges(sparse.csr_array(rows)), ALL
    if options.metric == "precomputed":
        return Distances(rows), ALL
    if sparse.issparse(rows) and not matrix.is_narrow(rows):
        return matrix.SparseRows(matrix.tidy_rows(rows)), ALL
    features = rows.toarray() if sparse.issparse(rows) else rows
    # The service leaves constant columns out too, except that they do count in a direction.
    varies = features.min(axis=0) < features.max(axis=0)
    columns = ALL if varies.all() or not varies.any() or options.metric == "cosine" else varies
    names = np.char.add("x", np.arange(len(varies)).astype(str)) if names is None else names
    return Rows(features[:, columns], None, names[columns].tolist()), columns


def new_features(rows: Any, values: Values, columns: Columns) -> np.ndarray:
    """Checked rows, as the features of the job that left these values."""
    if FACTS.read(values).options.input == "edges":
        raise cannot_predict()
    kind = EMBEDDING.read(values).kind if EMBEDDING.name in values else Rows.kind
    if isinstance(rows, list) != (kind == Texts.kind):
        raise InputError("unusable_column", "Texts can be labelled only after fitting texts.")
    if kind == Rows.kind:
        return (rows.toarray() if sparse.issparse(rows) else rows)[:, columns]
    rows = matrix.tidy_rows(rows) if kind == matrix.SparseRows.kind else rows
    return EMBEDDED[kind](rows).features(values)  # type: ignore[call-arg]
