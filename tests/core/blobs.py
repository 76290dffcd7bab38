"""Generated tables, and a default job on them."""

import numpy as np

from pcut.options import Options
from pcut.pipeline.plan import make_plan
from pcut.run import run_plan


def blobs(sizes, n_features=2, apart=10.0, seed=0):
    """Unit Gaussians: the first at the origin, and each other `apart` from it along an axis."""
    truth = np.repeat(np.arange(len(sizes)), sizes)
    centers = np.zeros((len(sizes), n_features))
    for at in range(1, len(sizes)):
        lap, axis = divmod(at - 1, n_features)
        centers[at, axis] = apart * (-1) ** lap * (1 + lap // 2)
    return centers[truth] + np.random.default_rng(seed).normal(size=(len(truth), n_features)), truth


def run(rows, known=None, **settings):
    return run_plan(make_plan(np.asarray(rows, float), Options(**settings), known))


def cluster(rows, known=None, **settings):
    result = run(rows, known, **settings)
    return result.labels(result.select())
