"""Look again inside each cluster, for a rare group that hides beside it.

Such a group has too few rows to show a deep valley. But it reaches further out of its host than the
host's other parts do. Those parts are the search's other tries, so the tries set their own bar.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pcut.cluster.crossing import valley_between
from pcut.cluster.geometry import Geometry
from pcut.cluster.host import LEAST_HOST, LEAST_PART, TAIL, Host
from pcut.cluster.strays import SPARSER
from pcut.graph.partitions import members_of, memberships, renumbered

# A hidden group has so many nodes. It may have more if that is under this share of all.
LEAST_NODES, MOST_NODES, MOST_SHARE = 10, 60, 0.06
MOST_CLUSTERINGS, LEAST_TRIES, GROWING_STEPS, MOST_GROWTH = 3, 3, 4, 3
# Two tries are of the same group if one has this share of its nodes in the other.
OVERLAP = 0.25
# A try is followed up if it has this share of the prominence needed, before it is completed.
PROMISING = 0.5


class Find(NamedTuple):
    lead: float  # How many times as far it reaches as its rivals.
    looseness: float  # Its spacing, as a multiple of its host's.
    nodes: np.ndarray


def with_hidden_groups(
    geometry: Geometry, labels: np.ndarray, micro_clusterings: list[np.ndarray]
) -> np.ndarray:
    if geometry.is_thin:  # A shape is not round in any metric.
        return labels
    seeds = [memberships(micro).T for micro in micro_clusterings[:MOST_CLUSTERINGS]]
    tries = _grown(geometry, sparse.vstack(seeds, format="csr"))
    homes = (tries @ memberships(labels)).toarray().argmax(axis=1)
    finds: list[Find] = []
    for home, nodes in enumerate(members_of(labels)):
        if len(nodes) >= LEAST_HOST * LEAST_NODES:
            finds += _finds(Host(geometry, nodes), tries[np.flatnonzero(homes == home)], labels)
    found = labels.copy()
    for find in sorted(finds, key=lambda find: -len(find.nodes)):  # The whole before its parts.
        is_free = found[find.nodes] == labels[find.nodes]
        if is_free.mean() > 1 - OVERLAP and _stands(geometry, find):
            found[find.nodes[is_free]] = found.max() + 1
    return renumbered(found)


def _grown(geometry: Geometry, seeds: sparse.csr_array) -> sparse.csr_array:
    """Each set becomes the nodes with a good share of their edges' weight in it, again and again.

    One that runs away or withers stays as it was.
    """
    adjacency, sets = geometry.adjacency, seeds
    shares = adjacency @ sparse.diags_array(1 / np.maximum(adjacency.sum(axis=1), 1e-300))
    for _ in range(GROWING_STEPS):
        sets = sets @ shares
        sets.data[:] = sets.data > geometry.tuning.hidden.joining_share
        sets.eliminate_zeros()
    before, after = np.diff(seeds.indptr), np.diff(sets.indptr)
    is_kept = (after >= LEAST_PART) & (after <= MOST_GROWTH * before)
    return sparse.vstack([seeds, sets], format="csr")[np.arange(len(after)) + len(after) * is_kept]


def _finds(host: Host, tries: sparse.csr_array, labels: np.ndarray) -> Iterator[Find]:
    """The tries, and the host's tails, that stand out among the other tries."""
    tuning, inside, sizes = host.geometry.tuning.hidden, tries[:, host.nodes], np.bincount(labels)
    if len(fitting := host.fitting(inside)) < LEAST_TRIES:
        return
    parts = sparse.vstack([inside[fitting], host.tails()], format="csr", dtype=float)
    directions, _, reaches = host.lines(parts)
    n_nodes, is_try = np.diff(parts.indptr), np.arange(len(reaches)) < len(fitting)
    promise = _excess(reaches, reaches[is_try]) * np.sqrt(n_nodes)
    spacings, most = host.geometry.spacings, max(MOST_NODES, MOST_SHARE * len(labels))
    usual_spacing = max(np.median(spacings[host.nodes]), 1e-30)
    for at in np.flatnonzero((reaches > TAIL) & (promise > PROMISING * tuning.prominence)):
        places, own = host.offsets @ directions[at], _row(parts, at)
        is_in = places > np.sort(places[own])[len(own) // 4]
        is_in[own] = True
        nodes, is_rival = host.nodes[is_in], parts @ is_in < OVERLAP * n_nodes
        if len(nodes) > 2 * len(own) or np.count_nonzero(is_rival & is_try) < LEAST_TRIES:
            continue
        if is_try[at]:  # It may span several hosts, but takes nothing from a small group.
            nodes = np.union1d(nodes, _row(tries, fitting[at]))
            nodes = nodes[sizes[labels[nodes]] > 2 * len(nodes)]
        prominence = float(_excess(reaches[at], reaches[is_rival & is_try]) * np.sqrt(len(nodes)))
        lead = float(reaches[at] / max(np.sort(reaches[is_rival])[-LEAST_TRIES], 1))
        # Where nothing shows that the table has groups at all, heavy tails may be all there is.
        has_lead = len(sizes) > 1 or lead > tuning.lone_lead
        if has_lead and prominence > tuning.prominence and LEAST_NODES <= len(nodes) <= most:
            yield Find(lead, np.median(spacings[nodes]) / usual_spacing, nodes)


def _excess(reaches: np.ndarray, others: np.ndarray) -> np.ndarray:
    usual, high = np.quantile(others, [0.5, 0.9])
    return np.asarray((reaches - usual) / (high - usual + 0.05))


def _stands(geometry: Geometry, find: Find) -> bool:
    """Whether it holds together in the graph, and lies apart on a line that it did not draw."""
    tuning, nodes, n_nodes = geometry.tuning.hidden, find.nodes, len(geometry.weights)
    edges = geometry.adjacency[nodes]
    leak = edges.data[~np.isin(edges.indices, nodes)].sum()
    # Outliers on one side of a cluster link to each other too, but lie far apart.
    is_close = leak < tuning.conductance * edges.sum() and find.looseness < SPARSER / 2
    is_loose = len(nodes) >= tuning.loose_nodes and find.lead > tuning.loose_lead
    if not (is_close or is_loose) or find.looseness > SPARSER:
        return False
    valley = valley_between(geometry, nodes, np.delete(np.arange(n_nodes), nodes))
    # The far end of a long host passes for a few nodes, but many can show that they are more.
    needed = np.interp(len(nodes), tuning.telling_nodes, tuning.deviations)
    return valley is not None and bool(valley.deviations_apart() > needed)


def _row(sets: sparse.csr_array, at: np.integer) -> np.ndarray:
    return sets.indices[sets.indptr[at] : sets.indptr[at + 1]]
