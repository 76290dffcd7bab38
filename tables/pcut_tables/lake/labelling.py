"""Give every row of a table its cluster, from a job on the table's sample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pcut.errors import Notice
from pcut.interface import Shortcut
from pcut_tables.lake.encoder import Encoder
from pcut_tables.lake.listing import Span
from pcut_tables.lake.parts import Chunk, Parts
from pcut_tables.models.model import Model


@dataclass
class Labeller:
    """Clusters go by their places in the model. A row of the sample keeps the job's own label."""

    parts: Parts
    model: Model
    shortcut: Shortcut
    sample_rows: np.ndarray
    sample_labels: np.ndarray

    def __post_init__(self) -> None:
        self.encoder = Encoder(self.parts, self.model.values)
        self.notices: dict[str, Notice] = {}  # The first of each kind.

    def label(
        self, span: Span, further: Sequence[str] = (), include: Sequence[str] = ()
    ) -> Iterator[tuple[Chunk, np.ndarray, dict[str, np.ndarray]]]:
        """The chunks also have the `further` columns. To `include` confidence or outlier, every
        row's voters must be found, which takes many times as long."""
        encoder, classifier = self.encoder, self.model.classifier
        names = list(dict.fromkeys([*encoder.columns, *further]))
        for chunk in self.parts.chunks(span, names, encoder.most_rows):
            points = self.model.points(rows := encoder.read_chunk(chunk))
            voted = classifier.predict(points) if include else None
            labels = voted.labels if voted else self.shortcut.label(classifier, points)
            own = slice(
                *np.searchsorted(self.sample_rows, [chunk.start, chunk.start + len(labels)])
            )
            labels[self.sample_rows[own] - chunk.start] = self.sample_labels[own]
            for notice in rows.notices:
                where = self.parts.locate(chunk)
                texts = {"detail": where + notice.detail, "summary": where + notice.summary}
                self.notices.setdefault(notice.code, replace(notice, **texts))  # type: ignore[arg-type]
            yield chunk, labels, {name: getattr(voted, name) for name in sorted(include)}
