"""What the judge measures to tell whether a table has groups at all, or is one population."""

import numpy as np

from pcut.discover.judge.network import Measures, logit

# Of the likeliest group in each range of shares of the rows.
SHARES = {"small": (0, 0.03), "middling": (0.03, 0.2), "large": (0.2, 0.6)}
TELLING = (
    *("size: nodes", "graph: conductance", "proposals: often", "rim: gap", "chances: complete"),
    *(
        "valley: errors from sibling",
        "valley: errors from ancestor",
        "valley: distance from ancestor",
    ),
)


def population_measures(groups: Measures, odds: np.ndarray, pairs: np.ndarray) -> Measures:
    """`odds` are the groups' network's, and `pairs` the share of pairs that meet in each group."""
    shares = np.exp(groups["size: share"])
    found = {
        "chances: all pairs": logit(pairs @ (1 / (1 + np.exp(-odds[:, 1])))),
        "valley: deepest": groups["valley: deepest within"][-1],
    }
    for size, (low, high) in SHARES.items():
        chance = np.where((shares > low) & (shares <= high), odds[:, 0], -6)
        found[f"class: best {size}"], found[f"class: third {size}"] = np.sort(
            np.append(chance, [-6, -6])
        )[[-1, -3]]
        found |= {
            f"{name}, {size}": groups[name][chance.argmax()] * (chance.max() > -6)
            for name in TELLING
        }
    return found
