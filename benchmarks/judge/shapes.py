"""Generated shapes with known groups: moons, rings, spirals and the like."""

import numpy as np
from sklearn.datasets import make_circles, make_moons

from benchmarks.discovery_sets import Labelled, generated

SHAPES = ("moons", "circles", "spirals", "links", "waves", "touching", "blobs", "boxes", "target")


def shape(seed: int) -> Labelled:
    """In two or three columns."""
    random, kind = np.random.default_rng([2, seed]), SHAPES[seed % len(SHAPES)]
    n_rows = int(np.exp(random.uniform(5.5, 7.8)))
    truth, along = random.integers(0, 2, n_rows), random.random(n_rows)
    ring = np.c_[np.cos(2 * np.pi * along), np.sin(2 * np.pi * along)]
    noise = random.normal(size=(n_rows, 2))
    if kind == "moons":
        sizes = n_rows * 2 // 3, n_rows // 3
        return generated(*make_moons(sizes, noise=random.uniform(0.04, 0.11), random_state=seed))
    if kind == "circles":
        width = random.uniform(0.03, 0.07)
        return generated(*make_circles(n_rows, noise=width, factor=0.45, random_state=seed))
    if kind == "spirals":
        count, radii = random.integers(2, 4), np.sqrt(0.08 + 0.92 * along)
        truth = random.integers(0, count, n_rows)
        angles = radii * random.uniform(4, 7) + truth * 2 * np.pi / count
        rows = radii[:, None] * np.c_[np.cos(angles), np.sin(angles)] + 0.015 * noise
    elif kind == "links":
        flat, upright = np.c_[ring, 0 * along], np.c_[1 + ring[:, 0], 0 * along, ring[:, 1]]
        rows = np.where(truth[:, None], flat, upright)
        rows += random.normal(0, random.uniform(0.04, 0.12), rows.shape)
    elif kind == "waves":
        truth = random.integers(0, 3, n_rows)
        rows = np.c_[10 * along, truth * random.uniform(1.5, 2.5) + np.sin(6 * along)] + 0.2 * noise
    elif kind == "boxes":
        truth = random.choice(3, n_rows, p=[0.6, 0.25, 0.15])
        sides, corners = np.array([[[4, 2], [1, 3], [1.5, 1]], [[0, 0], [4.5, 0], [1, 2.6]]])
        rows = random.random((n_rows, 2)) * sides[truth] + corners[truth]
    elif kind == "target":
        truth = (random.random(n_rows) < 0.3).astype(int)
        rows = np.where(truth[:, None], 0.15 * noise, ring + 0.07 * noise)
    else:
        return _blobs(random, n_rows, *((3.8, 0.12) if kind == "touching" else (5.5, 0.3)))
    return generated(rows, truth)


def _blobs(random: np.random.Generator, n_rows: int, apart: float, skew: float) -> Labelled:
    count, centers = random.integers(2, 14), []
    while len(centers) < count:
        center = random.random(2) * np.sqrt(count) * 6.5
        if all(np.linalg.norm(center - other) > apart for other in centers):
            centers.append(center)
    truth = random.choice(count, max(n_rows, 70 * count), p=random.dirichlet([8] * count))
    shears = np.eye(2) + random.normal(0, skew, (count, 2, 2))
    offsets = np.einsum("nij,nj->ni", shears[truth], random.normal(size=(len(truth), 2)))
    return generated(np.array(centers)[truth] + offsets, truth)
