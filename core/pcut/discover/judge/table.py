"""What the judge knows of a table as a whole."""

import numpy as np

from pcut.discover.atoms import COUNT_RANGES, Atoms
from pcut.discover.judge.network import Measures

FAMILIES = ("kmeans", "tied", "full", "spectral", "louvain")


def table_measures(atoms: Atoms) -> Measures:
    ensemble, geometry = atoms.ensemble, atoms.geometry
    variances = geometry.components.var(axis=0)
    shares = variances / variances.sum()
    leaks = 1 - atoms.links.diagonal() / atoms.volumes
    found = {
        "table: nodes": np.log(min(len(atoms.labels), 5000)),
        "table: rows a node": np.log(atoms.rows.sum() / len(atoms.labels)),
        "table: dimension": np.log(geometry.dimension),
        "table: columns": np.log(min(geometry.points.shape[1], 100)),
        "table: first component": shares.max(),
        "table: components": -np.log(shares @ shares),
        "table: share in components": variances.sum() / geometry.squares.mean(),
        "table: discrete columns": np.sqrt(np.mean(geometry.steps > 0)),
        "table: largest step": np.log1p(geometry.steps.max() / (np.median(geometry.radii) + 1e-9)),
        "table: spacing": np.log(np.median(geometry.radii) + 1e-4),
        "table: unevenness": np.log(atoms.sparseness.std() * geometry.dimension + 0.1),
        "table: usual leak": np.median(leaks),
    }
    for name, some in kinds(atoms).items():
        best = np.where(some, ensemble.agreement, -9).argmax()
        found[f"table: agreement {name}"] = ensemble.agreement[best] * some.any()
        if name not in FAMILIES:
            found[f"table: modularity {name}"] = ensemble.modularity.max(where=some, initial=0)
    found["table: best count"] = np.log(ensemble.counts[ensemble.agreement.argmax()])
    return found


def kinds(atoms: Atoms) -> dict[str, np.ndarray]:
    """Sets of proposals: each family, each range of counts, and those nearest to a given K."""
    counts, given = atoms.ensemble.counts, atoms.geometry.dataset.options.n_clusters
    found = {name: atoms.ensemble.families == name for name in FAMILIES}
    found |= {f"from {low}": (counts >= low) & (counts <= high) for low, high in COUNT_RANGES}
    away = np.abs(np.log(counts / (given or 1)))
    return found | {"at K": (away <= away.min() + 0.05) & bool(given)}
