"""Labelled tasks from a data folder, the error measure, and the peers.

The folder holds Parquet files with the true class in `class`, and a `suites.json` that names lists
of tasks. A task has `data`, a file's stem; it may have `classes` with their `sizes`, to draw a
sample; `columns`, the places of the only features to use; and `known`, the number of rows whose
class is given.
"""

import json
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq
from scipy.optimize import linear_sum_assignment

Task = dict[str, Any]


@dataclass(frozen=True)
class Draw:
    rows: np.ndarray
    truth: np.ndarray  # Classes from 0.
    known: np.ndarray | None  # The given classes, and -1 elsewhere.

    @property
    def n_classes(self) -> int:
        return int(self.truth.max()) + 1

    def error(self, labels: np.ndarray) -> float:
        """Percent wrong: of the unlabelled rows, or under the best pairing of clusters."""
        if self.known is not None:
            return float(100 * np.mean((labels != self.truth)[self.known < 0]))
        clusters = np.unique(labels, return_inverse=True)[1]
        overlap = np.zeros((self.n_classes, clusters.max() + 1))
        np.add.at(overlap, (self.truth, clusters), 1)
        right = overlap[linear_sum_assignment(overlap, maximize=True)].sum()
        return float(100 - 100 * right / len(labels))


def load_tasks(folder: Path, suite: str) -> list[Task]:
    return list(json.loads((folder / "suites.json").read_text())[suite]["tasks"])


def task_name(task: Task) -> str:
    return f"{task['data']} {','.join(map(str, task.get('classes', [])))}".strip()


def draw(folder: Path, task: Task, seed: int) -> Draw:
    features, classes = _read(folder / f"{task['data']}.parquet")
    random = np.random.default_rng(seed)
    parts = []
    for value, size in zip(task.get("classes", []), task.get("sizes", []), strict=True):
        members = np.flatnonzero(classes == value)
        parts.append(random.choice(members, min(size, len(members)), replace=False))
    order = random.permutation(np.concatenate(parts) if parts else len(classes))
    truth = np.unique(classes[order], return_inverse=True)[1]
    known = _some_labels(truth, task["known"], random) if "known" in task else None
    return Draw(features[order][:, task.get("columns", slice(None))], truth, known)


def peer_labels(sample: Draw) -> dict[str, np.ndarray]:
    """What other libraries answer, each with 10 neighbours where it takes a graph."""
    with warnings.catch_warnings(action="ignore"):
        if sample.known is None:
            return _clustering_peers(sample.rows, sample.n_classes)
        return _propagation_peers(sample.rows, sample.known)


@cache
def _read(path: Path) -> tuple[np.ndarray, np.ndarray]:
    table = pq.read_table(path)
    columns = [table[name].to_numpy() for name in table.column_names if name != "class"]
    return np.stack(columns, axis=1, dtype=float), table["class"].to_numpy()


def _some_labels(truth: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Draw again until every class has a labelled row."""
    while True:
        shown = random.choice(len(truth), count, replace=False)
        if len(np.unique(truth[shown])) > truth.max():
            return np.where(np.isin(np.arange(len(truth)), shown), truth, -1)


def _clustering_peers(rows: np.ndarray, n_clusters: int) -> dict[str, np.ndarray]:
    from genieclust import Genie
    from sklearn.cluster import KMeans, SpectralClustering

    models = {
        "scikit-learn spectral": SpectralClustering(
            n_clusters, affinity="nearest_neighbors", random_state=0
        ),
        "k-means": KMeans(n_clusters, n_init=10, random_state=0),
        "Genie": Genie(n_clusters),
    }
    return {name: model.fit_predict(rows) for name, model in models.items()}


def _propagation_peers(rows: np.ndarray, known: np.ndarray) -> dict[str, np.ndarray]:
    from graphlearning import ssl, weightmatrix
    from sklearn.neighbors import NearestNeighbors
    from sklearn.semi_supervised import LabelSpreading

    lengths, indices = NearestNeighbors().fit(rows).kneighbors(rows, 11)
    # Equal rows would make GraphLearning divide zero by zero.
    graph = weightmatrix.knn(None, 10, knn_data=(indices, lengths + 1e-9))
    shown = np.flatnonzero(known >= 0)
    spreading = LabelSpreading("knn", n_neighbors=10, alpha=0.99, max_iter=200).fit(rows, known)
    return {
        "scikit-learn spreading": spreading.transduction_,
        "GraphLearning Laplace": ssl.laplace(graph).fit_predict(shown, known[shown]),
        "GraphLearning Poisson": ssl.poisson(graph).fit_predict(shown, known[shown]),
    }
