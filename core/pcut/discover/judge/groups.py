"""What the judge measures of each group in a tree of atoms, to tell whether it is a class."""

import numpy as np

from pcut.discover.atoms import Atoms
from pcut.discover.judge.lines import line_measures, rim_measures
from pcut.discover.judge.network import Measures, Network, logit, stacked
from pcut.discover.judge.table import FAMILIES
from pcut.hierarchy.spans import Spans

BRIEF = tuple(
    f"table: {name}"
    for name in ("nodes", "rows a node", "dimension", "columns", "discrete columns")
)
ANCESTOR_RATIO = 6  # A group is also compared with its first ancestor of so many times its nodes.


def group_odds(network: Network, measures: Measures) -> np.ndarray:
    """The log odds that each group is a class, and that a row from each of its two parts is of one
    class. For the second, the network corrects what the chances between atoms say."""
    odds = network(stacked(heeded(measures)))
    odds[:, 1] += measures["chances: across"]
    return odds


def heeded(measures: Measures) -> Measures:
    """Told more of the table, the network would learn to recognise the sets that it has seen."""
    return {
        name: at for name, at in measures.items() if name in BRIEF or not name.startswith("table")
    }


def group_measures(atoms: Atoms, chances: np.ndarray, spans: Spans) -> Measures:
    """Its own, and those of its parent, its sibling and its smaller child."""
    n_nodes = spans.totals(atoms.n_nodes)
    ancestors = spans.parents
    while (
        is_small := (n_nodes[ancestors] < ANCESTOR_RATIO * n_nodes) & (ancestors != spans.root)
    ).any():
        ancestors = np.where(is_small, spans.parents[ancestors], ancestors)
    own = _by_chances(atoms, chances, spans) | _by_proposals(atoms, spans)
    own |= _by_graph(atoms, spans, ancestors) | rim_measures(atoms, spans)
    for name, others in (("sibling", spans.parents), ("ancestor", ancestors)):
        own |= line_measures(atoms, spans, others, name)
    # How far the atoms lie from their ancestors shows how far a part of one cloud does by chance.
    distances = own["valley: distance from ancestor"]
    usual, high = np.quantile(distances[: len(atoms.rows)], [0.5, 0.9])
    own["valley: distance beyond the atoms'"] = np.arcsinh(
        (distances - usual) / (high - usual + 0.05)
    )
    own["valley: deepest within"] = spans.greatest_below(own["valley: errors from sibling"])
    smaller = np.where(np.less(*n_nodes[spans.children].T), *spans.children.T)
    found = own | {"size: one atom": smaller == np.arange(len(smaller))}
    found["chances: across"] = logit(np.clip(spans.mean_across(chances, atoms.rows), 0, 1))
    found["size: whole table"] = np.arange(len(smaller)) == spans.root
    for kin, groups in {
        "parent": spans.parents,
        "sibling": spans.siblings,
        "child": smaller,
    }.items():
        found |= {f"{name}, {kin}'s": values[groups] for name, values in own.items()}
    return found


def _by_chances(atoms: Atoms, chances: np.ndarray, spans: Spans) -> Measures:
    rows, pairs = spans.totals(atoms.rows), chances * np.outer(atoms.rows, atoms.rows)
    inner, of_rows = spans.between(pairs), spans.totals(pairs)
    outside = np.where(spans.holds(), 0, of_rows / np.outer(rows, atoms.rows))
    across = spans.mean_across(chances, atoms.rows)
    return {
        "size: nodes": np.log(spans.totals(atoms.n_nodes)),
        "size: share": np.log(rows / rows[-1]),
        "size: rows a node": np.log(
            rows / spans.totals(atoms.n_nodes) / atoms.geometry.weights.mean()
        ),
        "chances: within": logit(np.clip(inner / rows**2, 0, 1)),
        "chances: complete": logit(np.clip(inner / (of_rows.sum(axis=1) + 1e-30), 0, 1)),
        "chances: with sibling": logit(np.clip(across[spans.parents], 0, 1)),
        "chances: with nearest atom": logit(np.clip(outside.max(axis=1), 0, 1)),
    }


def _by_proposals(atoms: Atoms, spans: Spans) -> Measures:
    """How closely the proposals have the group as a cluster: the best Jaccard index."""
    ensemble, rows = atoms.ensemble, spans.totals(atoms.rows)[:, None]
    tables = [*atoms.tables, *atoms.micro_tables]
    shared = spans.totals(np.hstack(tables))
    starts = np.cumsum([0, *(table.shape[1] for table in tables[:-1])])
    best = np.maximum.reduceat(shared / (rows + shared[-1] - shared), starts, axis=1)
    best, micro = np.split(best, [len(atoms.tables)], axis=1)
    found = {
        f"proposals: {name}": best.max(axis=1, where=ensemble.families == name, initial=0)
        for name in FAMILIES
    }
    return found | {
        "proposals: micro-clusters": micro.mean(axis=1),
        "proposals: all": best.mean(axis=1),
        "proposals: often": np.mean(best**6, axis=1) ** 0.5,
    }


def _by_graph(atoms: Atoms, spans: Spans, ancestors: np.ndarray) -> Measures:
    def mean(of_nodes: np.ndarray) -> np.ndarray:
        sums = spans.totals((atoms.mean(of_nodes).T * atoms.n_nodes).T)
        return np.asarray((sums.T / spans.totals(atoms.n_nodes)).T)

    geometry, edges, count = atoms.geometry, atoms.edges, len(atoms.rows)
    volumes, sparseness = spans.totals(atoms.volumes), mean(atoms.sparseness)
    cuts = np.maximum(volumes - spans.between(atoms.links), 0)
    across = np.maximum(spans.between(atoms.links, spans.siblings), 0)
    # The density along the edges that lead to the sibling, against that within the group.
    along = edges.data * (atoms.sparseness[edges.row] + atoms.sparseness[edges.col]) / 2
    places = atoms.labels[edges.row] * count + atoms.labels[edges.col]
    along = spans.between(
        np.bincount(places, along, count**2).reshape(count, count), spans.siblings
    )
    centers = mean(geometry.components)
    squares = mean((geometry.components**2).sum(axis=1)) - (centers**2).sum(axis=1)
    radii = np.log(np.maximum(squares, 0) + 1e-8) / 2
    away = np.linalg.norm(centers - centers[ancestors], axis=1)
    return {
        "graph: conductance": np.log(cuts / volumes + 1e-4),
        "graph: conductance to sibling": np.log(across / volumes + 1e-4),
        "graph: cut": np.log1p(cuts),
        "density: at the border": np.arcsinh(3 * (along - across * sparseness) / (across + 1e-3)),
        "density: rank": mean(geometry.neighborhood.ranks),
        "density: sparseness": sparseness,
        "density: against ancestor": np.arcsinh(
            (sparseness - sparseness[ancestors]) * geometry.dimension
        ),
        "distance: radius": radii,
        "distance: radius in spacings": radii - mean(np.log(geometry.radii + 1e-4)),
        "distance: from ancestor": np.log(away + 1e-4) - radii,
    }
