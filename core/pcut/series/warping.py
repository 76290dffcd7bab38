"""Dynamic time warping (Sakoe and Chiba 1978), from many series to a few landmarks."""

import numpy as np

from pcut.compiled import compiled


def warped_distances(rows: np.ndarray, landmarks: np.ndarray) -> np.ndarray:
    """The least sum of squares over all alignments."""
    if rows.shape[1] != landmarks.shape[1]:
        raise ValueError("The series and the landmarks differ in length.")
    found = np.empty((len(rows), len(landmarks)), np.float32)
    ones, others = (np.ascontiguousarray(at, np.float32) for at in (rows, landmarks.T))
    _warp(ones, others, found)
    return found


@compiled
def _warp(rows: np.ndarray, landmarks: np.ndarray, found: np.ndarray) -> None:
    """The innermost loop is over the landmarks, so that it takes several at once."""
    width, count = landmarks.shape
    before, now = np.empty((width + 1, count), np.float32), np.empty((width + 1, count), np.float32)
    for row in range(len(rows)):
        before[:], before[0] = np.inf, 0
        for step in range(width):
            value, now[0] = rows[row, step], np.inf
            for other in range(width):
                theirs, both, own = landmarks[other], before[other], before[other + 1]
                last, costs = now[other], now[other + 1]
                for at in range(count):
                    least = both[at] if both[at] < own[at] else own[at]
                    least = last[at] if last[at] < least else least
                    costs[at] = least + (value - theirs[at]) * (value - theirs[at])
            before, now = now, before
        found[row] = before[width]
