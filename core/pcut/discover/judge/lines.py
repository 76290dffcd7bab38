"""The measures of a group that go through its nodes: valleys along a line, and gaps at its rim."""

import math

import numpy as np

from pcut.compiled import compiled, vectorized
from pcut.discover.atoms import Atoms
from pcut.discover.judge.network import Measures
from pcut.hierarchy.spans import Spans

MOST_PLACED = 1500  # Of either side's nodes.
BINS = 16  # Between the two means. There are half as many again beyond each.
LINE = ("distance", "own distance", "overlap", "depth", "errors", "wide errors", "step")
RIM = ("neighbours within", "gap", "least gap", "density beyond")


def line_measures(atoms: Atoms, spans: Spans, others: np.ndarray, name: str) -> Measures:
    """Along Fisher's line, from each group to the other nodes of a group that holds it."""
    order, starts, ends = _in_order(atoms, spans)
    points, weights = atoms.whitened[order], atoms.geometry.weights[order]
    sums, rows = (
        np.pad(np.cumsum(points * weights[:, None], axis=0), ((1, 0), (0, 0))),
        spans.totals(atoms.rows),
    )
    totals = sums[ends] - sums[starts]
    lines = (totals[others] - totals) / np.maximum(rows[others] - rows, 1e-9)[:, None]
    lines -= totals / rows[:, None]
    steps = np.abs(atoms.geometry.step_axes @ atoms.whitening @ lines.T).max(axis=0, initial=0)
    found = np.zeros((len(starts), len(LINE)))
    _valleys(
        points, weights, np.c_[starts, ends, starts[others], ends[others]], lines, steps, found
    )
    return {f"valley: {one} from {name}": at for one, at in zip(LINE, found.T, strict=True)}


def rim_measures(atoms: Atoms, spans: Spans) -> Measures:
    """From each node's nearest neighbour outside the group."""
    (order, starts, ends), lists = _in_order(atoms, spans), atoms.geometry.neighborhood
    distances = lists.distances[order].astype(float)
    logs = np.log(distances / (np.median(distances[:, 0]) + 1e-300) + 1e-3)
    found, places = np.zeros((len(starts), len(RIM))), np.argsort(order)[lists.indices[order]]
    _rims(places, logs, atoms.sparseness[order], starts, ends, found)
    return {f"rim: {one}": at for one, at in zip(RIM, np.arcsinh(3 * found.T), strict=True)}


def _in_order(atoms: Atoms, spans: Spans) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes in the tree's order, and where each group starts and ends among them."""
    bounds = np.append(0, atoms.n_nodes[spans.order].cumsum())
    order = np.argsort(spans.starts[atoms.labels], kind="stable")
    return order, bounds[spans.starts], bounds[spans.ends]


@vectorized
def _valleys(
    points: np.ndarray,
    weights: np.ndarray,
    bounds: np.ndarray,
    lines: np.ndarray,
    steps: np.ndarray,
    found: np.ndarray,
) -> None:
    places, masses = np.empty(2 * MOST_PLACED), np.empty(2 * MOST_PLACED)
    for group in range(len(bounds) - 1):
        start, end, low, high = bounds[group]
        moments, count, n_own = np.zeros((2, 3)), 0, 0
        for side in range(2):
            size = high - low - (end - start) if side else end - start
            stride, n_own = -(-size // MOST_PLACED), count
            for at in range(0, size, stride):
                node = low + at + (end - start) * (low + at >= start) if side else start + at
                # A gap that one step of a discrete column makes is evenly filled.
                place = steps[group] * (node * 0.6180339887 % 1 - 0.5)
                for axis in range(points.shape[1]):
                    place += points[node, axis] * lines[group, axis]
                places[count], masses[count] = place, weights[node] * stride
                for power in range(3):
                    moments[side, power] += masses[count] * place**power
                count += 1
        origin = moments[0, 1] / moments[0, 0]
        length = max(moments[1, 1] / moments[1, 0] - origin, 1e-12)
        own = math.sqrt(max(moments[0, 2] / moments[0, 0] - origin**2, 0)) / length
        other = math.sqrt(max(moments[1, 2] / moments[1, 0] - (origin + length) ** 2, 0)) / length
        rows, nodes, overlap = np.zeros(2 * BINS + 2), np.zeros(2 * BINS + 2), 0.0
        for at in range(count):
            place = (places[at] - origin) / length
            overlap += masses[at] * (at >= n_own and place < own)
            if -0.5 < place < 1.5:
                rows[int((place + 0.5) * BINS) + 1] += masses[at]
                nodes[int((place + 0.5) * BINS) + 1] += 1
        for at in range(1, 2 * BINS + 2):
            rows[at] += rows[at - 1]
            nodes[at] += nodes[at - 1]
        depth, errors = _dip(rows, nodes, min(max(1, round(1.5 * min(own, other) * BINS)), 5))
        found[group, 0], found[group, 1] = -math.log(other + 0.01), -math.log(own + 0.01)
        found[group, 2] = math.log(overlap / moments[0, 0] + 0.01)
        found[group, 3], found[group, 4] = depth, errors
        found[group, 5], found[group, 6] = _dip(rows, nodes, 7)[1], min(steps[group] / length, 2)


@compiled
def _dip(rows: np.ndarray, nodes: np.ndarray, width: int) -> tuple[float, float]:
    """Of the deepest window of so many bins, below the lower of the peaks on its two sides: the
    logarithm of their ratio, and the standard errors between them. The counts are running sums."""
    depth, errors = 1.0, -1.0
    for low in range(BINS // 2, 3 * BINS // 2 - width + 1):
        before, after = 0, low + width
        for at in range(2 * BINS + 1 - width):
            peak = before if at < low else after
            if (
                abs(at - low) >= (width + 1) // 2
                and rows[at + width] - rows[at] > rows[peak + width] - rows[peak]
            ):
                before, after = (at, after) if at < low else (before, at)
        is_before = rows[before + width] - rows[before] < rows[after + width] - rows[after]
        peak = before if is_before else after
        count = nodes[peak + width] - nodes[peak]
        share = (rows[low + width] - rows[low]) / (rows[peak + width] - rows[peak] + 1e-9)
        # The root of a Poisson count has a standard error of a half.
        deep = math.sqrt(2 * count) * (1 - math.sqrt(min(share, 4)))
        if deep > errors:
            depth, errors = (share * count + 0.5) / (count + 0.5), deep
    return math.log(depth), math.asinh(errors / 2)


@compiled
def _rims(
    places: np.ndarray,
    logs: np.ndarray,
    sparseness: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    found: np.ndarray,
) -> None:
    depth = places.shape[1]
    for group in range(len(starts) - 1):
        start, end = starts[group], ends[group]
        least, usual, beyond, n_beyond = np.inf, 0.0, 0.0, 1e-9
        for node in range(start, end):
            at = 0
            while at < depth - 1 and start <= places[node, at] < end:
                at += 1
            found[group, 0] += min(at, 8) / min(8, max(end - start - 1, 1)) / (end - start)
            found[group, 1] += (logs[node, at] - logs[node, 0]) / (end - start)
            usual += logs[node, min(1, depth - 1)] / (end - start)
            if not start <= places[node, at] < end:
                least, n_beyond = min(least, logs[node, at]), n_beyond + 1
                beyond += sparseness[places[node, at]] - sparseness[node]
        found[group, 2], found[group, 3] = min(least - usual, 3), beyond / n_beyond
