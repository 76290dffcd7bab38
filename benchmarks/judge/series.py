"""Generated series for the judge: a few shapes or only one, under what usually hides them."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from benchmarks.discovery_sets import Labelled, generated


def series(
    random: np.random.Generator, n_rows: int = 0, n_steps: int = 0, n_shapes: int = 0
) -> Labelled:
    n_rows, n_steps = n_rows or random.integers(80, 600), n_steps or random.integers(20, 160)
    n_shapes = n_shapes or random.choice([1, 1, 1, 1, 2, 3, 4, 6])
    truth = random.choice(n_shapes, n_rows, p=random.dirichlet([6] * n_shapes))
    shapes = gaussian_filter1d(random.normal(size=(n_shapes, 600)), random.uniform(10, 50))
    shapes /= shapes[:, 200:400].std(axis=1, keepdims=True)

    def some(most: float) -> np.ndarray:
        """For each row, how much it has of a nuisance that half of the tables lack."""
        return random.normal(0, random.choice([0, random.uniform(0, most)]), (n_rows, 1))

    times = np.linspace(-1, 1, n_steps)
    places = (300 + some(15) + 100 * times * np.exp(some(0.1))).clip(0, 599).astype(int)
    noise = gaussian_filter1d(random.normal(size=places.shape), random.choice([0.1, 1, 3]))
    rows = shapes[truth[:, None], places] + random.uniform(0.05, 0.5) * noise / noise.std()
    rows = rows * np.exp(some(0.7)) + some(3) + some(0.7) * times
    return generated(rows, np.unique(truth, return_inverse=True)[1])
