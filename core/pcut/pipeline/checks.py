"""Whether a table has enough rows, and few enough, for its settings."""

from pcut.errors import InputError
from pcut.graph import FAMILIES
from pcut.options import Options


def check_rows(n_rows: int, options: Options) -> None:
    needed = max(2, options.n_clusters or 0)
    if n_rows < needed:
        asked = f" for n_clusters={options.n_clusters}" if options.n_clusters else ""
        raise InputError(
            "too_few_rows",
            f"Too few rows: the table has {n_rows}, and at least {needed} are needed{asked}.",
        )


def check_distinct(n_points: int, n_rows: int, options: Options) -> None:
    if n_points == 1:
        raise InputError(
            "too_few_distinct_rows",
            f"There is only one distinct row: all {n_rows} rows are equal in the feature columns.",
        )
    if n_points < (options.n_clusters or 0) and options.method == "sc":
        raise InputError(
            "too_few_distinct_rows",
            f"There are only {n_points} distinct rows, and equal rows share a cluster. "
            f"Set n_clusters to at most {n_points}.",
        )


def check_nodes(n_nodes: int, options: Options) -> None:
    most = FAMILIES[options.graph].max_nodes
    if most is not None and n_nodes > most:
        raise InputError(
            "table_too_large",
            f"graph={options.graph} needs the distance between every two rows, and takes at most "
            f"{most:,} distinct rows; there are {n_nodes:,}. Use graph=rmd or graph=knn, or set "
            f"sample_size={most}.",
        )
    if n_nodes < max(2, (options.n_clusters or 0) * (options.method == "sc")):
        raise InputError(
            "sample_too_small",
            f"A sample of {options.sample_size} rows holds only {n_nodes} distinct ones, too few "
            "for the clusters. Raise sample_size.",
        )
