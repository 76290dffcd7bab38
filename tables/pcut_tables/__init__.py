"""From a user's file to a feature matrix, and from labels back to the user's terms."""

from typing import TYPE_CHECKING, Any

from pcut_tables.base.limits import ReadLimits
from pcut_tables.explain.describe import describe_clusters
from pcut_tables.job.new_rows import NewRows, read_new_rows
from pcut_tables.job.output import class_values, extra_columns, label_columns, write_labels
from pcut_tables.job.rows import describe_rows
from pcut_tables.job.submission import Submission, read_submission

if TYPE_CHECKING:
    from pcut_tables.transformer import TablePreparer

__all__ = [
    "NewRows",
    "ReadLimits",
    "Submission",
    "TablePreparer",
    "class_values",
    "describe_clusters",
    "describe_rows",
    "extra_columns",
    "label_columns",
    "read_new_rows",
    "read_submission",
    "write_labels",
]


def __getattr__(name: str) -> Any:
    # Loading scikit-learn takes a second, which the service need not spend.
    if name == "TablePreparer":
        from pcut_tables.transformer import TablePreparer

        return TablePreparer
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
