"""From the judge's beliefs about a tree's groups, to the partition that it expects to be best."""

import numpy as np

from pcut.discover.atoms import Atoms
from pcut.discover.judge.network import logit
from pcut.hierarchy.spans import Spans

# The Rand index hardly notices small classes. So pairs must be this much likelier to be joined,
# and a group earns the second for each unit by which its log odds to be a class pass the third.
FINER, WORTH, SURE = 1.1, 0.1, 1.5
# A group is rare with under these shares of all rows and of its cluster's. It is taken out of that
# cluster at this chance, unless a likelier group of up to so many times its size holds it. Its
# chance must also be so many times the mean of that cluster's atoms.
RARE_SHARES, RARE_CHANCE, LARGER, CLUMPY = (0.06, 0.4), 0.03, 4, 1.5
SAME = 0.7  # Nor is it taken out if its rows are so likely of one class with its sibling's.
# Any cluster that small needs that chance too, where classes are plain. It needs this chance if it
# has so few rows, or if they lie so many times as far apart as usual.
STRAY_CHANCE, FEW_ROWS, SPARSER = 0.6, 10, 4


def best_groups(
    spans: Spans, rows: np.ndarray, is_class: np.ndarray, across: np.ndarray
) -> np.ndarray:
    """For each atom, its group. `is_class` is each group's chance to be a class, and `across` the
    chance that a row from each of its two parts is of the same class."""
    owners, sizes = _best_cut(spans, spans.pairs(rows), is_class, across), spans.totals(rows)
    is_rare = sizes < np.minimum(RARE_SHARES[0] * sizes[-1], RARE_SHARES[1] * sizes[owners])
    # In a cluster that is all clumps, one more clump is no rare group.
    usual = spans.totals(rows * is_class[: len(rows)]) / sizes
    is_rare &= (is_class > np.maximum(RARE_CHANCE, CLUMPY * usual[owners])) & (sizes >= FEW_ROWS)
    is_rare &= across[above := spans.parents] < SAME
    while (is_near := is_rare & (sizes[above] < LARGER * sizes)).any():
        is_rare, above = is_rare & ~(is_near & (is_class[above] > is_class)), spans.parents[above]
    groups, rare = owners[: spans.n_leaves].copy(), np.flatnonzero(is_rare)
    for group in rare[np.argsort(-is_class[rare], kind="stable")]:
        if (groups[own := spans.leaves(group)] == owners[group]).all():
            groups[own] = group
    return groups


def _best_cut(
    spans: Spans, pairs: np.ndarray, is_class: np.ndarray, across: np.ndarray
) -> np.ndarray:
    """Each group's cluster, in the cut of the tree that has the best expected Rand index.

    The index is a ratio. For a guess at its value, the best cut joins the pairs whose chance is
    above a threshold, and is found from the leaves up. That gives a better guess (Dinkelbach 1967).
    """
    theirs, rand = pairs @ across, 0.5
    worth = WORTH * theirs * (1 - theirs) * np.maximum(logit(is_class) - SURE, 0)
    for _ in range(3):
        threshold = min(FINER * (theirs + rand * (0.5 - theirs)), 0.5)
        gains = (pairs * (across - threshold)).tolist()
        best, owners = (gains + worth).tolist(), np.arange(len(pairs))
        is_whole = owners < spans.n_leaves
        for group, (first, second) in enumerate(spans.merges.tolist(), spans.n_leaves):
            gains[group] += gains[first] + gains[second]
            whole, parts = gains[group] + worth[group], best[first] + best[second]
            best[group], is_whole[group] = max(whole, parts), whole >= parts
        for group in range(spans.root - 1, -1, -1):
            if is_whole[parent := spans.parents[group]]:
                is_whole[group], owners[group] = True, owners[parent]
        ours, both = pairs @ is_whole, pairs @ (across * is_whole)
        rand = (both - ours * theirs) / ((ours + theirs) / 2 - ours * theirs + 1e-12)
    return owners


def without_specks(
    atoms: Atoms, groups: np.ndarray, is_class: np.ndarray, chances: np.ndarray
) -> np.ndarray:
    """A speck's atoms go to the clusters with whose rows they most likely belong."""
    (names, labels), rows = np.unique(groups, return_inverse=True), atoms.rows
    sizes = np.bincount(labels, rows)
    sparseness = np.bincount(labels, rows * atoms.mean(atoms.sparseness)) / sizes
    plainness = np.average(is_class[names], weights=sizes) ** 4
    is_stray = (sizes < FEW_ROWS) | (sparseness > np.log(SPARSER))
    is_kept = is_class[names] >= np.where(is_stray, STRAY_CHANCE, RARE_CHANCE * plainness)
    is_kept |= sizes >= min(RARE_SHARES[0] * rows.sum(), sizes.max())
    shares = (labels[:, None] == np.flatnonzero(is_kept)) * rows[:, None] / sizes[is_kept]
    likeliest = (chances @ shares).argmax(axis=1)
    return np.asarray(np.where(is_kept[labels], np.cumsum(is_kept)[labels] - 1, likeliest))
