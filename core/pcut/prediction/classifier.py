"""One partition of a job as a classifier: new points are labelled by their nearest nodes."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pcut.errors import Notice
from pcut.neighbors.ranks import mean_distances
from pcut.neighbors.search import Search, in_metric
from pcut.nodes.rims import Rims
from pcut.nodes.voting import VOTERS, vote, vote_weights, vote_within
from pcut.options import Metric
from pcut.prediction.confidence import follower_confidence
from pcut.prediction.outliers import FAR, outlier_scores
from pcut.slots import Arrays


@dataclass(frozen=True)
class Prediction:
    labels: np.ndarray
    confidence: np.ndarray
    outlier: np.ndarray
    far: np.ndarray
    notices: list[Notice]

    def columns(self, include: Collection[str]) -> dict[str, np.ndarray]:
        """Whichever of confidence and outlier is asked for, and `far` if any row is."""
        columns = {name: getattr(self, name) for name in include}
        return columns | {"far": self.far} if self.far.any() else columns


@dataclass(frozen=True)
class Classifier:
    """Each array has an entry for each node. Models' files hold these fields by name."""

    points: np.ndarray  # (n_nodes, n_dimensions), from `in_metric`
    counts: np.ndarray  # The equal rows at the node.
    labels: np.ndarray
    confidence: np.ndarray
    groups: np.ndarray  # Its cluster at the tree's own level, or else in the job's own answer.
    leaves: np.ndarray  # With no tree, the same as `groups`.
    usual: np.ndarray  # The usual sparseness of its cluster in the job's own answer.
    by_leaf: bool  # Whether a point takes the label of its leaf, as in any cut of the tree.
    reach: float  # `FAR` times this distance from every node, a point is far.
    depth: int  # The neighbours over which sparseness is measured.
    compared: int  # The nodes that a search meets, or 0 for all.
    metric: Metric
    rims: np.ndarray = field(default_factory=lambda: Rims().rims)
    stand_ins: np.ndarray = field(default_factory=lambda: Rims().stand_ins)
    remoteness: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def dtype(self) -> np.dtype:
        return self.points.dtype

    def predict(self, points: np.ndarray) -> Prediction:
        """`points` are prepared rows."""
        return self.judge(*self.search(in_metric(points, self.metric)))

    def judge(self, indices: np.ndarray, distances: np.ndarray) -> Prediction:
        """The same, from what the `search` found."""
        copies = np.zeros(len(indices), int)
        sparseness = mean_distances(indices, distances, self.counts, copies, self.depth)
        nearest = indices[:, 0]
        indices = Rims(self.rims, self.stand_ins).voters(indices[:, :VOTERS], distances[:, :VOTERS])
        weights = vote_weights(distances[:, :VOTERS])
        labels, in_leaf = self.vote(indices, weights)
        confidence = follower_confidence(indices, weights, labels, self.labels, self.confidence)
        far = distances[:, 0] > FAR * self.reach
        confidence[far] = 0
        outlier = outlier_scores(sparseness, self.usual[in_leaf], self.remoteness, nearest)
        return Prediction(labels, confidence.astype(float).round(4), outlier, far, _far_rows(far))

    def vote(self, indices: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's label, and a node of its leaf."""
        in_leaf = self._leaf_nodes[vote_within(indices, weights, self.groups, self.leaves)]
        labels = self.labels[in_leaf] if self.by_leaf else vote(indices, weights, self.labels)
        return labels, in_leaf

    @cached_property
    def search(self) -> Search:
        return Search(self.points, max(self.depth, VOTERS), self.compared)

    @cached_property
    def _leaf_nodes(self) -> np.ndarray:
        nodes = np.zeros(self.leaves.max() + 1, np.int32)
        nodes[self.leaves] = np.arange(len(self.leaves))
        return nodes

    def is_sound(self, n_clusters: int) -> bool:
        """For one from a file, since the compiled kernels check no bounds."""
        n_nodes = len(self.points)
        numbered = (self.labels, n_clusters), (self.groups, n_nodes), (self.leaves, n_nodes)
        measured = self.counts, self.confidence, self.usual
        return bool(
            self.points.ndim == 2
            and self.points.size
            and self.dtype in (np.float32, np.float64)
            and all(one.shape == (n_nodes,) for one in (*measured, *(a for a, _ in numbered)))
            and all(np.isfinite(one).all() for one in (self.points, self.reach, *measured))
            and all(
                one.dtype.kind in "iu" and one.min() >= 0 and one.max() < max(end, n_clusters)
                for one, end in numbered
            )
            and self.rims.shape == self.stand_ins.shape in ((0,), (n_nodes,))
            and (self.rims.dtype.kind, self.stand_ins.dtype) == ("f", np.int32)
            and ((self.stand_ins >= 0) & (self.stand_ins < n_nodes)).all()
            and self.remoteness.shape in ((0,), (n_nodes,))
            and np.isfinite(self.remoteness).all()
            and self.counts.min() > 0 < self.depth
            and self.compared >= 0
        )


CLASSIFIER = Arrays("classifier", Classifier)


def _far_rows(far: np.ndarray) -> list[Notice]:
    if not far.any():
        return []
    detail = (
        f"{far.sum():,} of the rows lie far from all the job's data (the first is row "
        f"{far.argmax() + 1}, counting from 1). They carry the nearest cluster, with "
        "confidence 0."
    )
    return [Notice("far_rows", detail)]
