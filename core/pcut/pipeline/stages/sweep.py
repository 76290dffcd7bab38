"""The `sweep` stage: batches of graphs, which give candidates with the K that was asked for."""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np

from pcut.discover.proposers import UNSOLVED
from pcut.graph import FAMILIES, grid
from pcut.hierarchy.tree import Tree
from pcut.pipeline import storage
from pcut.pipeline.problem import Problem
from pcut.pipeline.records import Attempt, Batch, Count
from pcut.pipeline.storage import Written
from pcut.sweep.auto import AutoProcedure
from pcut.sweep.paper import PaperProcedure

PROCEDURES: dict[str, type[PaperProcedure | AutoProcedure]] = {
    "paper": PaperProcedure,
    "auto": AutoProcedure,
}
REPORTED_COUNTS = 5


def make_candidates(batch: int, problem: Problem, tick: Callable[[int], None]) -> Written:
    """A candidate for every partition or failure."""
    options = problem.options
    dataset, owners = problem.dataset, np.arange(len(problem.nodes.counts))
    if problem.facts.mode == "partition":
        dataset, owners = problem.items.dataset, problem.items.owners
    procedure = PROCEDURES[options.preset](dataset, cluster_count(problem))
    written: Written = {}
    attempts = []
    built = edges = None
    dealt = _dealt(problem.facts.graphs, problem.facts.batches, batch)
    for done, (number, graph) in enumerate(dealt, 1):
        parameters = _parameters(problem, graph)
        try:
            if edges is None or built != (graph.k, graph.lam):
                edges = FAMILIES[options.graph].edges(dataset.neighborhood, graph.k, graph.lam)
                built = graph.k, graph.lam
            random = np.random.default_rng([options.seed, number])
            found = list(procedure.partitions(edges, graph, random))
        except UNSOLVED as error:
            attempts.append(Attempt(f"g{number}", parameters, error=str(error)))
            found = []
        for variant, (details, labels) in enumerate(found):
            name, of_nodes = stored_partition(labels[owners], renumber=not problem.has_labels)
            written |= storage.PARTITION.write(of_nodes, name)
            id = f"g{number}" + (f"-{variant}" if len(found) > 1 else "")
            measures = procedure.measure(labels)
            cut, boundary = measures["cut"], measures.get("boundary")
            attempts.append(Attempt(id, parameters | details, name, cut=cut, boundary=boundary))
        tick(done)
    return written | storage.BATCH.write(Batch(attempts), batch)


def best_counts(tree: Tree, chosen: int) -> list[Count]:
    scores = tree.level_scores()
    others = sorted(scores.keys() - {chosen}, key=lambda count: (-scores[count], count))
    return [Count(count, scores.get(count)) for count in [chosen, *others][:REPORTED_COUNTS]]


def cluster_count(problem: Problem) -> int:
    return problem.options.n_clusters or storage.COUNTS.read(problem.values).counts[0].n_clusters


def swept_candidates(problem: Problem) -> list[Attempt]:
    if storage.SCORED.name in problem.values:
        return storage.SCORED.read(problem.values).candidates
    return graph_candidates(problem)


def graph_candidates(problem: Problem) -> list[Attempt]:
    batches = [storage.BATCH.read(problem.values, at) for at in range(len(problem.facts.batches))]
    return [attempt for batch in batches for attempt in batch.candidates]


def stored_partition(labels: np.ndarray, renumber: bool) -> tuple[str, np.ndarray]:
    """A partition's name and compact labels. Equal partitions get one name, so are stored once."""
    if renumber:
        _, firsts, labels = np.unique(labels, return_index=True, return_inverse=True)
        labels = np.argsort(np.argsort(firsts))[labels]
    labels = storage.compact(labels)
    digest = hashlib.blake2b(labels.tobytes(), digest_size=10).hexdigest()
    return storage.partition_name(digest), labels


def _dealt(graphs: list[grid.Graph], sizes: list[int], batch: int) -> list[tuple[int, grid.Graph]]:
    first = sum(sizes[:batch])
    return list(enumerate(graphs))[first : first + sizes[batch]]


def _parameters(problem: Problem, graph: grid.Graph) -> dict[str, Any]:
    options = problem.options
    parameters: dict[str, Any] = {"graph": options.graph, "k": graph.k, "weights": options.weights}
    if FAMILIES[options.graph].modulated:
        parameters["lambda"] = graph.lam
    if options.weights != "binary":
        parameters["sigma_scale"] = graph.sigma_scale
    return parameters
