"""A description of the clusters that can be passed round, since it points to nobody.

Personal columns are left out before anything is said, so no name, sentence or rule can quote them.
"""

import re
from functools import cached_property
from typing import Any

import numpy as np

from pcut.interface import Candidate
from pcut_tables.base.cells import is_text
from pcut_tables.base.wording import quote
from pcut_tables.columns.encoding import Feature, stored_ids
from pcut_tables.columns.texts import joined_texts
from pcut_tables.explain.describe import Description
from pcut_tables.explain.names.phrases import short
from pcut_tables.job.table_job import TableJob
from pcut_tables.report.personal import (
    HIDDEN,
    PERSONAL,
    holds_personal,
    masked,
    named_as_personal,
    numbers_are_personal,
)

QUOTED = re.compile(r"""(?<!\w)(['"])(?:(?!\1)[^\\]|\\.)*\1""")  # as by `quote`
WORD = re.compile(r"[^\W_]+")
MOST_LOOKED_AT = 200


class AnonymousDescription(Description):
    may_quote = False

    def __init__(self, job: TableJob, candidate: Candidate) -> None:
        super().__init__(job, candidate)
        encoding = self.job.encoding
        ids = stored_ids(job.values, encoding)
        self._ids = set() if ids is None else set(map(str, ids.to_pylist()))
        described = [*(one.name for one in self.features), *self.text_columns]
        self.features = [one for one in self.features if not self._is_personal(one)]
        self.text_columns = [one for one in self.text_columns if not named_as_personal(one, False)]
        shown = {*(one.name for one in self.features), *self.text_columns}
        self.hidden = [name for name in described if name not in shown and self.may_name(name)]
        classes = [] if encoding.follows else list(map(str, encoding.classes or []))
        self.hides_classes = holds_personal(encoding.label_column or "", classes, self._ids)

    def _is_personal(self, feature: Feature) -> bool:
        name = feature.name
        if name == self.job.encoding.id_column or not self.may_name(name):
            return True
        if feature.categories:
            return holds_personal(name, feature.categories, self._ids)
        rows = np.arange(len(self.labels))[:: len(self.labels) // MOST_LOOKED_AT + 1]
        return numbers_are_personal(name, lambda: self.job.read_features(rows, [feature]))

    def may_name(self, column: str) -> bool:
        """In a table of distances, the columns are named after the rows."""
        return self.job.encoding.embedded_role != "distances" and not PERSONAL.search(column)

    def notice(self, summary: str) -> str:
        """Of what a warning quotes, only the names of columns stay."""
        return masked(QUOTED.sub(lambda one: one[0] if one[0] in self._quoted else HIDDEN, summary))

    @cached_property
    def _quoted(self) -> set[str]:
        names = {*self.job.encoding.names, *(one.name for one in self.job.encoding.features)}
        return {quote(name) for name in names if self.may_name(name)}

    def clusters(self) -> list[dict[str, Any]]:
        """Typical rows have no id and no free text, in which anyone may be named."""
        clusters, shown = super().clusters(), {one.name for one in self.features}
        for cluster in clusters:
            cluster["typical_rows"] = [
                {"values": {name: one for name, one in row["values"].items() if name in shown}}
                for row in cluster["typical_rows"]
            ]
        return clusters

    @cached_property
    def suggested_names(self) -> list[str]:
        return self._suggested()

    @cached_property
    def names(self) -> list[str]:
        """A user may have adopted a suggested name such as "Like C-1041"."""
        names = super().names
        if self.hides_classes:
            pairs = zip(self.given_names, self.suggested_names, strict=True)
            names = [given or suggested for given, suggested in pairs]
        has_example = any(name.startswith("Like ") for name in names)
        examples = {f"Like {short(one)}" for one in self._ids} if has_example else set()
        return [
            self._example(label) if name in examples else masked(name)
            for label, name in enumerate(names)
        ]

    def _example(self, label: int) -> str:
        return f"Group {self.job.result.cluster_labels(self.candidate)[label]}"

    def matrix_names(self, names: list[str] | None) -> list[str] | None:
        return names and [one if self.may_name(one) else HIDDEN for one in names]

    def texts(self, rows: np.ndarray) -> list[str]:
        """Without the words of each row's own id and names, as in a signature."""
        encoding, texts = self.job.encoding, list(map(masked, super().texts(rows)))
        names = [
            one
            for one in self.job.source.names
            if named_as_personal(one) or one == encoding.id_column
        ]
        cells = self.job.source.cells(rows, names).values() if names else []
        if not (columns := [one for one in cells if is_text(one)]):
            return texts
        return list(map(_without_words, texts, joined_texts(columns)))


def _without_words(text: str, other: str) -> str:
    words = set(WORD.findall(other.casefold()))
    return WORD.sub(lambda word: "" if word[0].casefold() in words else word[0], text)
