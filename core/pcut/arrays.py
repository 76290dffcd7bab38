"""What the estimators take as X: an array, a sparse matrix, cells, texts, distances or a graph."""

from dataclasses import dataclass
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
from pcut.series.detection import find_series
from pcut.slots import Values
from pcut.targets import is_empty

FLOATS = [np.float64, np.float32]
GENE_TYPES = ["Gene Expression", "GEX"]
ALL = slice(None)
Columns = slice | np.ndarray


@dataclass(frozen=True)
class Cells:
    """An AnnData's genes."""

    rows: sparse.csr_array
    variable: np.ndarray | None  # Those that it marks as highly variable.

    def __len__(self) -> int:
        return int(self.rows.shape[0])


def checked_rows(estimator: BaseEstimator, X: Any, reset: bool = True) -> Any:
    """A list of texts, `Cells`, a CSR array, or an array of floats."""
    if hasattr(X, "var_names") and hasattr(X, "obs"):
        return _cells(estimator, X, reset)
    is_flat = isinstance(X, list | tuple) or getattr(X, "ndim", None) == 1
    if is_flat and any(isinstance(item, str) for item in X):
        return _texts(X)
    rows = validate_data(
        estimator, X, accept_sparse="csr", dtype=FLOATS, reset=reset, ensure_min_samples=1 + reset
    )
    return sparse.csr_array(rows) if sparse.issparse(rows) else rows


def _texts(items: Any) -> list[str]:
    texts = ["" if is_empty(item) else str(item).strip() for item in items]
    try:
        numbers = [float(text) for text in texts if text]
    except ValueError:
        return texts
    if numbers:
        detail = "X is a flat list of numbers. For one column, give np.array(X, float)[:, None]."
        raise InputError("unusable_column", detail)
    return texts


def _cells(estimator: BaseEstimator, cells: Any, reset: bool) -> Cells:
    """New cells are matched to the fitted ones by their genes' names."""
    if (rows := cells.X) is None:
        raise InputError("unusable_column", "The AnnData has no X. Give a layer or an obsm entry.")
    names, var = np.asarray(cells.var_names, object), cells.var
    kept = np.arange(len(names))
    if "feature_types" in var and (is_gene := np.isin(var["feature_types"], GENE_TYPES)).any():
        kept = kept[is_gene]
    fitted = getattr(estimator, "feature_names_in_", None)
    if not (reset or fitted is None or np.array_equal(names[kept], fitted)):
        places = {name: at for at, name in enumerate(names)}
        if absent := [name for name in fitted if name not in places]:
            detail = f"The cells lack {len(absent):,} of the fitted genes, such as {absent[0]!r}."
            raise InputError("missing_column", detail)
        kept = np.array([places[name] for name in fitted])
    rows = sparse.csr_array(rows[:])[:, kept]
    if reset:
        estimator.n_features_in_, estimator.feature_names_in_ = len(kept), names[kept]
    elif len(kept) != estimator.n_features_in_:
        detail = f"There are {len(kept):,} genes, but {estimator.n_features_in_:,} were fitted."
        raise InputError("missing_column", detail)
    variable = np.asarray(var.get("highly_variable", np.zeros(len(names))), bool)[kept]
    return Cells(matrix.tidy_rows(rows), variable if variable.sum() > 1 else None)


def as_input(
    rows: Any, options: Options, names: np.ndarray | None, weights: np.ndarray | None
) -> tuple[Input, Columns]:
    """Also returns the columns that count."""
    if isinstance(rows, Cells):
        is_square = options.input == "edges" or options.metric == "precomputed"
        if not (is_square or matrix.is_narrow(rows.rows, of_cells=True)):
            return matrix.SparseRows(rows.rows, True, rows.variable), ALL
        rows = rows.rows.toarray().astype(float)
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
    if series := find_series(list(features.T), names.tolist(), options, weights):
        return Rows(features, None, names.tolist(), series=series), ALL
    return Rows(features[:, columns], None, names[columns].tolist()), columns


def new_features(rows: Any, values: Values, columns: Columns) -> np.ndarray:
    """Checked rows, as the features of the job that left these values."""
    if FACTS.read(values).options.input == "edges":
        raise cannot_predict()
    rows = rows.rows if isinstance(rows, Cells) else rows
    kind = EMBEDDING.read(values).kind if EMBEDDING.name in values else Rows.kind
    if isinstance(rows, list) != (kind == Texts.kind):
        raise InputError("unusable_column", "Texts can be labelled only after fitting texts.")
    if kind == Rows.kind:
        return (rows.toarray() if sparse.issparse(rows) else rows)[:, columns]
    rows = matrix.tidy_rows(rows) if kind == matrix.SparseRows.kind else rows
    return EMBEDDED[kind](rows).features(values)  # type: ignore[call-arg]
