"""The service's reading and preparation of a table, as a scikit-learn transformer."""

import warnings
from typing import Any, Self

import numpy as np
import pyarrow as pa
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, check_is_fitted

from pcut import PCutWarning
from pcut.errors import InputError, Notice
from pcut.interface import chosen_preparation, row_hashes
from pcut_tables.base.cells import from_python
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import parse_settings
from pcut_tables.base.table import Table
from pcut_tables.columns.features import extract_features
from pcut_tables.columns.report import describe_columns
from pcut_tables.job.new_rows import MOST_DONORS, encode_new_rows
from pcut_tables.job.planning import as_rows
from pcut_tables.job.submission import refuse_codes
from pcut_tables.read.formats.arrow import to_table

# The table is in the caller's memory already.
NO_LIMITS = ReadLimits(**dict.fromkeys(vars(ReadLimits()), 2**62))


class TablePreparer(TransformerMixin, BaseEstimator):
    """Turns a DataFrame, with its categories and gaps, into the points that a job clusters.

    Follow it with `PCut(scale="none")` to get the service's labels. `settings` is a dict of a
    job's settings for columns and distance, such as `{"exclude": ["age"], "transform": "log"}`.

    Attributes
    ----------
    columns_ : what became of each column, as in a job's `dataset.columns`.
    notices_ : whatever was left out, filled in or changed; each was also issued as a `PCutWarning`.
    """

    def __init__(self, settings: dict[str, Any] | None = None) -> None:
        self.settings = settings

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    def fit(self, X: Any, y: object = None) -> Self:
        """`X` is a DataFrame, an Arrow table or an array. `y` is ignored."""
        self._fit(X)
        return self

    def fit_transform(self, X: Any, y: object = None) -> np.ndarray:
        matrix = self._fit(X)
        return self._preparation.apply(matrix)

    def transform(self, X: Any) -> np.ndarray:
        """Columns are matched by name, or an array's by position, and read as the fitted were."""
        check_is_fitted(self)
        table = _as_table(X)
        if not _has_names(X):
            if len(table.columns) != self.n_features_in_:
                detail = (
                    f"X has {len(table.columns)} features, but TablePreparer is expecting "
                    f"{self.n_features_in_} features as input."
                )
                raise InputError("missing_column", detail)
            table = Table(table.format, table.columns, self._encoding.names[: len(table.columns)])
        rows = encode_new_rows(
            table, self._settings, self._encoding, self._preparation, lambda _: self._donors
        )
        _warn(rows.notices)
        return self._preparation.apply(rows.features)

    def get_feature_names_out(self, input_features: object = None) -> np.ndarray:
        check_is_fitted(self)
        names = [name for feature in self._encoding.features for name in feature.part_names()]
        return np.array(self._preparation.point_names(names), object)

    def _fit(self, X: Any) -> np.ndarray:
        settings, table = parse_settings(self.settings or {}), _as_table(X)
        features = extract_features(table, settings, NO_LIMITS)
        encoding, matrix = features.encoding, features.matrix
        if encoding.embedded_role:
            detail = "TablePreparer embeds no texts. Give PCut the column of texts itself."
            raise InputError("unusable_column", detail)
        if features.batches:
            detail = (
                "TablePreparer corrects no batches. Exclude the column, and give it to PCut.fit."
            )
            raise InputError("invalid_settings", detail)
        preparation = chosen_preparation(as_rows(features), settings.options(), features.weights)
        refuse_codes(features, preparation, settings)  # refuses codes, if gaps are to be refused
        self._settings, self._encoding, self._preparation = settings, encoding, preparation
        counted = matrix if features.weights is None else matrix[features.weights > 0]
        self._donors = counted[np.argsort(row_hashes(counted))[:MOST_DONORS]].astype(float)
        self.n_features_in_ = len(table.columns) - len(table.index)
        self.columns_ = describe_columns(features.columns, encoding, preparation)
        self.notices_ = [*features.notices, *preparation.notices]
        _warn(self.notices_)
        return matrix


def _has_names(X: Any) -> bool:
    return hasattr(X, "iloc") or hasattr(X, "__arrow_c_stream__")


def _as_table(X: Any) -> Table:
    if hasattr(X, "iloc") and X.ndim == 2:
        columns = [_cells(X.iloc[:, at]) for at in range(X.shape[1])]
        table = pa.table(columns, names=list(map(str, X.columns)))
    elif _has_names(X) and getattr(X, "ndim", 2) == 2:
        table = pa.table(X)
    else:
        try:
            rows = check_array(X, dtype=None, ensure_all_finite=False, ensure_min_samples=0)
        except (TypeError, ValueError) as error:
            raise InputError("unsupported_format", str(error)) from None
        table = pa.table({f"x{at}": _cells(column) for at, column in enumerate(rows.T)})
    if not table.num_rows:
        raise InputError("empty_table", "The table has no rows of data.")
    return to_table("arrow", table.schema, table.columns, NO_LIMITS)


def _cells(column: Any) -> pa.Array | pa.ChunkedArray:
    if column.dtype.kind == "c":
        raise InputError("unusable_column", "Complex data not supported.")
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # words among numbers
        return from_python(column.tolist())


def _warn(notices: list[Notice]) -> None:
    for notice in notices:
        warnings.warn(notice.detail, PCutWarning, stacklevel=4)
