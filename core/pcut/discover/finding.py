"""What the judge has concluded about a table's nodes."""

from dataclasses import dataclass

import numpy as np

from pcut.discover.atoms import Atoms
from pcut.discover.levels import Chances, grow_tree, with_levels
from pcut.hierarchy.tree import Tree


@dataclass(frozen=True)
class Finding:
    atoms: Atoms
    chances: Chances
    groups: np.ndarray  # Each node's, if the table has groups at all.
    has_groups: bool

    @property
    def labels(self) -> np.ndarray:
        return np.asarray(self.groups * self.has_groups)

    def tree_around(self, answer: np.ndarray) -> Tree:
        tree = grow_tree(self.atoms, self.chances, answer)
        return with_levels(tree, self.chances, self.atoms.geometry.weights)
