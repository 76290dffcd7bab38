"""The tables on which the judge is fitted, each with its proposals and its true classes."""

import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks import generated_groups
from benchmarks.discovery_sets import RARE_SHARE, Labelled, real_sets
from pcut.cluster.dataset import Dataset
from pcut.cluster.geometry import Geometry
from pcut.cluster.proposers import Proposal, propose, proposers
from pcut.graph.edges import Neighborhood
from pcut.graph.partitions import memberships
from pcut.options import Options
from pcut.pipeline import storage
from pcut.pipeline.problem import Problem
from pcut.pipeline.schedule import next_stages
from pcut.pipeline.tasks import run_task
from pcut_tables import ReadLimits, read_submission

# What one table of each suite counts for. Whole real tables count most.
WEIGHTS = {"real": 8, "varied": 4, "thinned": 4, "awkward": 2, "shapes": 1.5}
WEIGHTS |= {"clouds": 1.2, "drawn": 1, "mixes": 0.8}


@dataclass
class Case:
    name: str  # SUITE/SET. A mix of a set's classes has #NUMBER after that.
    points: np.ndarray
    lists: tuple[np.ndarray, np.ndarray, np.ndarray]
    weights: np.ndarray
    options: Options
    classes: np.ndarray  # (n_nodes, n_classes): the rows that each node holds, or is nearest to.
    proposals: list[Proposal]

    @cached_property
    def geometry(self) -> Geometry:
        lists = Neighborhood(*self.lists, self.options.baseline_neighbors, lambda: self.points)
        return Geometry(Dataset(lists, self.weights, self.options))

    def figures(self, table: np.ndarray) -> np.ndarray:
        """F1, ARI, rare classes found and K, from the rows of each cluster in each class."""
        sizes, class_sizes = table.sum(axis=1), table.sum(axis=0)
        f1 = 2 * table / (np.add.outer(sizes, class_sizes) + 1e-9)
        clusters, classes = linear_sum_assignment(f1, maximize=True)
        paired, is_rare = f1[clusters, classes], class_sizes < RARE_SHARE * self.weights.sum()
        both, ours, theirs = (
            (counts * (counts - 1)).sum() for counts in (table, sizes, class_sizes)
        )
        chance = ours * theirs / (sizes.sum() * (sizes.sum() - 1))
        rand = (both - chance + 1e-9) / ((ours + theirs) / 2 - chance + 1e-9)
        n_rare = np.sum(is_rare[classes] & (paired >= 0.5))
        return np.array([paired.sum() / len(class_sizes), rand, n_rare, len(sizes)])

    def score(self, labels: np.ndarray) -> np.ndarray:
        return self.figures(memberships(labels).T @ self.classes)


def tables(data: Path) -> Iterator[tuple[str, Callable[[], Labelled]]]:
    """`data` holds a folder with an index.json for each of the first five suites."""
    for suite in list(WEIGHTS)[:5]:
        for name, load in real_sets(data / suite).items():
            if not name.startswith("batch_"):
                yield f"{suite}/{name}", load
            if suite in ("real", "varied") and name.startswith(
                ("table", "images", "cyto", "cells")
            ):
                for seed in range(8 if name.startswith("images") else 2):
                    yield f"mixes/{name}#{seed}", partial(_mix, load, seed + len(name))
            elif suite in ("real", "varied") and name.startswith("text"):
                yield from ((f"mixes/{name}#{at}", partial(_mix, load, at)) for at in range(3))
    yield from ((f"clouds/{seed}", partial(generated_groups.clouds, seed)) for seed in range(30))
    yield from ((f"drawn/{seed}", partial(generated_groups.shape, seed)) for seed in range(36))


def _mix(load: Callable[[], Labelled], seed: int) -> Labelled | None:
    labelled = load()
    is_large = np.sort(np.bincount(labelled.truth[labelled.truth >= 0]))[-2] >= 60
    return generated_groups.class_mix(labelled, seed) if is_large and not labelled.file else None


def make_case(name: str, labelled: Labelled) -> Case:
    values, ended = dict(read_submission(labelled.as_file(), {}, ReadLimits()).plan.values), None
    while ended != "prepare":
        ended, units, _ = next_stages(values, ended)[0]
        for index in range(len(units)):
            values |= run_task(values, ended, index, lambda done: None)
    problem, truth = Problem(values), labelled.truth
    dataset, blocks = problem.items.dataset, range(problem.n_blocks)
    nearest = [storage.OUTER_VOTERS.read(values, at).indices[:, 0] for at in blocks]
    nodes = problem.items.owners[problem.by_row(np.arange(len(problem.items.owners)), nearest)]
    classes = np.zeros((len(dataset.weights), truth.max() + 1))
    np.add.at(classes, (nodes[truth >= 0], truth[truth >= 0]), 1)
    found = [one for by in proposers(dataset.options) for one in propose(problem.geometry, by)]
    near = dataset.neighborhood
    lists = near.indices, near.distances, near.counts
    return Case(name, near.load_points(), lists, dataset.weights, dataset.options, classes, found)


def cases(data: Path, cache: Path, only: str = "") -> Iterator[Case]:
    """Empty the `cache` after a change to the preparation or the proposers."""
    cache.mkdir(exist_ok=True)
    for name, load in tables(data):
        path = cache / name.replace("/", ".")
        if only in name and not path.exists() and (labelled := load()):
            path.write_bytes(pickle.dumps(make_case(name, labelled)))
        if only in name and path.exists():
            yield pickle.loads(path.read_bytes())
