"""Spectral clustering: k-means on the lowest eigenvectors of a graph's Laplacian."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from pcut.linalg.eigen import leading_eigenvectors
from pcut.linalg.kmeans import kmeans
from pcut.linalg.linear import normalized, pruned


@dataclass(frozen=True)
class Spectrum:
    """The lowest eigenvalues, and the eigenvectors as columns, with a few spare of both."""

    values: np.ndarray
    vectors: np.ndarray  # Of L u = γ D u for `ncut`, and of L for `rcut`.
    basis: np.ndarray  # The same made orthonormal: a warm start for a similar graph.


def spectrum(
    adjacency: sparse.csr_array,
    count: int,
    objective: Literal["ncut", "rcut"],
    random: np.random.Generator,
    *,
    start: Spectrum | None = None,
    tolerance: float = 1e-2,
) -> Spectrum:
    if objective == "ncut":
        matrix, degrees = normalized(adjacency)
        lone = np.diff(adjacency.indptr) == 0
        if lone.any():  # A node without edges is a component, with eigenvalue 0.
            matrix = (matrix + sparse.diags_array(lone.astype(float))).tocsr()
        scale, masses = 1.0, degrees
    else:
        degrees = adjacency.sum(axis=1)
        # I - L/scale has L's eigenvectors, and a spectrum within [-1, 1].
        scale, masses = float(degrees.max()) or 1.0, np.ones(len(degrees))
        matrix = (adjacency / scale + sparse.diags_array(1 - degrees / scale)).tocsr()
    values, basis = leading_eigenvectors(
        pruned(matrix), count, random, start=start.basis if start else None, tolerance=tolerance
    )
    vectors = basis / np.sqrt(masses)[:, None]
    # Dividing by a vanishing degree magnifies the solver's error: such nodes follow neighbours.
    faint = np.flatnonzero((masses < 1e-6 * masses.mean()) & ((basis**2).sum(axis=1) < 1e-6))
    if len(faint):
        steps = adjacency[faint] / masses[faint, None]
        vectors[faint] = 0
        for _ in range(3):
            vectors[faint] = steps @ vectors / np.maximum(1 - values, 0.1)
    return Spectrum(values * scale, vectors, basis)


def round_spectrum(found: Spectrum, n_clusters: int, random: np.random.Generator) -> np.ndarray:
    return kmeans(found.vectors[:, :n_clusters], n_clusters, random)
