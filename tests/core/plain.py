"""The formulas, written out densely, and the small graphs that tests compare on."""

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from pcut.graph.edges import Neighborhood
from pcut.neighbors.search import nearest_others
from pcut.options import Options
from pcut.pipeline.plan import make_plan
from pcut.run import run_plan


def neighborhood_of(points, depth=None, baseline_neighbors=30, counts=None):
    depth = min(depth or len(points), len(points) - 1)
    indices, distances = nearest_others(points, range(len(points)), depth)
    counts = np.ones(len(points), np.int32) if counts is None else counts
    return Neighborhood(indices, distances, counts, baseline_neighbors, lambda: points)


def sweep(rows, known=None, **settings):
    return run_plan(make_plan(rows, Options(**{"preset": "paper"} | settings), known))


def mismatch(truth, labels):
    """The share of rows that are wrong, under the best pairing of clusters with classes."""
    counts = sparse.coo_array((np.ones(len(truth)), (truth, labels))).toarray()
    return 1 - counts[linear_sum_assignment(-counts)].sum() / len(truth)


def first_of_each(truth, count=2):
    """Partial labels that show the first rows of each class."""
    known = np.full(len(truth), -1)
    for label in np.unique(truth):
        known[np.flatnonzero(truth == label)[:count]] = label
    return known


def sorted_distances(points):
    return np.sort(cdist(points, points), axis=1)[:, 1:]


def ranks(points, baseline_neighbors=30):
    sparseness = sorted_distances(points)[:, :baseline_neighbors].mean(axis=1)
    return (sparseness[:, None] <= sparseness).mean(axis=1)


def asked(points, k, lam):
    """Whether each row's node wants each column's as a neighbour."""
    degrees = np.clip(np.rint(k * (lam + 2 * (1 - lam) * ranks(points))), 1, len(points) - 1)
    places = cdist(points, points).argsort(axis=1).argsort(axis=1)
    return (places > 0) & (places <= degrees[:, None])


def rbf_graph(points, k, lam=1.0, sigma_scale=1.0):
    sigma = sigma_scale * sorted_distances(points)[:, k - 1].mean()
    wanted = asked(points, k, lam)
    return (wanted | wanted.T) * np.exp(-cdist(points, points, "sqeuclidean") / (2 * sigma**2))


def laplacian(adjacency):
    return np.diag(adjacency.sum(axis=1)) - adjacency


def cut(adjacency, labels):
    return sum(adjacency[labels == label][:, labels != label].sum() for label in set(labels))


def harmonic_scores(adjacency, seeds):
    free = seeds < 0
    scores = (seeds[:, None] == np.arange(seeds.max() + 1)).astype(float)
    pull = adjacency[free][:, ~free] @ scores[~free]
    scores[free] = np.linalg.solve(laplacian(adjacency)[free][:, free], pull)
    return scores


def gtam(adjacency, seeds, mu):
    degrees, identity = adjacency.sum(axis=1), np.eye(len(seeds))
    normalized = laplacian(adjacency) / np.sqrt(np.outer(degrees, degrees))
    propagation = np.linalg.inv(normalized / mu + identity)
    cost = propagation.T @ normalized @ propagation
    cost += mu * (propagation - identity).T @ (propagation - identity)
    labels = seeds.copy()
    while (labels < 0).any():
        weights = (labels[:, None] == np.arange(seeds.max() + 1)) * degrees[:, None]
        gradient = cost @ (weights / weights.sum(axis=0))
        gradient[labels >= 0] = np.inf
        node, label = np.unravel_index(gradient.argmin(), gradient.shape)
        labels[node] = label
    return labels
