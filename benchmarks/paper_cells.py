"""One cell of the paper's benchmark: one way of labelling, on one draw of one task."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.suites import Draw, Task, draw, peer_labels
from pcut.errors import InputError, NoFeasiblePartition
from pcut.options import Options
from pcut.pipeline.plan import make_plan
from pcut.pipeline.selection import least_cut
from pcut.result import Candidate, Result
from pcut.run import run_plan

DELTA = 0.05


@dataclass(frozen=True)
class Cell:
    folder: Path
    task: Task
    seed: int
    runner: str  # "auto", "peers", or a graph family under preset=paper.
    method: str = "auto"
    grid: dict[str, Any] = field(default_factory=dict)

    def path(self, cache: Path) -> Path:
        text = json.dumps(asdict(self), sort_keys=True, default=str)
        return cache / f"{self.runner}-{hashlib.sha256(text.encode()).hexdigest()[:20]}.json"


def errors_of(cell: Cell) -> dict[str, float]:
    """The error in percent of each row of the table that this cell gives."""
    sample = draw(cell.folder, cell.task, cell.seed)
    with threadpool_limits(1):
        if cell.runner == "peers":
            return {name: sample.error(labels) for name, labels in peer_labels(sample).items()}
        result = _sweep(cell, sample)
        if cell.runner == "auto":
            return {"PCut auto": sample.error(result.labels(result.select()))}
        errors = {cell.runner: _selected_error(sample, result, result.candidates)}
        if cell.runner == "rmd":
            errors["rmd, oracle"] = min(_errors_by_graph(sample, result).values())
        if cell.runner == "rmd" and cell.method != "sc":
            # GRF and GTAM draw no random numbers, so these are exactly graph=knn's candidates.
            plain = [found for found in result.candidates if found.parameters["lambda"] == 1]
            errors["knn"] = _selected_error(sample, result, plain)
        if cell.runner == "knn":
            errors["knn, balanced oracle"] = _balanced_oracle(cell, sample, result)
    return {f"{cell.method.upper()} {name}": error for name, error in errors.items()}


def _sweep(cell: Cell, sample: Draw) -> Result:
    settings = {"n_clusters": sample.n_classes, "method": cell.method, **cell.grid}
    if cell.runner != "auto":
        settings |= {"preset": "paper", "graph": cell.runner}
    return run_plan(make_plan(sample.rows, Options(**settings), sample.known))


def _selected_error(sample: Draw, result: Result, candidates: list[Candidate]) -> float:
    """As in a job, δ gives way if nothing meets it. A failure counts as one big cluster."""
    fraction = DELTA
    for _ in range(2):
        try:
            return sample.error(result.labels(least_cut(candidates, fraction)))
        except NoFeasiblePartition as error:
            fraction = error.largest
        except InputError:
            break
    return sample.error(np.full(len(sample.truth), np.bincount(sample.truth).argmax()))


def _errors_by_graph(sample: Draw, result: Result) -> dict[str, float]:
    return {
        json.dumps(found.parameters, sort_keys=True): sample.error(result.labels(found))
        for found in result.candidates
        if found.error is None
    }


def _balanced_oracle(cell: Cell, sample: Draw, result: Result) -> float:
    """The error of the k and σ that do best, by the true classes, on a balanced draw."""
    sizes = [300 if sample.n_classes == 2 else 250] * sample.n_classes
    balanced = draw(cell.folder, cell.task | {"sizes": sizes}, cell.seed)
    tuning = _errors_by_graph(balanced, _sweep(cell, balanced))
    errors = _errors_by_graph(sample, result)
    return errors[min((graph for graph in tuning if graph in errors), key=tuning.__getitem__)]
