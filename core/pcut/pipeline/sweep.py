"""The `sweep` stage: batches of graphs, which give candidates or propose pieces for the tree."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pcut.cluster import grid
from pcut.cluster.dataset import Dataset
from pcut.cluster.discovery import Discovery
from pcut.cluster.grid import tree_graphs
from pcut.cluster.paper import PaperProcedure
from pcut.cluster.procedure import AutoProcedure
from pcut.errors import SolveError
from pcut.graph import FAMILIES
from pcut.hierarchy.tree import Tree
from pcut.pipeline import storage
from pcut.pipeline.presets import for_counting
from pcut.pipeline.problem import Problem
from pcut.pipeline.records import Attempt, Batch, Count, Counts, Proposals
from pcut.pipeline.storage import Written

PROCEDURES: dict[str, type[PaperProcedure | AutoProcedure]] = {
    "paper": PaperProcedure,
    "auto": AutoProcedure,
}
UNSOLVED = (SolveError, np.linalg.LinAlgError)
REPORTED_COUNTS = 5


def make_candidates(batch: int, problem: Problem, tick: Callable[[int], None]) -> Written:
    """A candidate for every partition or failure."""
    options = problem.options
    procedure = PROCEDURES[options.preset](dataset_of(problem), cluster_count(problem))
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
    options, discovery = problem.options, discovery_of(problem)
    pieces, groups, errors = [], [], []
    dealt = _dealt(tree_graphs(options), problem.facts.piece_batches, batch)
    for done, (number, graph) in enumerate(dealt, 1):
        try:
            pieces.append(discovery.pieces(graph, np.random.default_rng([options.seed, number])))
            groups += [] if options.n_clusters else [discovery.groups(pieces[-1])]
        except UNSOLVED as error:
            errors.append(str(error))
        tick(done)
    stacks = [storage.compact(np.array(labels, int)) for labels in (pieces, groups)]
    return storage.PROPOSALS.write(Proposals(stacks[0], stacks[1], np.array(errors, str)), batch)


def dataset_of(problem: Problem) -> Dataset:
    seeds, sources = (problem.seeds, problem.sources) if problem.has_labels else (None, None)
    weights, is_sample = problem.nodes.weights, bool(problem.n_blocks)
    return Dataset(
        problem.neighborhood, weights, problem.options, is_sample, seeds, sources, problem.tuning
    )


def discovery_of(problem: Problem) -> Discovery:
    return Discovery(problem.neighborhood, problem.nodes.weights, problem.options)


def choose_count(problem: Problem, tick: Callable[[int], None]) -> Written:
    """The `count` stage, for a procedure that cannot choose K: it takes the K of `auto`'s tree."""
    options = for_counting(problem.options, len(problem.nodes.counts))
    assert options.baseline_neighbors
    neighborhood = replace(problem.neighborhood, baseline_neighbors=options.baseline_neighbors)
    discovery = Discovery(neighborhood, problem.nodes.weights, options)
    random, opinions = np.random.default_rng(options.seed), []
    for graph in tree_graphs(options):
        pieces = discovery.pieces(graph, random)
        opinions.append(discovery.groups(pieces))
        tick(0)
    tree, notices = discovery.tree(pieces, opinions)
    # The other notices point to the tree, which this job does not keep.
    notices = [notice for notice in notices if notice.code == "small_groups_joined"]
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
