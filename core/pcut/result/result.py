"""A finished job: what each of its partitions says about the rows."""

from typing import Any

import numpy as np

from pcut.errors import Notice
from pcut.evidence.verdicts import Evidence, stabilities, weigh_evidence
from pcut.graph.edges import Neighborhood
from pcut.graph.partitions import renumbered
from pcut.neighbors.ranks import density_ranks
from pcut.nodes.copies import Items, as_items
from pcut.nodes.geometry import Geometry
from pcut.pipeline import storage
from pcut.pipeline.hints import contradicted_rows, helpful_rows
from pcut.pipeline.records import Voice
from pcut.pipeline.rows import Division, outer_voters, unreached_rows
from pcut.pipeline.selection import Candidate
from pcut.pipeline.storage import REMARKS
from pcut.prediction.classifier import Classifier, Prediction
from pcut.prediction.confidence import follower_confidence, node_confidence
from pcut.prediction.outliers import outlier_scores, usual_sparseness
from pcut.result.beside import large_neighbors
from pcut.result.choices import Choices
from pcut.samples.batches import Batches, corrected

__all__ = ["Candidate", "Prediction", "Result"]

MOST_RIVALS = 8


class Result(Choices):
    @property
    def notices(self) -> list[Notice]:
        embedding = REMARKS.read(self._values).notices if REMARKS.name in self._values else []
        return [*embedding, *self._verdict.notices]

    def labels(self, candidate: Candidate) -> np.ndarray:
        return self._division(candidate).of_rows()

    def confidence(self, candidate: Candidate) -> np.ndarray:
        problem, division = self._problem, self._division(candidate)
        of_nodes = self._node_confidence(candidate)
        outer = [
            follower_confidence(
                *outer_voters(problem, block),
                division.of_block(block),
                division.node_labels,
                of_nodes,
            )
            for block in range(problem.n_blocks)
        ]
        confidence = problem.by_row(of_nodes, outer).astype(float)
        if problem.has_labels:
            confidence[self.unreached()] = 0
            is_given = storage.KNOWN.read(self._values) >= 0
            if storage.VOICES.name in self._values:  # Naming a cluster vouches for no one row.
                is_given &= storage.VOICES.read(self._values) == Voice.OWN
            confidence[is_given] = 1
        return confidence.round(4)

    def evidence(self, candidate: Candidate) -> list[Evidence]:
        """For each cluster. It is worked out when asked for, so any level of any job has it."""
        items, labels = self._items(), self._division(candidate).node_labels
        present, labels = np.unique(items.of_items(labels), return_inverse=True)
        found = dict(zip(present, weigh_evidence(Geometry(items.dataset), labels), strict=True))
        count = len(candidate.cluster_sizes)
        return [found.get(label, Evidence(0.0, "doubtful")) for label in range(count)]

    def tree(self) -> dict[str, Any]:
        """Each level also has its smallest cluster's rows, and its clusters' mean stability."""
        found, items, tree = super().tree(), self._items(), self._tree
        cuts = [tree.cut(level["n_clusters"]) for level in found["levels"]]
        levels = [renumbered(items.of_items(cut[tree.leaves])) for cut in cuts]
        stable, sizes = (
            stabilities(Geometry(items.dataset), levels),
            storage.LEAF_SIZES.read(self._values),
        )
        for level, cut, of_clusters in zip(found["levels"], cuts, stable, strict=True):
            level["smallest_cluster"] = int(np.bincount(cut, sizes).min())
            level["stability"] = round(float(of_clusters.mean()), 3)
        return found

    def beside(self, candidate: Candidate) -> dict[int, int]:
        """For each rare cluster, the large one that is nearest."""
        sizes = np.array(candidate.cluster_sizes)
        return large_neighbors(self._problem, self._division(candidate).node_labels, sizes)

    def outliers(self, candidate: Candidate) -> np.ndarray:
        """From 0 to 1, how far each row lies from every group."""
        groups = self._groups(candidate)
        return outlier_scores(self._sparseness(), self._usual(groups)[groups.of_rows()])

    def ranks(self) -> np.ndarray:
        of_nodes = storage.NODE_SPARSENESS.read(self._values)
        return density_ranks(self._sparseness(), of_nodes, self._problem.nodes.weights)

    def unreached(self) -> np.ndarray:
        problem = self._problem
        if not problem.has_labels:
            return np.zeros(problem.n_rows, bool)
        return unreached_rows(problem, storage.NODES_UNREACHED.read(self._values))

    def contradicted(self) -> dict[int, int]:
        return contradicted_rows(self._problem, self._neighborhood())

    def helpful(self, candidate: Candidate, count: int) -> list[int]:
        labels = self._division(candidate).node_labels
        return helpful_rows(self._problem, self._neighborhood(), labels, count)

    def points(self, indices: np.ndarray | None = None) -> np.ndarray:
        """Rows as they were clustered: after their preparation."""
        problem = self._problem
        places = storage.PLACES.read(self._values)[slice(None) if indices is None else indices]
        sample = storage.SAMPLE_POINTS.read(self._values)
        points = np.empty((len(places), sample.shape[1]))
        ends = np.cumsum([problem.facts.n_sampled, *problem.facts.blocks])
        holders = np.searchsorted(ends, places, "right")
        for holder in np.unique(holders):
            held = storage.OUTER_POINTS.read(self._values, holder - 1) if holder else sample
            points[holders == holder] = held[places[holders == holder] - ends[holder]]
        return problem.preparation.by_feature(points)

    def rows(self, indices: np.ndarray | None = None) -> np.ndarray:
        """Rows of the feature matrix, as they were before their preparation."""
        preparation = self._problem.preparation
        if not preparation.steps:
            return preparation.restore(self.points(indices))
        every = np.arange(self._problem.n_rows)
        return preparation.kept_rows(self._values, every if indices is None else indices)

    def predict(
        self, features: np.ndarray, candidate: Candidate, batches: Batches | None = None
    ) -> Prediction:
        """Label new rows by the vote of their nearest nodes."""
        classifier = self.classifier(candidate)
        points = self._problem.preparation.apply(features, classifier.dtype)
        return classifier.predict(corrected(self._values, points, batches))

    def classifier(self, candidate: Candidate) -> Classifier:
        groups, confidence = self._groups(candidate), self._node_confidence(candidate)
        return Classifier.of(self._division(candidate), confidence, groups, self._usual(groups))

    def _items(self) -> Items:
        nodes = self._problem.dataset_of(self._neighborhood())
        is_graph = self._problem.options.input == "edges"
        return Items(nodes, np.arange(len(nodes.weights))) if is_graph else as_items(nodes)

    def _neighborhood(self) -> Neighborhood:
        return self._problem.neighborhood_of(storage.NODE_VOTERS.read(self._values))

    def _sparseness(self) -> np.ndarray:
        blocks = range(self._problem.n_blocks)
        outer = [storage.OUTER_SPARSENESS.read(self._values, block) for block in blocks]
        return self._problem.by_row(storage.NODE_SPARSENESS.read(self._values), outer)

    def _groups(self, candidate: Candidate) -> Division:
        """Outliers are judged by the job's own answer, if it has one, so alike at every level."""
        return self._division(self.select() if self._verdict.selected else candidate)

    def _usual(self, groups: Division) -> np.ndarray:
        distances = storage.NODE_VOTERS.read(self._values).distances
        depth = self._problem.options.baseline_neighbors
        return usual_sparseness(distances[:, :depth], groups.node_labels)

    def _node_confidence(self, candidate: Candidate) -> np.ndarray:
        # A tree's levels differ in K and never disagree, so they are not each other's rivals.
        rivals = []
        if self._is_swept(candidate):
            others = [other for other in self.candidates if other.feasible and other != candidate]
            rivals = sorted(others, key=lambda other: other.cut or 0.0)[:MOST_RIVALS]
        confidence = node_confidence(
            self._neighborhood(),
            self._division(candidate).node_labels,
            [self._division(rival).node_labels for rival in rivals],
        )
        if self._problem.has_labels:
            confidence[storage.NODES_UNREACHED.read(self._values)] = 0
        return confidence
