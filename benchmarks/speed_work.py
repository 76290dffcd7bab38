"""The tables that the speed benchmark times, and what scikit-learn does with them."""

import gzip
import resource
import time
import warnings
from pathlib import Path

import numpy as np

from benchmarks.suites import Draw, draw

FOUR_DIGITS = {"data": "usps", "classes": [1, 8, 3, 9], "sizes": [200, 300, 400, 500]}


def gaussians(n_rows: int, shares: tuple[float, ...] = (0.8, 0.14, 0.06), apart: float = 5) -> Draw:
    """Unit Gaussians in 16 columns; each smaller one lies `apart` from the largest."""
    random = np.random.default_rng(0)
    truth = random.choice(len(shares), n_rows, p=shares)
    rows = random.standard_normal((n_rows, 16), np.float32)
    rows[truth > 0, truth[truth > 0]] += apart
    return Draw(rows, truth, None)


def with_labels(sample: Draw, count: int) -> Draw:
    known = np.where(np.arange(len(sample.truth)) < count, sample.truth, -1)
    return Draw(sample.rows, sample.truth, known)


def usps(folder: Path, whole: bool) -> Draw:
    return draw(folder, {"data": "usps"} if whole else FOUR_DIGITS, 0)


def fashion(folder: Path) -> Draw:
    """Fashion-MNIST (Xiao, Rasul and Vollgraf, Zalando Research), from its IDX files."""

    def read(kind: str, header: int) -> np.ndarray:
        files = [folder / f"{part}-{kind}-ubyte.gz" for part in ("train", "t10k")]
        parts = [gzip.decompress(file.read_bytes())[header:] for file in files]
        return np.frombuffer(b"".join(parts), np.uint8)

    rows = read("images-idx3", 16).reshape(-1, 784).astype(np.float32)
    return Draw(rows, read("labels-idx1", 8).astype(int), None)


def fit_peer(sample: Draw, repeats: int) -> dict[str, float]:
    """SpectralClustering on every core, with the faster of its eigensolvers."""
    from sklearn.cluster import SpectralClustering

    runs = []
    # ARPACK factors the Laplacian, which is several times slower from a few thousand rows on.
    for solver in ["lobpcg", "arpack"][: 1 + (len(sample.rows) < 5000)]:
        model = SpectralClustering(
            sample.n_classes,
            affinity="nearest_neighbors",
            eigen_solver=solver,
            random_state=0,
            n_jobs=-1,
        )
        seconds = []
        for _ in range(repeats):
            started = time.perf_counter()
            with warnings.catch_warnings(action="ignore"):
                labels = model.fit_predict(sample.rows)
            seconds.append(time.perf_counter() - started)
        runs.append((float(np.median(seconds)), sample.error(labels)))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"seconds": min(runs)[0], "error": min(runs)[1], "megabytes": megabytes}


def sweep_peer(sample: Draw, every: int) -> dict[str, float]:
    """The paper's graphs through `spectral_clustering`: each `every`-th is timed, and scaled up."""
    from sklearn.cluster import spectral_clustering

    from pcut.cluster.grid import deepest_degree, graphs
    from pcut.graph.edges import Neighborhood
    from pcut.graph.rmd import rmd_edges
    from pcut.graph.weights import weigh
    from pcut.neighbors.search import nearest_others
    from pcut.options import Options
    from pcut.pipeline.presets import resolve

    options = resolve(Options(preset="paper"), 0)[0]
    rows, grid = sample.rows, graphs(options)
    lists = nearest_others(rows, range(len(rows)), deepest_degree(options))
    neighborhood = Neighborhood(*lists, np.ones(len(rows), int), 30, lambda: rows)
    seconds = []
    for graph in grid[::every]:
        edges = rmd_edges(neighborhood, graph.k, graph.lam)
        adjacency = weigh(edges, neighborhood, "rbf", graph.k, graph.sigma_scale)
        started = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            spectral_clustering(adjacency, n_clusters=sample.n_classes, random_state=0)
        seconds.append(time.perf_counter() - started)
    # A graph on which ARPACK stalls would flatter us, so none counts for more than 3 medians.
    return {"seconds": float(np.minimum(seconds, 3 * np.median(seconds)).mean() * len(grid))}
