"""The `sweep` stage: batches of graphs, which give candidates or propose pieces for the tree."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pcut.auto.growing import grow_tree
from pcut.auto.pieces import piece_graphs, propose_pieces
from pcut.auto.procedure import AutoProcedure
from pcut.errors import SolveError
from pcut.graphs import FAMILIES
from pcut.job import grid, storage
from pcut.job.presets import for_counting
from pcut.job.problem import Problem
from pcut.job.records import Attempt, Batch, Count, Counts, Proposals
from pcut.job.storage import Written
from pcut.paper.procedure import PaperProcedure
from pcut.tree.tree import Tree

PROCEDURES: dict[str, type[PaperProcedure | AutoProcedure]] = {
    "paper": PaperProcedure,
    "auto": AutoProcedure,
}
UNSOLVED = (SolveError, np.linalg.LinAlgError)
REPORTED_COUNTS = 5


def make_candidates(batch: int, problem: Problem, tick: Callable[[int], None]) -> Written:
    """A candidate for every partition or failure."""
    options = problem.options
    procedure = PROCEDURES[options.preset](problem, cluster_count(problem))
    written: Written = {}
    attempts = []
    built = edges = None
    dealt = _dealt(grid.graphs(options), problem.facts.batches, batch)
    for done, (number, graph) in enumerate(dealt, 1):
        parameters = _parameters(problem, graph)
        try:
            if edges is None or built != (graph.k, graph.lam):
                edges = FAMILIES[options.graph].edges(problem.neighborhood, graph.k, graph.lam)
                built = graph.k, graph.lam
            random = np.random.default_rng([options.seed, number])
            found = list(procedure.partitions(edges, graph, random))
        except UNSOLVED as error:
            attempts.append(Attempt(f"g{number}", parameters, error=str(error)))
            found = []
        for variant, (details, labels) in enumerate(found):
            name, labels = stored_partition(labels, renumber=not problem.has_labels)
            written |= storage.PARTITION.write(labels, name)
            id = f"g{number}" + (f"-{variant}" if len(found) > 1 else "")
            measures = procedure.measure(labels)
            cut, boundary = measures["cut"], measures.get("boundary")
            attempts.append(Attempt(id, parameters | details, name, cut=cut, boundary=boundary))
        tick(done)
    return written | storage.BATCH.write(Batch(attempts), batch)


def make_pieces(batch: int, problem: Problem, tick: Callable[[int], None]) -> Written:
    options, neighborhood = problem.options, problem.neighborhood
    pieces, errors = [], []
    dealt = _dealt(piece_graphs(options), problem.facts.piece_batches, batch)
    for done, (number, graph) in enumerate(dealt, 1):
        random = np.random.default_rng([options.seed, number])
        try:
            found = propose_pieces(neighborhood, problem.nodes.weights, graph, options, random)
            pieces.append(np.unique(found, return_inverse=True)[1])
        except UNSOLVED as error:
            errors.append(str(error))
        tick(done)
    stacked = storage.compact(np.array(pieces, int).reshape(-1, neighborhood.n_nodes))
    return storage.PROPOSALS.write(Proposals(stacked, np.array(errors, str)), batch)


def choose_count(problem: Problem, tick: Callable[[int], None]) -> Written:
    """The `count` stage, for a procedure that cannot choose K: it takes the K of `auto`'s tree."""
    options, weights = (
        for_counting(problem.options, len(problem.nodes.counts)),
        problem.nodes.weights,
    )
    assert options.baseline_neighbors
    neighborhood = replace(problem.neighborhood, baseline_neighbors=options.baseline_neighbors)
    random = np.random.default_rng(options.seed)
    pieces = []
    for graph in piece_graphs(options):
        found = propose_pieces(neighborhood, weights, graph, options, random)
        pieces.append(np.unique(found, return_inverse=True)[1])
        tick(0)
    tree, notices = grow_tree(neighborhood, weights, pieces, options)
    return storage.COUNTS.write(Counts(best_counts(tree, tree.n_clusters), notices))


def best_counts(tree: Tree, chosen: int) -> list[Count]:
    scores = tree.level_scores()
    others = sorted(scores.keys() - {chosen}, key=lambda count: (-scores[count], count))
    return [Count(count, scores.get(count)) for count in [chosen, *others][:REPORTED_COUNTS]]


def cluster_count(problem: Problem) -> int:
    return problem.options.n_clusters or storage.COUNTS.read(problem.values).counts[0].n_clusters


def swept_candidates(problem: Problem) -> list[Attempt]:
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
