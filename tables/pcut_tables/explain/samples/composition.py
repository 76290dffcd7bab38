"""How each cluster's rows are shared among a column's values, and whether conditions differ."""

from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from pcut.errors import InputError
from pcut.interface import NO_VALUE, Batches, Candidate, adjusted, p_values
from pcut_tables.base.cells import is_number, is_text
from pcut_tables.base.table import Table
from pcut_tables.base.wording import count, name_all, quote, show_number
from pcut_tables.columns.numbers import plain_numbers
from pcut_tables.columns.samples import groups_of
from pcut_tables.job.table_job import TableJob

MOST_VALUES, MOST_MEASURES, N_RANGES = 1000, 30, 5
LEAST_SAMPLE_ROWS = 5  # on average


def column_cells(job: TableJob, name: str, parameter: str) -> tuple[pa.ChunkedArray, str]:
    """All of one column, found as a setting would find it, and its own name."""
    source = job.source
    names = Table("", [pa.chunked_array([[None]])] * len(source.names), source.names)
    names.aliases = source.head["aliases"]
    try:
        name = source.names[names.find(name, parameter)]
    except InputError as error:
        raise InputError(error.code, error.detail.replace("Setting", "Parameter", 1)) from None
    return source.cells(np.arange(source.n_rows), [name])[name], name


def composition(
    job: TableJob, candidate: Candidate, by: str, sample: str | None = None
) -> dict[str, Any]:
    labels, problem = job.result.labels(candidate).astype(np.int64), job.result.problem
    classes = job.cluster_labels(candidate)

    def counts_by(codes: np.ndarray) -> np.ndarray:
        """(clusters, values)"""
        width = int(codes.max()) + 1
        return problem.count_rows(labels * width + codes, len(classes) * width).reshape(-1, width)

    values = _values(job, *column_cells(job, by, "by"))
    counts = counts_by(values.codes)
    clusters = [
        {"label": label, "counts": row.tolist(), "shares": shares.tolist()}
        for label, row, shares in zip(classes, counts, _shares(counts), strict=True)
    ]
    shown = [None if name == NO_VALUE else name for name in values.names]
    answer = {"by": values.column, "values": shown, "clusters": clusters}
    if sample is None:
        return answer

    samples = groups_of(*column_cells(job, sample, "sample"))
    if len(samples.names) > min(MOST_VALUES, len(labels) / LEAST_SAMPLE_ROWS):
        raise InputError(
            "no_replicates",
            f"Column {quote(samples.column)} has {len(samples.names):,} values in {len(labels):,} "
            f"rows. Name a column of at most {MOST_VALUES:,} samples, each with many rows.",
        )
    pairs, units = np.unique(samples.codes * len(shown) + values.codes, return_inverse=True)
    owners, conditions, counts = *np.divmod(pairs, len(shown)), counts_by(units)
    is_known = (np.array(samples.names)[owners] != NO_VALUE) & (counts.sum(axis=0) > 0)
    is_known &= np.array(values.names)[conditions] != NO_VALUE
    owners, conditions, counts = owners[is_known], conditions[is_known], counts[:, is_known]
    _check_replicates(values, samples, conditions)
    chances = p_values(counts, conditions, owners)
    for cluster, p_value, q_value, shares in zip(
        clusters, chances, adjusted(chances), _shares(counts), strict=True
    ):
        cluster |= {"p_value": p_value, "q_value": q_value, "sample_shares": shares.tolist()}
    n_paired = np.count_nonzero(np.bincount(owners) > 1)
    pairing = f" {n_paired:,} of them {'is' if n_paired == 1 else 'are'} under several values,"
    pairing += " which the test allows for."
    about = (
        f"Each of the {len(set(owners)):,} samples is one observation.{pairing * bool(n_paired)} "
        f"q_value allows for testing {count(len(clusters), 'cluster')}. The clusters were found on "
        "the same data. Shares add up to 1, so when one cluster grows, the others' shares fall."
    )
    listed = [
        {"name": samples.names[owner], "value": shown[value]}
        for owner, value in zip(owners, conditions, strict=True)
    ]
    return answer | {"samples": listed, "is_paired": bool(n_paired), "note": about}


def _shares(counts: np.ndarray) -> np.ndarray:
    return np.asarray(counts / np.maximum(counts.sum(axis=0), 1))


def _values(job: TableJob, cells: pa.ChunkedArray, name: str) -> Batches:
    """A column of measurements is cut into ranges that hold equally many rows."""
    groups = groups_of(cells, name)
    if len(groups.names) > MOST_MEASURES and (is_text(cells) or is_number(cells.type)):
        numbers = plain_numbers(cells, job.encoding.decimal)
        known = np.empty(0) if numbers is None else numbers[np.isfinite(numbers)]
        is_measure = len(groups.names) > MOST_VALUES or (known != np.rint(known)).any()
        if numbers is not None and len(known) and is_measure:
            edges = np.unique(np.quantile(known, np.linspace(0, 1, N_RANGES + 1), method="lower"))
            ends = [show_number(float(f"{edge:.6g}")) for edge in edges]
            names = [*map(" to ".join, pairwise(ends)), NO_VALUE]
            codes = np.searchsorted(edges[1:-1], numbers, "right")
            used, codes = np.unique(
                np.where(np.isfinite(numbers), codes, len(names) - 1), return_inverse=True
            )
            return Batches([names[at] for at in used], codes, name)
    if len(groups.names) > MOST_VALUES:
        detail = f"Column {quote(name)} has {len(groups.names):,} values, and `by` takes at most "
        raise InputError("unusable_column", f"{detail}{MOST_VALUES:,}. Choose a coarser column.")
    return groups


def _check_replicates(values: Batches, samples: Batches, conditions: np.ndarray) -> None:
    found = np.bincount(conditions, minlength=len(values.names))
    if np.count_nonzero(found) < 2:
        detail = f"Column {quote(values.column)} has fewer than two values, so nothing to compare."
        raise InputError("no_replicates", detail)
    if lone := [values.names[at] for at in np.flatnonzero(found == 1)]:
        raise InputError(
            "no_replicates",
            f"A test needs at least two samples in {quote(samples.column)} for each value of "
            f"{quote(values.column)}, and there is one for {name_all(lone)}. Rows of one sample "
            "are no replicates. Leave sample out to get the counts and shares alone.",
        )
