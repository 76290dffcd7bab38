"""A kept result, which labels new rows without its job."""

import math
from collections.abc import Collection, Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from pcut.errors import InputError, Notice
from pcut.interface import ABOUT, CLASSIFIER, Classifier, Preparation, corrected
from pcut.slots import Written
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.source import HEAD, Source
from pcut_tables.columns.encoding import Encoding
from pcut_tables.job.new_rows import NewRows, read_new_rows
from pcut_tables.job.output import label_table
from pcut_tables.models.drift import model_row_notices
from pcut_tables.models.file import not_a_model, read_file, write_file
from pcut_tables.models.plain_rows import PlainRows, has_plain_rows


class Model:
    """Its `values` have the names that they had in the job, so new rows are read the same way."""

    def __init__(self, values: Written) -> None:
        self.values = values
        self.about, self.encoding = ABOUT.read(values), Encoding.of(values)
        self.preparation = Preparation.of(values)
        self.classifier: Classifier = CLASSIFIER.read(values)

    @classmethod
    def load(cls, content: bytes, most_bytes: float = math.inf) -> "Model":
        """From its file. Raises InputError. One from outside needs `tried_model`."""
        try:
            model = cls(read_file(content, most_bytes))
            if not model.classifier.is_sound(len(model.about.clusters)):
                raise ValueError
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
        aside = Source(self.values).head.get("aside", []) if HEAD in self.values else []
        is_sample = any(role == "stands_for" for _, role in aside)
        return {
            "job": self.about.job,
            "n_rows": total if is_sample else self.encoding.n_rows,
            **({"sample_rows": self.encoding.n_rows} if is_sample else {}),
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
        return self.label(rows or read_new_rows(body, raw_settings, limits, self.values), include)

    def points(self, rows: NewRows) -> np.ndarray:
        points = self.preparation.apply(rows.features, self.classifier.dtype)
        return corrected(self.values, points, rows.batches)

    def label(self, rows: NewRows, include: Collection[str]) -> tuple[pa.Table, list[Notice]]:
        prediction = self.classifier.predict(self.points(rows))
        extras = prediction.columns(include)
        if self._names is not None:
            extras = {"cluster_name": self._names.take(prediction.labels), **extras}
        labels = label_table(
            [one.label for one in self.about.clusters], prediction.labels, extras, rows.ids
        )
        drift = model_row_notices(rows, self.encoding, self.values)
        return labels, [*rows.notices, *prediction.notices, *drift]

    @cached_property
    def _plain_rows(self) -> PlainRows | None:
        return PlainRows(self.encoding) if has_plain_rows(self.values) else None

    @cached_property
    def _names(self) -> pa.Array | None:
        names = [cluster.name for cluster in self.about.clusters]
        return pa.array(names, pa.string()) if any(names) else None
