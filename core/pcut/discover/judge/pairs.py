"""The chance that two rows are of one class, given their atoms, if the table has groups at all."""

import numpy as np
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import cdist, squareform
from scipy.special import expit, softmax

from pcut.discover.atoms import Atoms
from pcut.discover.judge.network import Measures, Network, stacked
from pcut.discover.judge.table import kinds

MOST_COMPARED, PAIRS_AT_ONCE = 600, 8192
SHARPNESS = 20  # Where the best proposals count most, each counts exp(this × its agreement).


def chances_of(atoms: Atoms, network: Network) -> np.ndarray:
    chances = np.zeros(atoms.links.shape, np.float32)
    for some in _blocks(atoms):
        pairs, singles = pair_measures(atoms, some), atom_measures(atoms, some)
        firsts, seconds = np.triu_indices(len(some))
        for start in range(0, len(firsts), PAIRS_AT_ONCE):
            first, second = (at[start : start + PAIRS_AT_ONCE] for at in (firsts, seconds))
            found = expit(network(stacked(of_pairs(pairs, singles, first, second)))[:, 0])
            chances[some[first], some[second]] = chances[some[second], some[first]] = found
    return chances


def _blocks(atoms: Atoms) -> list[np.ndarray]:
    """Thousands of atoms are compared only within blocks, which keep communities together."""
    owners = zip(atoms.tables, atoms.ensemble.families, strict=True)
    tables = [table for table, family in owners if family == "louvain"] or atoms.micro_tables
    keys = np.array([table.argmax(axis=1) for table in tables])
    order, blocks = np.lexsort(keys[::-1]), []
    while len(order) > MOST_COMPARED:
        breaks = np.cumsum(np.diff(keys[:, order[:MOST_COMPARED]]) != 0, axis=0).astype(bool)
        end = MOST_COMPARED - 1 - breaks.sum(axis=0)[: MOST_COMPARED // 4 : -1].argmax()
        blocks.append(order[:end])
        order = order[end:]
    return [*blocks, order]


def of_pairs(pairs: Measures, singles: Measures, first: np.ndarray, second: np.ndarray) -> Measures:
    places = first * len(next(iter(pairs.values()))) + second
    found = {name: values.take(places) for name, values in pairs.items()}
    for name, values in singles.items():
        found[f"{name}, lesser"] = np.minimum(values[first], values[second])
        found[f"{name}, greater"] = np.maximum(values[first], values[second])
    return found


def pair_measures(atoms: Atoms, some: np.ndarray) -> Measures:
    """Each is a square matrix."""
    return _by_proposals(atoms, some) | _by_graph(atoms, some) | _by_distance(atoms, some)


def atom_measures(atoms: Atoms, some: np.ndarray) -> Measures:
    found = {
        "size: nodes": np.log(atoms.n_nodes),
        "size: share": np.log(atoms.rows / atoms.rows.sum()),
        "size: rows a node": np.log(atoms.rows / atoms.n_nodes / atoms.geometry.weights.mean()),
        "density: rank": atoms.mean(atoms.geometry.neighborhood.ranks),
        "density: sparseness": atoms.mean(atoms.sparseness),
        "graph: closed": atoms.links.diagonal() / atoms.volumes,
        "distance: from centre": np.log1p(np.linalg.norm(atoms.centers, axis=1)),
    }
    return {name: values[some] for name, values in found.items()}


def _by_proposals(atoms: Atoms, some: np.ndarray) -> Measures:
    """How often the proposals keep a row of each atom together, with several weightings."""

    def together(tables: list[np.ndarray]) -> np.ndarray:
        shares = ((table[some] / atoms.rows[some, None]).astype(np.float32) for table in tables)
        return np.array([one @ one.T for one in shares])

    ensemble, votes = atoms.ensemble, {}
    agreement, cleanness = SHARPNESS * ensemble.agreement, -3 * np.log(ensemble.conductance + 1e-3)
    for name, is_member in kinds(atoms).items():
        scores = {"all": 0 * agreement, "best": agreement, "cleanest": cleanness}
        for how, score in scores.items():
            shares = softmax(np.where(is_member, score, -1e9)) * is_member
            votes[f"proposals: {how} {name}"] = shares
    for fineness in range(3):
        scores = agreement + fineness * SHARPNESS * ensemble.modularity
        votes[f"proposals: best at fineness {fineness}"] = softmax(scores)
    pooled = np.tensordot(np.array(list(votes.values()), np.float32), together(atoms.tables), 1)
    return dict(zip(votes, pooled, strict=True)) | {
        "proposals: micro-clusters": together(atoms.micro_tables).mean(axis=0),
        "size: one atom": np.eye(len(some)),
    }


def _by_graph(atoms: Atoms, some: np.ndarray) -> Measures:
    links, volumes = atoms.links[np.ix_(some, some)], atoms.volumes[some]
    leaks = -np.log(links / np.minimum.outer(volumes, volumes) + 1e-4)
    found = {"graph: conductance": leaks, "graph: best path": _cophenetic(leaks, "single")}
    walk = (links / volumes[:, None] + np.eye(len(some))) / 2
    for power in range(1, 10):
        walk = walk @ walk
        walk[walk < 1e-12] = 0  # Denormal numbers are slow.
        if power % 2:
            overlap = (walk / volumes) @ walk.T + 1e-100
            found[f"graph: walk of {2**power}"] = overlap / np.sqrt(
                np.outer(*[overlap.diagonal()] * 2)
            )

    # The density at the saddle of the best path between two atoms, against the lower peak's.
    edges, sparseness = atoms.edges, atoms.sparseness
    saddles, peaks = np.full(atoms.links.size, sparseness.max() + 1), np.full(len(atoms.rows), 99.0)
    places = atoms.labels[edges.row] * len(peaks) + atoms.labels[edges.col]
    np.minimum.at(saddles, places, np.maximum(sparseness[edges.row], sparseness[edges.col]))
    np.minimum.at(peaks, atoms.labels, sparseness)
    ridges = _cophenetic(saddles.reshape(len(peaks), -1)[np.ix_(some, some)], "single")
    depths = np.maximum(ridges - np.maximum.outer(peaks[some], peaks[some]), 0)
    return found | {"density: saddle": np.log1p(depths * atoms.geometry.dimension)}


def _by_distance(atoms: Atoms, some: np.ndarray) -> Measures:
    centers, components = atoms.centers[some], atoms.geometry.components
    offsets = components - atoms.centers[atoms.labels]
    radii = np.sqrt(atoms.mean(np.einsum("ij,ij->i", offsets, offsets))[some] + 1e-6)
    whitened, plain = atoms.mean(atoms.whitened)[some], cdist(centers, centers)
    lengths = np.linalg.norm(centers, axis=1) + 1e-9
    found = {
        "distance: plain": np.log1p(plain),
        "distance: in radii": np.log1p(plain / np.add.outer(radii, radii)),
        "distance: whitened": np.log1p(cdist(whitened, whitened)),
        "distance: angle": 1 - centers @ centers.T / np.outer(lengths, lengths),
    }
    for name, distances in list(found.items()):
        found[f"{name}, best path"] = _cophenetic(distances, "single")
        found[f"{name}, average link"] = _cophenetic(distances, "average")
        # The share of all rows that are nearer to one of the two than they are to each other.
        order = np.argsort(distances, axis=1)
        nearer = np.take_along_axis(
            np.cumsum(atoms.rows[some][order], axis=1), order.argsort(axis=1), 1
        )
        found[f"{name}, rank"] = np.log(np.maximum(nearer, nearer.T) / atoms.rows.sum())
    return found


def _cophenetic(distances: np.ndarray, method: str) -> np.ndarray:
    """The height at which two atoms meet in a tree of these distances."""
    if len(distances) < 2:
        return distances
    least = distances.min()
    heights = cophenet(linkage(squareform(distances - least, checks=False), method))
    return np.asarray(squareform(heights) + least)
