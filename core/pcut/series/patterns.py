"""How much of a series looks like each of some hundred small patterns, wherever they occur.

These are the kernels of MiniRocket (Dempster, Schmidt and Webb 2021): nine evenly spaced steps, of
which three count 2 and the others -1. They wrap round the ends, so that a shift changes nothing.
"""

from itertools import combinations

import numpy as np

from pcut.compiled import vectorized

TAPS, N_SPACINGS, N_BIASES = 9, 5, 3
KERNELS = np.array(list(combinations(range(TAPS), 3)))


def _spacings(width: int) -> np.ndarray:
    return np.unique(np.geomspace(1, max((width - 1) / (TAPS - 1), 1), N_SPACINGS).astype(int))


def fitted_biases(rows: np.ndarray) -> np.ndarray:
    """For each spacing and kernel, some quantiles of its responses in these rows."""
    width, found = rows.shape[1], []
    for spacing in _spacings(width):
        padded = np.pad(rows, [(0, 0), (TAPS // 2 * spacing,) * 2], "wrap")
        taps = np.array([padded[:, at * spacing :][:, :width].ravel() for at in range(TAPS)])
        found.append(np.sort(3 * taps[KERNELS].sum(axis=1) - taps.sum(axis=0)))
    responses = np.array(found)
    # Multiples of the golden ratio spread the quantiles evenly.
    shares = np.arange(1, len(found) * len(KERNELS) * N_BIASES + 1) * (1 + 5**0.5) / 2 % 1
    places = (shares * responses.shape[2]).astype(int).reshape(len(found), -1, N_BIASES)
    return np.take_along_axis(responses, places, 2).astype(np.float32)


def pattern_shares(rows: np.ndarray, biases: np.ndarray) -> np.ndarray:
    """The share of each row's steps at which each kernel's response is above each of its biases."""
    width = rows.shape[1]
    biases = np.array(biases, np.float32).reshape(len(_spacings(width)), len(KERNELS), N_BIASES)
    found = np.empty((len(biases), len(rows), *biases.shape[1:]), np.float32)
    for at, spacing in enumerate(_spacings(width)):
        padded = np.pad(rows.astype(np.float32), [(0, 0), (TAPS // 2 * spacing,) * 2], "wrap")
        _count(padded, spacing, KERNELS, biases[at], found[at])
    return np.asarray(found.swapaxes(0, 1).reshape(len(rows), biases.size) / width)


@vectorized
def _count(
    padded: np.ndarray, spacing: int, kernels: np.ndarray, biases: np.ndarray, found: np.ndarray
) -> None:
    width = padded.shape[1] - (TAPS - 1) * spacing
    taps, sums = np.empty((TAPS, width), np.float32), np.empty(width, np.float32)
    responses = np.empty(width, np.float32)
    for row in range(len(padded)):
        sums[:] = 0
        for tap in range(TAPS):
            for step in range(width):
                taps[tap, step] = 3 * padded[row, tap * spacing + step]
                sums[step] += padded[row, tap * spacing + step]
        for kernel in range(len(kernels)):
            one, two = taps[kernels[kernel, 0]], taps[kernels[kernel, 1]]
            three = taps[kernels[kernel, 2]]
            for step in range(width):
                responses[step] = one[step] + two[step] + three[step] - sums[step]
            for at in range(biases.shape[1]):
                bias, above = biases[kernel, at], 0
                for step in range(width):
                    above += responses[step] > bias
                found[row, kernel, at] = above
