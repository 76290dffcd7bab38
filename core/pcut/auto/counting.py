"""Choose the number of clusters from the baseline's spectrum."""

import numpy as np
from scipy import linalg, sparse

from pcut.auto.components import principal_components
from pcut.auto.rounding import by_unit_rows
from pcut.errors import Notice, SolveError
from pcut.graphs.cuts import cluster_cuts, links
from pcut.graphs.edges import Neighborhood
from pcut.job.problem import least_fraction
from pcut.options import Options
from pcut.solvers.linear import multiply
from pcut.solvers.spectral import spectrum

MOST_CLUSTERS = 30
REPORTED = 5
# Jumps among eigenvalues as small as this do not count.
NEXT_TO_NOTHING = 1e-4
# Halving long clusters gives a jump too. But a cut along a valley has a conductance near its
# eigenvalue, and a cut across a band has many times that. This power of it discounts the jump.
BLUR_POWER = 0.3
# The eigenvalues of one long, even band rise by a factor of up to 4, with no clusters in it.
SURE_JUMP = 4.5
# In one blob, no function on the graph is much smoother than a straight coordinate. Where there
# are clusters, a step between them is. Gaussians reach about 1.4.
STEP_ADVANTAGE = 1.65
# Chance alone makes clumps among few nodes. At this many, twice the evidence is asked for.
FEW_NODES = 40


def count_clusters(
    baseline: sparse.csr_array, neighborhood: Neighborhood, weights: np.ndarray, options: Options
) -> tuple[dict[int, float], np.ndarray, list[Notice]]:
    """Score each K by the jump from the K-th eigenvalue to the next: K groups give K low ones.

    Answers with the scores, and the nodes' labels at the best K.
    """
    random = np.random.default_rng(options.seed)
    n_rows, n_nodes = round(weights.sum()), neighborhood.n_nodes
    partitions = {1: np.zeros(n_nodes, np.int32)}
    most = min(MOST_CLUSTERS, max(2, n_rows // 8), max(4, n_nodes // 4), n_nodes - 1)
    if fraction := options.min_cluster_fraction:
        most = min(most, int(1 / fraction))
    if most < 2:
        return {1: 1.0}, partitions[1], []
    try:
        found = spectrum(baseline, most + 1, "ncut", random, tolerance=0.1)
    except SolveError as error:
        detail = f"The number of clusters could not be chosen ({error}), so 1 was made."
        return {1: 0.0}, partitions[1], [Notice("count_not_chosen", detail)]

    values = found.values[: most + 1] + NEXT_TO_NOTHING
    scores: dict[int, float] = {}
    for at in np.argsort(-values[2:] / values[1:-1], kind="stable").tolist():
        n_clusters = at + 2
        labels = by_unit_rows(found, n_clusters, random, starts=1)
        # A handful of outliers has a low eigenvalue too, but is not a cluster.
        least = least_fraction(options, n_rows, n_clusters) * n_rows
        if np.bincount(labels, weights, n_clusters).min() >= max(least, 1e-9):
            partitions[n_clusters] = labels
            between = links(baseline, labels, n_clusters)
            worst = (cluster_cuts(between) / np.maximum(between.sum(axis=1), 1e-300)).max()
            blur = max(1.0, (worst + NEXT_TO_NOTHING) / values[at + 1])
            scores[n_clusters] = values[at + 2] / values[at + 1] / blur**BLUR_POWER
        if len(scores) == REPORTED:
            break
    advantage = _straight_roughness(baseline, neighborhood.load_points()) / (found.values[1] + 1e-9)
    best = max(scores.values(), default=1.0)
    caution = 1 + (FEW_NODES / n_nodes) ** 2
    scores[1] = min(SURE_JUMP * caution, best * STEP_ADVANTAGE * caution / max(advantage, 1.0))
    return scores, partitions[max(scores, key=scores.__getitem__)], []


def _straight_roughness(adjacency: sparse.csr_array, points: np.ndarray) -> float:
    """The least Rayleigh quotient of the Laplacian among linear functions of the columns."""
    degrees = adjacency.sum(axis=1)
    components = principal_components(points)
    components -= degrees @ components / degrees.sum()
    mass = components.T @ (components * degrees[:, None])
    mass += (1e-9 * mass.max() + 1e-300) * np.eye(len(mass))
    return float(linalg.eigvalsh(mass - components.T @ multiply(adjacency, components), mass)[0])
