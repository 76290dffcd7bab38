"""What people run when they do not know K, each with its community's usual settings.

The first three start from an exact search for neighbours, which is slower on a large table than
their own approximate ones. So the peer for speed is `fast_leiden`.
"""

import random
import time
import warnings
from collections.abc import Callable

import numpy as np
from scipy import sparse
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_score
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import KNeighborsClassifier, NearestNeighbors

JACCARD_ROWS = 4096


def leiden(rows: np.ndarray) -> np.ndarray:
    """As Scanpy runs it: UMAP's graph of 15 neighbours, at resolution 1."""
    from umap.umap_ import fuzzy_simplicial_set

    indices, distances = _nearest(rows, 15)
    graph = fuzzy_simplicial_set(rows, 15, None, None, knn_indices=indices, knn_dists=distances)[0]
    return _by_modularity(graph)


def phenograph(rows: np.ndarray) -> np.ndarray:
    """PhenoGraph's recipe: 30 neighbours, each edge weighted by its ends' Jaccard overlap."""
    links = _links(_nearest(rows, 30)[0])
    parts = (links[at : at + JACCARD_ROWS] for at in range(0, len(rows), JACCARD_ROWS))
    overlap = sparse.vstack([part * (part @ links.T) for part in parts], "csr")
    overlap.data = overlap.data / (60 - overlap.data)
    return _by_modularity(overlap + overlap.T)


def umap_hdbscan(rows: np.ndarray) -> np.ndarray:
    """As BERTopic runs it: 15 neighbours, five dimensions, and clusters of at least ten rows."""
    from fast_hdbscan import HDBSCAN
    from umap import UMAP

    near = _nearest(rows, 15)
    reducer = UMAP(n_components=5, min_dist=0.0, n_epochs=200, init="pca", precomputed_knn=near)
    return _noise_assigned(
        rows, HDBSCAN(min_cluster_size=10).fit_predict(reducer.fit_transform(rows))
    )


def evoc(rows: np.ndarray) -> np.ndarray:
    from evoc import EVoC

    return _noise_assigned(rows, EVoC(random_state=0).fit_predict(rows))


def fast_leiden(rows: np.ndarray) -> np.ndarray:
    """Leiden on 15 approximate neighbours from faiss's HNSW, which uses every core."""
    import faiss

    index = faiss.IndexHNSWFlat(rows.shape[1], 16)
    index.add(rows)
    found = index.search(rows, 15)[1]
    links = _links(np.where(found < 0, np.arange(len(rows))[:, None], found))
    return _by_modularity(links + links.T)


def kmeans_silhouette(rows: np.ndarray) -> np.ndarray:
    """As tutorials do: K from 2 to 12, by the best silhouette."""
    found = [KMeans(count, n_init=3, random_state=0).fit_predict(rows) for count in range(2, 13)]
    size = min(len(rows), 3000)
    return max(found, key=lambda at: silhouette_score(rows, at, sample_size=size, random_state=0))


def gmm_bic(rows: np.ndarray) -> np.ndarray:
    """A Gaussian mixture of 1 to 12 components, by the least BIC."""
    rows = rows.astype(float)
    fits = [
        GaussianMixture(count, reg_covar=1e-3, random_state=0).fit(rows) for count in range(1, 13)
    ]
    return min(fits, key=lambda fit: fit.bic(rows)).predict(rows)


PEERS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    peer.__name__: peer
    for peer in (leiden, phenograph, umap_hdbscan, evoc, fast_leiden, kmeans_silhouette, gmm_bic)
}


def warm_up(peer: str) -> None:
    """So that neither importing nor compiling is timed."""
    generator = np.random.default_rng(0)
    rows = generator.normal(size=(600, 20)) + 5 * np.eye(20)[generator.integers(3, size=600)]
    timed(peer, rows.astype(np.float32))


def timed(peer: str, rows: np.ndarray) -> tuple[np.ndarray, float]:
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        labels = PEERS[peer](rows)
    return labels, time.perf_counter() - started


def _nearest(rows: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A row is the first of its own neighbours."""
    search = NearestNeighbors(n_neighbors=count, algorithm="brute").fit(rows)
    distances, indices = search.kneighbors(rows)
    return indices, distances.astype(np.float32)


def _links(indices: np.ndarray) -> sparse.csr_array:
    starts = np.indices(indices.shape)[0].ravel()
    entries = np.ones(indices.size, np.float32), (starts, indices.ravel())
    return sparse.csr_array(entries, shape=(len(indices),) * 2)


def _by_modularity(graph: sparse.sparray) -> np.ndarray:
    import igraph

    edges = sparse.coo_array(sparse.triu(graph, 1))
    network = igraph.Graph(n=graph.shape[0], edges=np.column_stack(edges.coords))
    random.seed(0)  # igraph draws from Python's generator.
    found = network.community_leiden("modularity", weights=edges.data.astype(float))
    return np.array(found.membership)


def _noise_assigned(rows: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Every row is scored, so one that a peer calls noise joins its nearest clustered row."""
    kept = labels >= 0
    if kept.any() and not kept.all():
        nearest = KNeighborsClassifier(1, algorithm="brute").fit(rows[kept], labels[kept])
        labels[~kept] = nearest.predict(rows[~kept])
    return labels
