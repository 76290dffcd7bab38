"""The tasks on which the judge is fitted: points, their proposals and their true classes.

A task's name says how to make it again. It is SUITE/SET for a whole set, SUITE/SET#KIND#NUMBER for
one that is made from a set, and drawn/KIND#NUMBER for a generated one.
"""

import pickle
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.judge import drawn, sets
from benchmarks.judge.drawn import Random, between
from pcut.discover.proposers import Proposal, propose, proposers
from pcut.graph.edges import Neighborhood
from pcut.nodes.dataset import Dataset
from pcut.nodes.geometry import Geometry
from pcut.options import Options
from pcut.pipeline import storage
from pcut.pipeline.plan import plan_points
from pcut.pipeline.problem import Problem
from pcut.pipeline.schedule import next_stages
from pcut.pipeline.tasks import run_task

WITH_K = 0.3  # The share of the tasks in which K is given.


@dataclass
class Task:
    name: str
    family: str
    points: np.ndarray
    lists: tuple[np.ndarray, np.ndarray, np.ndarray]
    weights: np.ndarray
    options: Options
    proposals: list[Proposal]
    nodes: np.ndarray  # Each row's node, or else the nearest.
    truth: np.ndarray  # Each row's class, or -1.
    classes: np.ndarray  # Each node's.

    def geometry(self) -> Geometry:
        lists = Neighborhood(*self.lists, self.options.baseline_neighbors, lambda: self.points)
        return Geometry(Dataset(lists, self.weights, self.options))


def names(data: Path, cache: Path) -> list[str]:
    found = []
    for name in sets.names(data):
        n_rows, n_mixes = len(sets.prepared(data, cache, name).truth), 2
        found += [name, f"{name}#k#0"]
        if name.startswith(("corpus", "real", "varied", "paper")):
            n_mixes = 6 + 4 * (n_rows > 1500)
            found += [
                f"{name}#thin#{at}" for at in range(4 * (n_rows > 1000) + 2 * (n_rows > 3000))
            ]
            found += [
                f"{name}#like#0",
                *(f"{name}#large#{at}" for at in range(3 * (n_rows > 3500))),
            ]
        found += [f"{name}#mix#{at}" for at in range(n_mixes)]
    return found + [f"drawn/{kind}#{at}" for kind, (n, _) in drawn.KINDS.items() for at in range(n)]


def task(data: Path, cache: Path, name: str) -> Task:
    """Empty the `cache` after a change to the proposers."""
    path = cache / "tasks" / name.replace("/", ".")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(_make(data, cache, name)))
    return pickle.loads(path.read_bytes())


def _make(data: Path, cache: Path, name: str) -> Task:
    random, (source, *parts) = np.random.default_rng(zlib.crc32(name.encode())), name.split("#")
    has_k, settings = random.random() < WITH_K and parts, {}
    if source.startswith("drawn/"):
        labelled = drawn.KINDS[source.removeprefix("drawn/")][1](random)
        scale = "auto" if "series" in source else random.choice(["auto"] * 3 + ["none"])
        points = sets.points_of(labelled.as_file(), {"scale": scale})
        if "large" in source:
            has_k, settings = False, {"sample_size": int(between(random, 1000, 20_000))}
        return made(name, name, points, labelled.truth, has_k, **settings)
    whole, kind = sets.prepared(data, cache, source), parts[0] if parts else "whole"
    points, truth = whole.points, whole.truth
    if kind == "like":
        labelled = drawn.like(random, points)
        points, truth = labelled.prepared(), labelled.truth
    if kind in ("mix", "thin", "large"):
        rows = _thin(random, truth) if kind == "thin" else _mix(random, truth, kind == "large")
        points, truth = points[rows], np.unique(truth[rows], return_inverse=True)[1]
        if points.shape[1] > 3 and random.random() < 0.4:
            points = points * random.lognormal(0, 0.25, points.shape[1]).astype(points.dtype)
    return made(name, whole.family, points, truth, has_k or kind == "k", whole.counts_copies)


def _classes(random: Random, truth: np.ndarray) -> list[np.ndarray]:
    """The rows of each class, shuffled, and the classes too."""
    present = random.permutation(np.unique(truth[truth >= 0]))
    return [random.permutation(np.flatnonzero(truth == label)) for label in present]


def _mix(random: Random, truth: np.ndarray, is_large: bool) -> np.ndarray:
    """All classes or some, in their own proportions or in others."""
    classes = _classes(random, truth)
    if (
        random.random() < 0.6
        and not is_large
        and len(large := [rows for rows in classes if len(rows) >= 20]) > 1
    ):
        classes = large[: int(between(random, 2, len(large) + 1))]
    least = random.choice([1, 0.2])
    kept = [rows[: max(10, int(len(rows) * random.uniform(least, 1)))] for rows in classes]
    rows = random.permutation(np.concatenate(kept))
    return rows[
        : int(
            max(
                80,
                min(
                    0.95 * len(rows),
                    between(random, *((4000, 12_000) if is_large else (400, 3000))),
                ),
            )
        )
    ]


def _thin(random: Random, truth: np.ndarray) -> np.ndarray:
    """About half of the classes are made rare."""
    classes = _classes(random, truth)
    classes = classes[: max(2, int(len(classes) * random.choice([1, 1, random.random()])))]
    n_large = max(1, random.binomial(len(classes) - 1, 0.5))
    large = random.permutation(np.concatenate(classes[:n_large]))[:4000]
    return np.concatenate(
        [large, *(rows[: int(between(random, 12, 50))] for rows in classes[n_large:])]
    )


def made(
    name: str,
    family: str,
    points: np.ndarray,
    truth: np.ndarray,
    has_k: bool = False,
    counts_copies: bool = True,
    **settings: int,
) -> Task:
    n_clusters = int(truth.max()) + 1 if has_k and truth.max() else None
    options = Options(scale="none", n_clusters=n_clusters, **settings)
    values = dict(plan_points(points, options, None, None).values)
    if not counts_copies:
        values |= storage.SAMPLE_COUNTS.write(np.ones_like(storage.SAMPLE_COUNTS.read(values)))
    for index in range(len(next_stages(values)[0].units)):
        values |= run_task(values, "prepare", index, lambda done: None)
    problem = Problem(values)
    dataset, owners = problem.items.dataset, problem.items.owners
    voters = [storage.OUTER_VOTERS.read(values, at) for at in range(problem.n_blocks)]
    nodes = owners[problem.by_row(np.arange(len(owners)), [at.indices[:, 0] for at in voters])]
    away = problem.by_row(np.zeros(len(owners)), [at.distances[:, 0] for at in voters])
    classes, far_first = np.full(len(dataset.weights), -1), np.argsort(-away, kind="stable")
    classes[nodes[far_first]] = truth[far_first]
    found = [one for by in proposers(dataset.options) for one in propose(problem.geometry, by)]
    found = [Proposal(one.family, one.labels.astype(np.int16)) for one in found]
    near = dataset.neighborhood
    lists = near.indices, near.distances.astype(np.float32), near.counts
    points = near.load_points().astype(np.float32)
    return Task(
        name, family, points, lists, dataset.weights, dataset.options, found, nodes, truth, classes
    )
