"""What the speed benchmark times: each kind of work, with its tables, its peer and its target."""

import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyarrow import csv

from benchmarks import discovery_peers as peers
from benchmarks.discovery_sets import Labelled, generated, rare_groups, real_sets
from benchmarks.suites import draw

FOUR_DIGITS = {"data": "usps", "classes": [1, 8, 3, 9], "sizes": [200, 300, 400, 500]}
MOST_SMALL_ROWS = 2000
# A run is repeated until so many seconds have gone, or so many times, and the median is kept.
ENOUGH_SECONDS, MOST_REPEATS = 8, 5


class Run(NamedTuple):
    labels: np.ndarray
    seconds: float
    details: dict[str, Any]


class Table(NamedTuple):
    name: str
    labelled: Labelled
    is_text: bool = False

    def for_peer(self) -> np.ndarray | list[str]:
        return self.labelled.table[0].to_pylist() if self.is_text else self.labelled.prepared()


@dataclass(frozen=True)
class Work:
    tables: Callable[[Path], Iterator[Table]]
    peer: str
    target: float  # The ratio of PCut's time to the peer's that is to be met.
    settings: dict[str, Any] = field(default_factory=dict)
    most_megabytes: int | None = None


def repeated(run: Callable[[], Run]) -> Run:
    runs = [run()]
    while len(runs) < MOST_REPEATS and sum(one.seconds for one in runs) < ENOUGH_SECONDS:
        runs.append(run())
    return sorted(runs, key=lambda one: one.seconds)[len(runs) // 2]


def run_peer(peer: str, rows: Any) -> Run:
    """Of a peer with several variants, the fastest counts."""

    def run(function: Callable[[Any], np.ndarray]) -> Run:
        started = time.perf_counter()
        return Run(function(rows), time.perf_counter() - started, {})

    with warnings.catch_warnings(action="ignore"):
        for function in PEERS[peer]:
            function(rows[:600])  # So that no importing, loading or compiling is timed.
        runs = [repeated(partial(run, function)) for function in PEERS[peer]]
    return min(runs, key=lambda one: one.seconds)


def spectral(solver: str, rows: np.ndarray) -> np.ndarray:
    from sklearn.cluster import SpectralClustering

    settings = {"affinity": "nearest_neighbors", "random_state": 0, "n_jobs": -1}
    count = len(FOUR_DIGITS["classes"])
    return SpectralClustering(count, eigen_solver=solver, **settings).fit_predict(rows)


def topics(texts: list[str]) -> np.ndarray:
    """BERTopic's steps, with the same sentence model as PCut's."""
    return peers.umap_hdbscan(_sentence_model().encode(texts))


@cache
def _sentence_model() -> Any:
    from sentence_transformers import SentenceTransformer

    return SentenceTransformer("sentence-transformers/all-MiniLM-L6-v2", device="cpu")


def named(names: list[str], data: Path) -> Iterator[Table]:
    return (Table(name, real_sets(data / "real")[name]()) for name in names)


def million(data: Path) -> Iterator[Table]:
    yield Table("1,000,000 × 14", rare_groups())


def small_tables(data: Path) -> Iterator[Table]:
    """Every real table that is small enough."""
    for name, load in (real_sets(data / "real") | real_sets(data / "varied")).items():
        if name.startswith(("table_", "cells_")) and len((one := load()).truth) <= MOST_SMALL_ROWS:
            yield Table(name, one)


def four_digits(data: Path) -> Iterator[Table]:
    sample = draw(data, FOUR_DIGITS, 0)
    yield Table("1,400 × 256", generated(sample.rows, sample.truth))


def banking_texts(data: Path) -> Iterator[Table]:
    lines = csv.ParseOptions(newlines_in_values=True)
    table = csv.read_csv(data / "files/banking.csv", parse_options=lines)
    truth = table[1].combine_chunks().dictionary_encode().indices.to_numpy()
    yield Table("banking", Labelled(table.select([0]), truth), is_text=True)


PEERS: dict[str, list[Callable[[Any], np.ndarray]]] = {
    "leiden": [peers.fast_leiden],
    "kmeans": [peers.kmeans_silhouette],
    "spectral": [partial(spectral, "lobpcg"), partial(spectral, "arpack")],
    "topics": [topics],
}
WORK = {
    "embeddings": Work(partial(named, ["images_usps", "text_banking"]), "leiden", 2.5),
    "marrow": Work(partial(named, ["cytometry_marrow"]), "leiden", 0.5),
    "million": Work(million, "leiden", 0.12, most_megabytes=2000),
    "small": Work(small_tables, "kmeans", 2),
    "given-k": Work(four_digits, "spectral", 8, {"n_clusters": len(FOUR_DIGITS["classes"])}),
    "texts": Work(banking_texts, "topics", 0.5),
}
