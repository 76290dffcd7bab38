"""Label very many points. Those that lie deep inside a cluster need no search for their voters."""

from dataclasses import dataclass

import numpy as np

from pcut.graph.partitions import members_of
from pcut.neighbors.centers import N_CENTERS, fit_centers, nearest_centers
from pcut.neighbors.search import in_metric
from pcut.nodes.voting import VOTERS
from pcut.prediction.classifier import Classifier

LEAST_WITNESSES = 20  # A centre with fewer nodes than this vouches for no point.


@dataclass(frozen=True)
class Shortcut:
    """Each cluster has some centres. A point takes the label of its nearest centre if the nodes
    there vouch for it: it is no further out than they are, and is further from the other clusters'
    centres than any of them that has a neighbour in another cluster. Other points are voted on."""

    centers: np.ndarray
    labels: np.ndarray
    most_squares: np.ndarray
    least_margins: np.ndarray

    @classmethod
    def fit(cls, classifier: Classifier) -> "Shortcut":
        points, node_labels = classifier.points, classifier.labels
        members = [nodes for nodes in members_of(node_labels) if len(nodes)]
        each = [fit_centers(points[at], 1 + N_CENTERS * len(at) // len(points)) for at in members]
        centers = np.concatenate(each)
        labels = np.repeat([node_labels[at[0]] for at in members], list(map(len, each)))
        homes, squares, margins = nearest_centers(points, centers, labels)
        voters = classifier.search(points)[0][:, :VOTERS]
        is_doubted = (node_labels[voters] != labels[homes, None]).any(axis=1)

        most_squares, least_margins = np.zeros(len(centers)), np.full(len(centers), np.inf)
        np.maximum.at(most_squares, homes, squares)
        np.minimum.at(least_margins, homes, margins)
        np.maximum.at(least_margins, homes[is_doubted], margins[is_doubted])
        most_squares[np.bincount(homes, minlength=len(centers)) < LEAST_WITNESSES] = -1
        # With one cluster all margins are infinite.
        return cls(centers, labels, most_squares, np.minimum(least_margins, 1e38))

    def label(self, classifier: Classifier, points: np.ndarray) -> np.ndarray:
        """`points` are prepared rows."""
        homes, squares, margins = nearest_centers(
            in_metric(points, classifier.metric), self.centers, self.labels
        )
        is_plain = (squares <= self.most_squares[homes]) & (margins > self.least_margins[homes])
        labels = self.labels[homes]
        if len(others := np.flatnonzero(~is_plain)):
            labels[others] = classifier.predict(points[others]).labels
        return labels
