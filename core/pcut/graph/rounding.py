"""Several ways from one spectrum to a partition. Each fails on different data."""

import numpy as np

from pcut.graph.spectral import Spectrum
from pcut.linalg.kmeans import kmeans

# Eigenvectors beyond the K-th: clumps and outliers may have used up some of the first K.
SPARE_VECTORS = 3
STARTS = 3
# An edge that only one end asked for mostly leads from a sparse place into a dense one.
ONE_WAY_WEIGHT = 0.05
# Rounding needs the eigenvectors' span far less exactly than their values would suggest.
TOLERANCE = 0.2


def unit_rows(vectors: np.ndarray) -> np.ndarray:
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    return vectors / np.maximum(lengths, 1e-300)[:, None]


def by_scaled_rows(found: Spectrum, n_clusters: int, random: np.random.Generator) -> np.ndarray:
    """A small cluster's rows are long, so this rounding is the one that finds the very small."""
    return kmeans(found.vectors[:, :n_clusters], n_clusters, random, STARTS)


def by_unit_rows(
    found: Spectrum, n_clusters: int, random: np.random.Generator, starts: int = STARTS
) -> np.ndarray:
    return kmeans(unit_rows(found.vectors[:, :n_clusters]), n_clusters, random, starts)


def by_diffusion(found: Spectrum, n_clusters: int, random: np.random.Generator) -> np.ndarray:
    return kmeans(diffusion_map(found, n_clusters), n_clusters, random, STARTS)


def diffusion_map(found: Spectrum, n_clusters: int) -> np.ndarray:
    """Fade the eigenvectors by their eigenvalues, instead of stopping dead after the K-th."""
    values = found.values[: n_clusters + SPARE_VECTORS + 1]
    fading = np.exp(-values / (values[min(n_clusters, len(values) - 1)] + 1e-9))
    return unit_rows(found.vectors[:, : len(values)] * fading)
