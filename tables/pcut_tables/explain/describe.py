"""Clusters in the user's units and categories."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from pcut.errors import InputError
from pcut.interface import BOILERPLATE, FOLLOWED, Candidate, without_boilerplate, without_markup
from pcut.slots import compact
from pcut_tables.columns.texts import joined_texts
from pcut_tables.explain.beside_texts import texts_beside_embedding
from pcut_tables.explain.curves import Curves, curves_of
from pcut_tables.explain.differences.contrast import Contrast
from pcut_tables.explain.differences.markers import Markers, per_total, word_matrix
from pcut_tables.explain.differences.profile import profile_columns
from pcut_tables.explain.meanings import (
    cluster_meanings,
    has_sentence_model,
    meanings,
)
from pcut_tables.explain.names.key_phrases import key_phrases
from pcut_tables.explain.names.phrases import short
from pcut_tables.explain.names.shapes import shape_column, shape_names, shape_phrases
from pcut_tables.explain.names.suggested_names import suggest_names
from pcut_tables.job.given_names import given_names
from pcut_tables.job.planning import MATRIX, stored_matrix
from pcut_tables.job.rows import describe_rows
from pcut_tables.job.table_job import TableJob

N_TYPICAL_ROWS, N_CANDIDATES = 3, 20
# Up to here every row counts. Beyond, the largest clusters are sampled, and sentences say "about".
MOST_CELLS, MOST_ROWS, LEAST_ROWS = 5_000_000, 200_000, 20
MOST_MARKED_ROWS = 12_000


class Description:
    """What can be said of one partition of a job's table."""

    may_quote = True  # A single row's own words.

    def __init__(self, job: TableJob, candidate: Candidate) -> None:
        self.job, self.candidate, self.labels = job, candidate, job.result.labels(candidate)
        sizes = np.bincount(self.labels, minlength=len(self.job.encoding.classes or []))
        self.totals = self.job.result.problem.count_rows(self.labels, len(sizes))
        by_label = np.argsort(compact(self.labels), kind="stable")
        self.members = np.split(by_label, np.cumsum(sizes)[:-1])
        # The columns that the clusters are described by.
        self.features, self.text_columns = job.shown_features, job.encoding.text_columns
        if beside := texts_beside_embedding(job):
            self.features, self.text_columns = beside

    def clusters(self) -> list[dict[str, Any]]:
        job, classes = self.job, self.job.cluster_labels(self.candidate)
        confidence, beside = self._confidence, self._beside()
        typical = self._typical
        described = iter(describe_rows(job, np.concatenate(typical), texts=self.text_columns))
        branches, evidence = (
            job.result.branches(self.candidate),
            job.result.evidence(self.candidate),
        )
        return [
            {
                "label": classes[label],
                "name": self.given_names[label],
                "suggested_name": self.suggested_names[label],
                "size": int(self.totals[label]),
                "fraction": float(self.totals[label] / self.totals.sum()),
                "node": branches[label][0] if branches else None,
                "separation": branches[label][1] if branches else None,
                "stability": evidence[label].stability,
                "evidence": evidence[label].verdict,
                "confidence": round(float(confidence[rows].mean()), 3) if len(rows) else None,
                "typical_rows": [next(described) for _ in typical[label]],
                "distinguishing_columns": self._shapes(label) + _columns_of(label, self._contrasts),
                "curves": [one.shown(label) for one in self._curves[0] if len(rows)],
                "beside": beside.get(label),
            }
            for label, rows in enumerate(self.members)
        ]

    @cached_property
    def _curves(self) -> tuple[list[Curves], set[str]]:
        return curves_of(self.job, self.members, self.features)

    @cached_property
    def _phrases(self) -> list[list[str]]:
        return list(map(shape_phrases, self._curves[0]))

    def _shapes(self, label: int) -> list[dict[str, Any]]:
        pairs = zip(self._curves[0], self._phrases, strict=True)
        return [
            shape_column(one, label, said[label]) for one, said in pairs if one.separations[label]
        ]

    def _beside(self) -> dict[int, dict[str, Any]]:
        """For each rare cluster: the nearest large one, and the columns that tell the two apart."""
        neighbors, classes, found = (
            self.job.result.beside(self.candidate),
            self.job.cluster_labels(self.candidate),
            {},
        )
        for large in set(neighbors.values()):
            rare = [label for label in neighbors if neighbors[label] == large]
            contrasts = [one.against_first([large, *rare]) for one in self._contrasts]
            for place, label in enumerate(rare, 1):
                found[label] = {
                    "label": classes[large],
                    "columns": _columns_of(place, contrasts),
                }
        return found

    @cached_property
    def given_names(self) -> list[str | None]:
        return given_names(self.job, self.candidate)

    @cached_property
    def suggested_names(self) -> list[str]:
        """A cluster that is followed, or that a correction did not touch, keeps the one it had."""
        job, candidate = self.job, self.candidate
        kept = job.result.problem.steering.suggested if candidate.selected else {}
        earlier = [kept.get(label) for label in job.result.cluster_labels(candidate)]
        if job.encoding.follows:
            known = {one.label: one.suggested for one in FOLLOWED.read(job.values).clusters}
            earlier = [known.get(label) for label in job.cluster_labels(candidate)]
        return list(job.recall(f"names {candidate.id}", partial(self._suggested, earlier)))

    def _suggested(self, earlier: Sequence[str | None] = ()) -> list[str]:
        phrases = self._key_phrases() or shape_names(self._curves[0], self._phrases)
        return suggest_names(
            self.job, self.members, self._contrasts, self._example, earlier, phrases
        )

    def _key_phrases(self) -> list[str]:
        if not self.text_columns or len(self.members) < 2:
            return []
        sample = self.sample(MOST_MARKED_ROWS)[0]
        texts = list(map(without_markup, self.texts(sample)))
        if BOILERPLATE.name in self.job.values:
            texts = without_boilerplate(texts, BOILERPLATE.read(self.job.values))
        return key_phrases(texts, self.labels[sample], len(self.members), self._likeness)

    def _likeness(self, phrases: list[str]) -> np.ndarray | None:
        with suppress(InputError):  # A stored job's clusters have names even if its model is gone.
            if has_sentence_model(self.job):
                vectors = meanings(self.job, phrases)
                return np.asarray(
                    vectors @ cluster_meanings(self.job, self.members, vectors.shape[1]).T
                )
        return None

    @cached_property
    def names(self) -> list[str]:
        """The name that each cluster was given, or else its class, or else the suggested one."""
        classes = None if self.job.encoding.follows else self.job.encoding.classes
        return [
            name or (str(classes[label]) if classes else self.suggested_names[label])
            for label, name in enumerate(self.given_names)
        ]

    def _example(self, label: int) -> str:
        """A name for a cluster that no column describes."""
        (row,) = describe_rows(self.job, self._typical[label][:1])
        return "Like " + short(str(row.get("id", f"row {row['row'] + 1}")))

    @cached_property
    def _confidence(self) -> np.ndarray:
        return self.job.result.confidence(self.candidate)

    @cached_property
    def _typical(self) -> list[np.ndarray]:
        """They lie where rows are dense, and well inside their cluster. They differ, too."""
        typicality = self._confidence * (1 + self.job.result.ranks())
        best = [
            rows[np.argsort(-typicality[rows], kind="stable")[:N_CANDIDATES]]
            for rows in self.members
        ]
        points = self.job.result.points(np.concatenate(best))
        each = np.split(points, np.cumsum(list(map(len, best)))[:-1])
        return [rows[_unlike(own)] for rows, own in zip(best, each, strict=True)]

    def profile(self, limit: int) -> list[dict[str, Any]]:
        columns = []
        for one in self._contrasts:
            room = max(limit // len(self._contrasts), 1)
            columns += one.profile(room) if isinstance(one, Markers) else profile_columns(one, room)
        return columns[:limit]

    @cached_property
    def _contrasts(self) -> list[Markers | Contrast]:
        """Genes or words first. Beside genes, the dimensions of an embedding say nothing."""
        job, found = self.job, list[Markers | Contrast]()
        features = [one for one in self.features if one.name not in self._curves[1]]
        if self.text_columns:
            sample, weights = self.sample(MOST_MARKED_ROWS)
            words = word_matrix(self.texts(sample))
            found.append(Markers(*words, "word", self.labels[sample], weights, self.totals))
        elif MATRIX in job.values:
            sample, weights = self.sample(MOST_MARKED_ROWS // 2)
            matrix = stored_matrix(job.values, sample)
            assert matrix is not None
            role = "gene" if matrix.kind == "cells" else "matrix"
            rows = per_total(matrix.rows) if matrix.kind == "cells" else matrix.rows
            names = self.matrix_names(matrix.names)
            found.append(Markers(rows, names, role, self.labels[sample], weights, self.totals))
            features = [feature for feature in features if feature.role != "vector"]
        if features:
            sample, weights = self.sample(MOST_CELLS // sum(feature.width for feature in features))
            rows, labels = job.read_features(sample, features), self.labels[sample]
            found.append(Contrast(rows, labels, weights, self.totals, features, not job.has_source))
        return found

    def matrix_names(self, names: list[str] | None) -> list[str] | None:
        return names

    def texts(self, rows: np.ndarray) -> list[str]:
        return joined_texts(list(self.job.source.cells(rows, self.text_columns).values()))

    def sample(self, room: int) -> tuple[np.ndarray, np.ndarray]:
        """About so many rows at most, and their weights."""
        room = min(room, MOST_ROWS)
        quota = max(_quota([len(rows) for rows in self.members], room), LEAST_ROWS)
        random = np.random.default_rng(0)
        drawn = [random.choice(rows, min(quota, len(rows)), False) for rows in self.members]
        sample = np.sort(np.concatenate(drawn))
        return sample, self.job.result.problem.count_rows(
            np.arange(len(sample)), len(sample), sample
        )


def _unlike(points: np.ndarray) -> list[int]:
    """The first few, but for those that nearly repeat an earlier one."""
    kept = [0][: len(points)]
    least = np.sqrt(points.var(axis=0).sum()) / 2 if kept else 0
    for at in range(1, len(points)):
        if (
            len(kept) < N_TYPICAL_ROWS
            and np.linalg.norm(points[kept] - points[at], axis=1).min() > least
        ):
            kept.append(at)
    return kept


def _columns_of(label: int, contrasts: list[Markers | Contrast]) -> list[dict[str, Any]]:
    return [column for one in contrasts for column in one.distinguishing_columns(label)]


def _quota(sizes: list[int], room: int) -> int:
    """The most rows that any one cluster may give, if smaller ones give all theirs."""
    for place, size in enumerate(sorted(sizes)):
        if size * (len(sizes) - place) > room:
            return room // (len(sizes) - place)
        room -= size
    return max(sizes)
