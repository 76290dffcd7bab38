"""A kept result, which labels new rows without its job."""

import math
from collections.abc import Collection, Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from pcut.errors import InputError, Notice
from pcut.inputs.base import Input
from pcut.inputs.distances import LANDMARKS, Distances
from pcut.inputs.matrix import SparseRows
from pcut.inputs.rows import Rows
from pcut.inputs.side import WithColumns, side_preparation
from pcut.inputs.texts import TEXT_MODEL, Texts
from pcut.pipeline.changes import ABOUT
from pcut.pipeline.classifier import CLASSIFIER, Classifier
from pcut.preprocessing.preparation import Preparation
from pcut.samples.batches import corrected
from pcut.slots import Written
from pcut_tables.kinds.planning import matrix_head
from pcut_tables.limits import ReadLimits
from pcut_tables.models.file import not_a_model, read_file, write_file
from pcut_tables.models.plain_rows import PlainRows, has_plain_rows
from pcut_tables.new_rows import DONORS, read_new_rows
from pcut_tables.stored import Encoding
from pcut_tables.summaries.output import label_table

MOST_FEATURES = 1_000_000


class Model:
    """Its `values` have the names that they had in the job, so new rows are read the same way."""

    def __init__(self, values: Written) -> None:
        self.values = values
        self.about, self.encoding = ABOUT.read(values), Encoding.of(values)
        self.preparation = Preparation.of(values)
        self.classifier: Classifier = CLASSIFIER.read(values)

    @classmethod
    def load(cls, content: bytes, most_bytes: float = math.inf) -> "Model":
        """From its file. Raises InputError."""
        try:
            model = cls(read_file(content, most_bytes))
            model._check()
        except (InputError, MemoryError):
            raise
        except Exception as error:  # Damage can show as an error of any kind.
            raise not_a_model("is damaged, or is no model") from error
        return model

    def file(self) -> bytes:
        return write_file(self.values)

    def describe(self) -> dict[str, Any]:
        clusters = self.about.clusters
        total = sum(cluster.size for cluster in clusters)
        return {
            "job": self.about.job,
            "n_rows": self.encoding.n_rows,
            "n_clusters": len(clusters),
            "columns": [feature.name for feature in self.encoding.features],
            "clusters": [asdict(one) | {"share": one.size / total} for one in clusters],
        }

    def predict(
        self,
        body: bytes,
        raw_settings: Mapping[str, Any],
        limits: ReadLimits,
        include: Collection[str] = (),
    ) -> tuple[pa.Table, list[Notice]]:
        """The labels of a file's rows, with their ids and names, and any columns to `include`."""
        plain = None if raw_settings else self._plain_rows
        rows = plain.read(body, limits) if plain else None
        rows = rows or read_new_rows(body, raw_settings, limits, self.values)
        points = self.preparation.apply(rows.features, self.classifier.dtype)
        prediction = self.classifier.predict(corrected(self.values, points, rows.batches))
        extras = prediction.columns(include)
        if self._names is not None:
            extras = {"cluster_name": self._names.take(prediction.labels), **extras}
        labels = label_table(self.encoding, prediction.labels, extras, rows.ids)
        return labels, [*rows.notices, *prediction.notices]

    @cached_property
    def _plain_rows(self) -> PlainRows | None:
        return PlainRows(self.encoding) if has_plain_rows(self.values) else None

    @cached_property
    def _names(self) -> pa.Array | None:
        names = [cluster.name for cluster in self.about.clusters]
        return pa.array(names, pa.string()) if any(names) else None

    def _check(self) -> None:
        """That the parts fit each other, and so that a row can be labelled."""
        encoding, classifier, n_clusters = self.encoding, self.classifier, len(self.about.clusters)
        width = sum(feature.width for feature in encoding.features)
        if not (
            classifier.is_sound(n_clusters)
            and 0 <= width <= MOST_FEATURES
            and len(encoding.classes or self.about.clusters) == n_clusters
            and min(cluster.size for cluster in self.about.clusters) >= 0
        ):
            raise ValueError
        reading = side_preparation(self.values) if encoding.embedded_role else self.preparation
        if width and not reading.imputation and np.shape(self.values[DONORS])[1] != width:  # type: ignore[arg-type]
            raise ValueError
        row = self._trial_row(width)
        point = corrected(self.values, self.preparation.apply(row, classifier.dtype), None)
        if point.shape != classifier.points[:1].shape or not np.isfinite(point).all():
            raise ValueError
        label_table(encoding, classifier.predict(point).labels, {}, None)
        self.describe()

    def _trial_row(self, width: int) -> np.ndarray:
        """The features of some row. No sentence model is loaded for it."""
        values, role = self.values, self.encoding.embedded_role
        data: Input = Rows(np.ones((1, width)))
        if role == "distances":
            data = Distances(np.ones((1, min(LANDMARKS.read(values).n_columns, MOST_FEATURES))))
        elif role == "matrix":
            data = SparseRows(sparse.eye_array(1, matrix_head(values)["width"], format="csr"))
        elif role and TEXT_MODEL.read(values).digest:
            return np.ones((1, self.preparation.n_features))
        elif role:
            data = WithColumns(Texts(["a"]), Rows(np.ones((1, width)))) if width else Texts(["a"])
        return data.features(values)
