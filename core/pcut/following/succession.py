"""Which of a model's clusters go on in a new table, which are new, and which split or merged.

A point keeps the cluster that the model gives it unless the data show a change, so that chance does
not renumber anything. The new table's own clusters only propose changes.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import connected_components

from pcut.following.novelty import novel_points, unclaimed_points
from pcut.following.tables import Tables, crossings, edges
from pcut.neighbors.search import nearest
from pcut.tuning import FollowingTuning


@dataclass
class Succession:
    """Numbers below `n_known` are the model's clusters, and later ones are added."""

    labels: np.ndarray  # (n_new,)
    n_known: int
    split_from: dict[int, int]  # For each part but the largest, which keeps the number.
    merged_into: dict[int, int]

    def add(self, members: np.ndarray) -> int:
        self.labels[members] = label = max(self.n_known, int(self.labels.max()) + 1)
        return label


def succession(
    tables: Tables,
    predicted: np.ndarray,
    confidence: np.ndarray,
    far: np.ndarray,
    own: np.ndarray,
    n_known: int,
    tuning: FollowingTuning,
) -> Succession:
    """The first three arrays are the model's answers for the new points, and `own` has their
    clusters as found without the model."""
    found = Succession(predicted.astype(np.int64), n_known, {}, {})
    novel = novel_points(tables, far, tuning) | unclaimed_points(tables, predicted, own, tuning)
    for group in _groups(tables, novel, own, tuning):
        origins = _origins(tables, group, np.where(novel, -1, predicted), own, tuning)
        if not origins:
            found.add(group)
        else:  # Known clusters have moved there.
            strays = group[~np.isin(predicted[group], origins)]
            found.labels[strays] = origins[0]
    _dissolve_remnants(tables, found, confidence, tuning)
    _merge(tables, found, own, tuning)
    for cluster in set(range(n_known)) - {*found.merged_into, *found.merged_into.values()}:
        _split(tables, found, cluster, own, tuning)
    return found


def _groups(
    tables: Tables, novel: np.ndarray, own: np.ndarray, tuning: FollowingTuning
) -> list[np.ndarray]:
    """The novel points that are linked, and are in one of the table's own clusters."""
    if not len(points := np.flatnonzero(novel)):
        return []
    linked = connected_components(edges(tables.new_to_new[0])[points][:, points])[1]
    parts = np.unique(np.c_[linked, own[points]], axis=0, return_inverse=True)[1].ravel()
    sizes = np.bincount(parts, tables.counts[points])
    is_large = sizes[parts] >= min(tuning.least_rows, sizes.max())
    if not is_large.all():
        closest = _closest(tables.new, points[~is_large], points[is_large])
        parts[~is_large] = parts[is_large][closest]
    return [points[parts == part] for part in np.unique(parts)]


def _origins(
    tables: Tables, group: np.ndarray, known: np.ndarray, own: np.ndarray, tuning: FollowingTuning
) -> list[int]:
    """The model's clusters that have left their place for this group's, the nearest first.

    `known` has each new point's cluster, or -1 if it is novel.
    """
    home, origins = np.bincount(own[group]).argmax(), []
    leads_home = own[tables.old_to_new[0][:, 0]] == home
    old_share = tables.by_cluster(tables.old_around_old)
    for cluster in np.unique(tables.old_labels[leads_home]):
        members, rest = tables.old_labels == cluster, known == cluster
        # Were its remaining rows spread as it was, they would be this common among its old points.
        odds = (1 - old_share[cluster]) / max(old_share[cluster], 0.01)
        has_moved = odds < tuning.moved_odds * rest.sum() / members.sum()
        is_empty = rest.sum() < max(tuning.least_rows, len(group) / 5)
        is_attached = (own[rest] == home).sum() >= max(rest.sum() / 4, 1)
        successors = np.union1d(group, np.flatnonzero(rest & (own == home)))
        gap = _gap(tables.old[members], tables.new[successors])
        if (
            ((has_moved and is_attached) or (is_empty and odds < 0.1))
            and leads_home[members].mean() >= 0.25
            and gap < tuning.most_drift
        ):
            origins.append((gap, int(cluster)))
    return [cluster for _, cluster in sorted(origins)]


def _gap(first: np.ndarray, second: np.ndarray) -> float:
    """The distance between two sets' means, over the sum of their deviations in that direction."""
    axis = first.mean(axis=0, dtype=float) - second.mean(axis=0, dtype=float)
    return float(axis @ axis / ((first @ axis).std() + (second @ axis).std() + 1e-300))


def _dissolve_remnants(
    tables: Tables, found: Succession, confidence: np.ndarray, tuning: FollowingTuning
) -> None:
    """A cluster that has gone still wins the vote of a few rows from its neighbours' rims."""
    expected = np.bincount(tables.old_labels) * len(tables.new) / len(tables.old)
    is_remnant = np.zeros(len(tables.new), bool)
    for cluster, count in enumerate(expected):
        members = found.labels == cluster
        if 0 < members.sum() < tuning.remnant_share * count:
            is_remnant[members] = np.median(confidence[members]) < tuning.remnant_confidence
    if is_remnant.any() and not is_remnant.all():
        others = np.flatnonzero(~is_remnant)
        closest = _closest(tables.new, np.flatnonzero(is_remnant), others)
        found.labels[is_remnant] = found.labels[others[closest]]


def _merge(tables: Tables, found: Succession, own: np.ndarray, tuning: FollowingTuning) -> None:
    """Two clusters that are now one of the table's own, and have far more edges between them."""
    count = max(found.n_known, int(found.labels.max()) + 1)
    before = crossings(tables.old_to_old[0], tables.old_labels, count)
    now = crossings(tables.new_to_new[0], found.labels, count)
    sizes = np.bincount(tables.old_labels, minlength=count)
    present = [at for at in np.argsort(-sizes, kind="stable") if sizes[at] and now[at].any()]
    homes = {at: np.bincount(own[found.labels == at]).argmax() for at in present}
    for larger, smaller in combinations(present, 2):
        if homes[larger] == homes[smaller] and smaller not in found.merged_into:
            # In both directions, since a cluster that has only shrunk has more edges out too.
            ways = (larger, smaller), (smaller, larger)
            if all(
                _far_more(now[a, b], now[a].sum(), before[a, b], before[a].sum(), tuning)
                for a, b in ways
            ):
                found.merged_into[int(smaller)] = found.merged_into.get(larger, int(larger))
    for smaller, larger in found.merged_into.items():
        found.labels[found.labels == smaller] = larger


def _split(
    tables: Tables, found: Succession, cluster: int, own: np.ndarray, tuning: FollowingTuning
) -> None:
    """A cluster whose parts have far fewer edges between them than the same parts had before."""
    members, old = np.flatnonzero(found.labels == cluster), tables.old_labels == cluster
    sizes = np.bincount(own[members])
    parts = [at for at in np.argsort(-sizes, kind="stable") if sizes[at] >= tuning.least_rows]
    if len(parts) < 2 or not old.any():
        return
    rest = int(own.max()) + 1  # It stands for all other clusters.
    new_parts, old_parts = np.full(len(own), rest), np.full(len(old), rest)
    new_parts[members] = own[members]
    old_parts[old] = own[members[nearest(tables.old[old], tables.new[members], 1)[0][:, 0]]]
    before = crossings(tables.old_to_old[0], old_parts, rest + 1)[:rest, :rest]
    now = crossings(tables.new_to_new[0], new_parts, rest + 1)[:rest, :rest]
    for part in parts[1:]:
        out_before, out_now = (one[part].sum() - one[part, part] for one in (before, now))
        if _far_more(out_before, before[part].sum(), out_now, now[part].sum(), tuning):
            found.split_from[found.add(members[own[members] == part])] = cluster


def _far_more(
    count: int, total: int, other: int, other_total: int, tuning: FollowingTuning
) -> bool:
    """Whether `count` of `total` edges is a far larger share than the other, on enough edges."""
    expected = count / max(total, 1) * other_total
    return bool(min(count, expected) >= tuning.least_edges and expected > tuning.edge_ratio * other)


def _closest(points: np.ndarray, some: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each of `some`, the place in `others` of the nearest."""
    return nearest(points[some], points[others], 1)[0][:, 0]
