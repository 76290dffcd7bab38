"""A finished job: what each of its partitions says about the rows."""

from collections.abc import Callable
from functools import cached_property, partial
from hashlib import blake2b
from typing import Any

import numpy as np

from pcut.errors import Notice
from pcut.evidence.verdicts import Evidence, stabilities, weigh_evidence
from pcut.graph.partitions import renumbered
from pcut.neighbors.ranks import density_ranks
from pcut.nodes.geometry import Geometry
from pcut.nodes.voting import VOTERS
from pcut.pipeline import storage
from pcut.pipeline.corrected import questions
from pcut.pipeline.hints import contradicted_rows, helpful_rows
from pcut.pipeline.records import Voice
from pcut.pipeline.rows import Division, outer_voters, unreached_rows
from pcut.pipeline.selection import Candidate
from pcut.pipeline.sizing import OUTER_COMPARED
from pcut.pipeline.storage import REMARKS
from pcut.prediction.classifier import Classifier, Prediction
from pcut.prediction.confidence import follower_confidence, node_confidence
from pcut.prediction.outliers import node_remoteness, outlier_scores, reach_of, usual_sparseness
from pcut.released import outliers as released
from pcut.result.beside import large_neighbors
from pcut.result.choices import Choices
from pcut.result.mapping import map_nodes, map_rows
from pcut.samples.batches import Batches, corrected, known_batches
from pcut.slots import Values

MOST_RIVALS = 8
# Gives what is known of a job under a name, and calls the function only if nothing is.
Recall = Callable[[str, Callable[[], Any]], Any]
RowReader = Callable[[np.ndarray], np.ndarray]


class Result(Choices):
    def __init__(
        self, values: Values, recall: Recall | None = None, read_rows: RowReader | None = None
    ) -> None:
        """`recall` keeps the parts that take seconds. `read_rows` gives rows of the feature matrix,
        with their gaps, for a job that keeps its table in place of those."""
        super().__init__(values)
        self._recall: Recall = recall or (lambda name, make: make())
        self._read_rows, self._labels = read_rows, dict[str, np.ndarray]()

    @property
    def notices(self) -> list[Notice]:
        embedding = REMARKS.read(self.values).notices if REMARKS.name in self.values else []
        return [*embedding, *self._verdict.notices]

    def labels(self, candidate: Candidate) -> np.ndarray:
        """Those asked for last are kept, since one answer may need them several times."""
        if candidate.id not in self._labels:
            self._labels = {candidate.id: self._division(candidate).of_rows()}
        return self._labels[candidate.id]

    def confidence(self, candidate: Candidate) -> np.ndarray:
        problem, division = self.problem, self._division(candidate)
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
            is_given = storage.KNOWN.read(self.values) >= 0
            if storage.VOICES.name in self.values:  # Naming a cluster vouches for no one row.
                is_given &= storage.VOICES.read(self.values) == Voice.OWN
            confidence[is_given] = 1
        return confidence.round(4)

    def evidence(self, candidate: Candidate) -> list[Evidence]:
        """For each cluster. It is worked out when asked for, so any level of any job has it."""
        return self._recall(f"evidence {candidate.id}", partial(self._evidence, candidate))

    def _evidence(self, candidate: Candidate) -> list[Evidence]:
        items, labels = self.problem.kept_items, self._division(candidate).node_labels
        present, labels = np.unique(items.of_items(labels), return_inverse=True)
        found = dict(zip(present, weigh_evidence(Geometry(items.dataset), labels), strict=True))
        count = len(candidate.cluster_sizes)
        return [found.get(label, Evidence(0.0, "doubtful")) for label in range(count)]

    def tree(self) -> dict[str, Any]:
        """Each level also has its smallest cluster's rows, and its clusters' mean stability."""
        found, items, tree = super().tree(), self.problem.kept_items, self._tree
        cuts = [tree.cut(level["n_clusters"]) for level in found["levels"]]
        levels = [renumbered(items.of_items(cut[tree.leaves])) for cut in cuts]
        stable, sizes = (
            stabilities(Geometry(items.dataset), levels),
            storage.LEAF_SIZES.read(self.values),
        )
        for level, cut, of_clusters in zip(found["levels"], cuts, stable, strict=True):
            level["smallest_cluster"] = int(np.bincount(cut, sizes).min())
            level["stability"] = round(float(of_clusters.mean()), 3)
        return found

    def beside(self, candidate: Candidate) -> dict[int, int]:
        """For each rare cluster, the large one that is nearest."""
        sizes = np.array(candidate.cluster_sizes)
        return large_neighbors(self.problem, self._division(candidate).node_labels, sizes)

    def outliers(self, candidate: Candidate) -> np.ndarray:
        """From 0 to 1, how unusual each row is."""
        problem, groups = self.problem, self._groups(candidate)
        voters = (storage.OUTER_VOTERS.read(self.values, at) for at in range(problem.n_blocks))
        nodes = problem.by_row(
            np.arange(problem.facts.n_sampled), [at.indices[:, 0] for at in voters]
        )
        usual = self._usual(groups)[groups.of_rows()]
        return outlier_scores(self._sparseness(), usual, self._remoteness, nodes)

    @cached_property
    def _remoteness(self) -> np.ndarray:
        problem = self.problem
        if not problem.facts.ranks_anomalies:
            return np.empty(0)
        found = self._recall(
            "remoteness", lambda: node_remoteness(problem.node_points(), problem.nodes.weights)
        )
        return np.asarray(found)

    def ranks(self) -> np.ndarray:
        of_nodes = storage.NODE_SPARSENESS.read(self.values)
        return density_ranks(self._sparseness(), of_nodes, self.problem.nodes.weights)

    def unreached(self) -> np.ndarray:
        problem = self.problem
        if not problem.has_labels:
            return np.zeros(problem.n_rows, bool)
        return unreached_rows(problem, storage.NODES_UNREACHED.read(self.values))

    def contradicted(self) -> dict[int, int]:
        return contradicted_rows(self.problem, self.problem.kept_dataset.neighborhood)

    def helpful(self, candidate: Candidate, count: int) -> list[int]:
        labels = self._division(candidate).node_labels
        return helpful_rows(self.problem, self.problem.kept_dataset.neighborhood, labels, count)

    def questions(self, candidate: Candidate, count: int) -> list[tuple[int, int]]:
        """The pairs of rows about which answers would help most. None follows from the others."""
        self.require_tree()
        return questions(self.problem, self.node_labels(candidate), count)

    def points(self, indices: np.ndarray | None = None) -> np.ndarray:
        """Rows as they were clustered: after their preparation."""
        problem, preparation = self.problem, self.problem.preparation
        if self._read_rows and problem.n_blocks and not known_batches(self.values):
            rows = self._read_rows(np.arange(problem.n_rows) if indices is None else indices)
            kind = storage.SAMPLE_POINTS.read(self.values).dtype
            return preparation.by_feature(preparation.apply(rows, kind)).astype(float)
        places = storage.PLACES.read(self.values)[slice(None) if indices is None else indices]
        return preparation.by_feature(problem.points(places)).astype(float)

    def rows(self, indices: np.ndarray | None = None) -> np.ndarray:
        """Rows of the feature matrix, as they were before their preparation."""
        preparation = self.problem.preparation
        indices = np.arange(self.problem.n_rows) if indices is None else indices
        if self._read_rows:
            return preparation.filled(self._read_rows(indices))
        if not preparation.steps:
            return preparation.restore(self.points(indices))
        return preparation.kept_rows(self.values, indices)

    def on_map(self, indices: np.ndarray) -> np.ndarray:
        """These rows' positions on a map on which neighbours stay neighbours."""
        # Named by what it is made of, so that a job with the same neighbours can have it too.
        digest = blake2b(storage.NODE_VOTERS.read(self.values).distances.tobytes()).hexdigest()
        of_nodes = self._recall(f"map {digest}", partial(map_nodes, self.problem))
        return map_rows(self.problem, of_nodes, indices)

    def predict(
        self, features: np.ndarray, candidate: Candidate, batches: Batches | None = None
    ) -> Prediction:
        """Label new rows by the vote of their nearest nodes."""
        classifier = self.classifier(candidate)
        points = self.problem.preparation.apply(features, classifier.dtype)
        return classifier.predict(corrected(self.values, points, batches))

    def classifier(self, candidate: Candidate) -> Classifier:
        problem, division, answer = self.problem, self._division(candidate), self._groups(candidate)
        tree, reach = answer.tree, reach_of if problem.facts.ranks_anomalies else released.reach_of
        return Classifier(
            points=problem.node_points(),
            counts=problem.nodes.counts,
            labels=division.node_labels,
            confidence=self._node_confidence(candidate),
            groups=tree.cut(tree.n_clusters)[tree.leaves] if tree else answer.node_labels,
            leaves=tree.leaves.astype(np.int32) if tree else answer.node_labels,
            usual=self._usual(answer)[answer.node_labels],
            by_leaf=division.tree is not None,
            reach=reach(storage.NODE_VOTERS.read(self.values).distances),
            depth=problem.options.baseline_neighbors or VOTERS,
            compared=OUTER_COMPARED if problem.facts.approximate else 0,
            metric=problem.options.metric,
            remoteness=self._remoteness,
            **vars(problem.rims),
        )

    def _sparseness(self) -> np.ndarray:
        blocks = range(self.problem.n_blocks)
        outer = [storage.OUTER_SPARSENESS.read(self.values, block) for block in blocks]
        return self.problem.by_row(storage.NODE_SPARSENESS.read(self.values), outer)

    def _groups(self, candidate: Candidate) -> Division:
        """Outliers are judged by the job's own answer, if it has one, so alike at every level."""
        return self._division(self.select() if self._verdict.selected else candidate)

    def _usual(self, groups: Division) -> np.ndarray:
        distances = storage.NODE_VOTERS.read(self.values).distances
        depth = self.problem.options.baseline_neighbors
        return usual_sparseness(distances[:, :depth], groups.node_labels)

    def _node_confidence(self, candidate: Candidate) -> np.ndarray:
        # A tree's levels differ in K and never disagree, so they are not each other's rivals.
        rivals = []
        if self._is_swept(candidate):
            others = [other for other in self.candidates if other.feasible and other != candidate]
            rivals = sorted(others, key=lambda other: other.cut or 0.0)[:MOST_RIVALS]
        confidence = node_confidence(
            self.problem.kept_dataset.neighborhood,
            self._division(candidate).node_labels,
            [self._division(rival).node_labels for rival in rivals],
        )
        if self.problem.has_labels:
            confidence[storage.NODES_UNREACHED.read(self.values)] = 0
        return confidence
