"""Run one batch of the grid, and record a candidate for every partition or failure."""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np

from pcut.auto.procedure import AutoProcedure
from pcut.errors import SolveError
from pcut.graphs import FAMILIES
from pcut.job import grid
from pcut.job.problem import Problem, Value
from pcut.paper.procedure import PaperProcedure

PROCEDURES: dict[str, type[PaperProcedure | AutoProcedure]] = {
    "paper": PaperProcedure,
    "auto": AutoProcedure,
}


def sweep_batch(problem: Problem, batch: int, tick: Callable[[int], None]) -> dict[str, Value]:
    options, sizes = problem.options, problem.facts["batches"]
    first = sum(sizes[:batch])
    procedure = PROCEDURES[options.preset](problem, cluster_count(problem))
    values: dict[str, Value] = {}
    candidates: list[dict[str, Any]] = []
    built = edges = None
    for done, graph in enumerate(grid.graphs(options)[first : first + sizes[batch]]):
        number = first + done
        parameters = _parameters(problem, graph)
        try:
            if edges is None or built != (graph.k, graph.lam):
                edges = FAMILIES[options.graph].edges(problem.neighborhood, graph.k, graph.lam)
                built = graph.k, graph.lam
            random = np.random.default_rng([options.seed, number])
            found = list(procedure.partitions(edges, graph, random))
        except (SolveError, np.linalg.LinAlgError) as error:
            candidates.append({"id": f"g{number}", "parameters": parameters, "error": str(error)})
            found = []
        for variant, (details, labels) in enumerate(found):
            name, labels = stored_partition(labels, renumber=not problem.has_labels)
            values[name] = labels
            candidates.append(
                {
                    "id": f"g{number}" + (f"-{variant}" if len(found) > 1 else ""),
                    "parameters": parameters | details,
                    "partition": name,
                    **procedure.measure(labels),
                }
            )
        tick(done + 1)
    return values | {f"work/candidates/{batch}": {"candidates": candidates}}


def cluster_count(problem: Problem) -> int:
    return int(problem.options.n_clusters or problem.record("counts")["counts"][0]["n_clusters"])


def stored_partition(labels: np.ndarray, renumber: bool) -> tuple[str, np.ndarray]:
    """A partition's name and compact labels. Equal partitions get one name, so are stored once."""
    if renumber:
        _, firsts, labels = np.unique(labels, return_index=True, return_inverse=True)
        labels = np.argsort(np.argsort(firsts))[labels]
    labels = labels.astype(np.uint8 if labels.max() < 256 else np.uint16)
    return f"partition/{hashlib.blake2b(labels.tobytes(), digest_size=10).hexdigest()}", labels


def _parameters(problem: Problem, graph: grid.Graph) -> dict[str, Any]:
    options = problem.options
    parameters: dict[str, Any] = {"graph": options.graph, "k": graph.k, "weights": options.weights}
    if FAMILIES[options.graph].modulated:
        parameters["lambda"] = graph.lam
    if options.weights != "binary":
        parameters["sigma_scale"] = graph.sigma_scale
    return parameters
