"""The last task: count every candidate's clusters over all rows, and choose."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from pcut.errors import InputError, NoFeasiblePartition, Notice
from pcut.graphs.reach import stray_seeds, unreached_nodes
from pcut.job.problem import SELECT_UNITS, Problem, Value
from pcut.job.selection import least_cut
from pcut.job.sweep import cluster_count
from pcut.readout.extension import VOTERS
from pcut.readout.result import candidates_of
from pcut.readout.rows import outer_voters, row_labels, unreached_rows


def finish(problem: Problem, tick: Callable[[int], None]) -> dict[str, Value]:
    neighborhood = problem.neighborhood
    values: dict[str, Value] = {
        "nodes/indices": neighborhood.indices[:, :VOTERS].copy(),
        "nodes/distances": neighborhood.distances[:, :VOTERS].copy(),
        "nodes/sparseness": neighborhood.sparseness,
    }
    records = [
        record
        for batch in range(len(problem.facts["batches"]))
        for record in problem.record(f"work/candidates/{batch}")["candidates"]
    ]
    result: dict[str, Any] = {
        "candidates": records,
        "sizes": _cluster_sizes(problem, records, tick),
        "fraction": problem.least_fraction(cluster_count(problem)),
        "selected": None,
    }
    notices = _choose(problem, result) + _unsolved(records)
    if not problem.options.n_clusters and (failure := problem.record("counts")["failure"]):
        detail = f"The number of clusters could not be chosen ({failure}), so 2 were made."
        notices.append(Notice("count_not_chosen", detail))
    if problem.has_labels:
        values["nodes/unreached"] = apart = unreached_nodes(
            neighborhood, problem.array("nodes/seeds")
        )
        notices += _unreached(unreached_rows(problem, apart))
    if problem.options.method == "auto":
        notices += _strays(stray_seeds(neighborhood, problem.array("nodes/seeds")))
    return values | {"result": result | {"notices": [asdict(notice) for notice in notices]}}


def _cluster_sizes(
    problem: Problem, records: list[dict[str, Any]], tick: Callable[[int], None]
) -> dict[str, list[int]]:
    voters, n_clusters = list(outer_voters(problem)), cluster_count(problem)
    names = dict.fromkeys(record["partition"] for record in records if "partition" in record)
    sizes = {}
    for name in names:
        labels = row_labels(problem, problem.array(name), voters)
        sizes[name] = np.bincount(labels, minlength=n_clusters).tolist()
        tick(SELECT_UNITS * len(sizes) // (len(names) + 1))
    return sizes


def _choose(problem: Problem, result: dict[str, Any]) -> list[Notice]:
    """Fill in the selection. Only a δ that the user set may fail the job; a preset's gives way."""
    candidates = candidates_of(result, problem.has_labels)
    try:
        result["selected"] = least_cut(candidates, result["fraction"]).id
    except NoFeasiblePartition as error:
        if problem.facts["hard_bound"] or not error.largest:
            return []
        detail = (
            f"No candidate has {result['fraction']:g} of the rows in every cluster, so "
            f"min_cluster_fraction was lowered to {error.largest:g}, the largest that can be met."
        )
        result["fraction"] = error.largest
        result["selected"] = least_cut(candidates, error.largest).id
        return [Notice("size_bound_lowered", detail)]
    except InputError:
        pass  # Nothing was solved. Selecting raises the same error for whoever reads the result.
    return []


def _unsolved(records: list[dict[str, Any]]) -> list[Notice]:
    count = sum("error" in record for record in records)
    detail = f"{count} of the graphs could not be solved. Their candidates give the reasons."
    return [Notice("unsolved_graphs", detail)] if count else []


def _strays(strays: np.ndarray) -> list[Notice]:
    detail = (
        f"{strays.sum():,} of the labelled rows are outliers, far from all others. They keep their "
        "labels, which were not spread."
    )
    return [Notice("labels_on_outliers", detail)] if strays.any() else []


def _unreached(unreached: np.ndarray) -> list[Notice]:
    if not unreached.any():
        return []
    detail = (
        f"{unreached.sum():,} rows are unreached: they lie in groups apart from every labelled row "
        f"(the first is row {unreached.argmax() + 1}, counting from 1). They carry the nearest "
        "class, with confidence 0 and the flag `unreached`. Label one row of each such group."
    )
    return [Notice("unreached_rows", detail)]
