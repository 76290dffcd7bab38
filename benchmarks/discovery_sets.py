"""Whole tables with their true classes, and how well a partition finds those.

A data folder's `index.json` names its sets. Each is NAME.parquet, or the entry's `file`, with the
class in `class`: null where its makers gave none. Any other file has them in NAME.classes.csv.
`peers_prepare` names one of `PREPARATIONS`, and `thin`, 0 or 1, makes every other class rare.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.cluster import contingency_matrix
from sklearn.preprocessing import normalize, scale

from pcut.run import run_plan
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission

RARE_SHARE, FOUND_F1 = 0.02, 0.5
# What a peer's user would do by hand. PCut gets the raw table.
PREPARATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "none": lambda rows: rows,
    "standard": scale,
    "arcsinh": lambda rows: np.arcsinh(rows / 5),
    "arcsinh150": lambda rows: np.arcsinh(rows / 150),
}


@dataclass(frozen=True)
class Labelled:
    table: pa.Table
    truth: np.ndarray  # Classes from 0, and -1 for none.
    preparation: str = "none"
    file: Path | None = None  # One that is no table, and is sent as it is.

    def take(self, rows: np.ndarray) -> "Labelled":
        """Some of the rows that have a class."""
        truth = np.unique(self.truth[rows], return_inverse=True)[1]
        return Labelled(self.table.take(rows), truth, self.preparation)

    def as_file(self) -> bytes:
        if self.file:
            return self.file.read_bytes()
        sink = pa.BufferOutputStream()
        pq.write_table(self.table, sink)
        return bytes(sink.getvalue())

    def prepared(self) -> np.ndarray:
        """Where there are words, gaps or cells, a peer gets the points that PCut made of them."""
        is_plain = all(
            pa.types.is_primitive(one.type) and not one.null_count for one in self.table.columns
        )
        if self.file or not is_plain:
            plan = read_submission(self.as_file(), {"n_clusters": 1}, ReadLimits()).plan
            return np.ascontiguousarray(run_plan(plan).points(), np.float32)
        rows = np.stack([column.to_numpy() for column in self.table.columns], 1, dtype=float)
        return np.ascontiguousarray(PREPARATIONS[self.preparation](rows), np.float32)

    def score(self, labels: np.ndarray) -> dict[str, float]:
        """F1 is the mean over classes, each paired with a cluster of its own if one is left."""
        has_class = self.truth >= 0
        shared = contingency_matrix(self.truth[has_class], labels[has_class])
        class_sizes = shared.sum(axis=1)
        f1 = 2 * shared / np.add.outer(class_sizes, shared.sum(axis=0))
        classes, clusters = linear_sum_assignment(f1, maximize=True)
        is_rare = class_sizes < RARE_SHARE * len(labels)
        paired = f1[classes, clusters]
        return {
            "f1": round(float(paired.sum() / len(class_sizes)), 3),
            "ari": round(adjusted_rand_score(self.truth[has_class], labels[has_class]), 3),
            "rare_found": int(np.sum(is_rare[classes] & (paired >= FOUND_F1))),
            "rare_classes": int(is_rare.sum()),
            "n_clusters": len(np.unique(labels)),
        }


def real_sets(folder: Path) -> dict[str, Callable[[], Labelled]]:
    index = json.loads((folder / "index.json").read_text())
    return {
        name: partial(read_set, folder / entry.get("file", f"{name}.parquet"), entry)
        for name, entry in index.items()
    }


def read_set(path: Path, entry: dict[str, Any]) -> Labelled:
    if path.suffix == ".parquet":
        table = pq.read_table(path)
    else:
        blanks = csv.ConvertOptions(strings_can_be_null=True, null_values=[""])
        table = csv.read_csv(path.with_suffix(".classes.csv"), convert_options=blanks)
    truth = table["class"].combine_chunks().dictionary_encode().indices.fill_null(-1).to_numpy()
    if path.suffix != ".parquet":
        return Labelled(pa.table({}), truth, file=path)
    kept = _thinned(truth, entry["thin"]) if "thin" in entry else np.arange(len(truth))
    table = table.drop_columns("class").take(kept)
    usual = "standard" if path.name.startswith("table_") else "none"
    return Labelled(table, truth[kept], entry.get("peers_prepare", usual))


def _thinned(truth: np.ndarray, first: int) -> np.ndarray:
    """The rows that stay if, by size, every other class is cut down to 20 rows or 0.3%."""
    random, size = np.random.default_rng(first), max(20, int(0.003 * len(truth)))
    rare = np.argsort(-np.bincount(truth[truth >= 0]), kind="stable")[first::2]
    cut = [random.permutation(np.flatnonzero(truth == label))[size:] for label in rare]
    return np.delete(np.arange(len(truth)), np.concatenate(cut))


def rare_groups(
    n_rows: int = 10**6, n_columns: int = 14, deviations: tuple[float, ...] = (1, 1, 1)
) -> Labelled:
    """Three large Gaussians, and groups of 1,000, 200 and 50 rows with these `deviations`.

    Each lies nine of the large ones' deviations from the largest.
    """
    random = np.random.default_rng(0)
    sizes = [n_rows * 7 // 10 - 1250, n_rows // 5, n_rows // 10, 1000, 200, 50]
    truth = random.permutation(np.repeat(range(6), sizes))
    centers = np.r_[np.zeros((1, n_columns)), 9 * np.eye(5, n_columns)].astype(np.float32)
    rows = random.standard_normal((n_rows, n_columns), np.float32)
    rows *= np.array([1, 1, 1, *deviations], np.float32)[truth, None]
    rows += centers[truth]
    return generated(rows, truth)


def turned(labelled: Labelled) -> Labelled:
    """Rotated at random, so that no single column shows a group."""
    rows = labelled.prepared()
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(rows.shape[1],) * 2))[0]
    return generated(rows @ rotation.astype(np.float32), labelled.truth)


def touching_knot() -> Labelled:
    """A million rows of one Gaussian, and 100 ten times as tight, four deviations from its centre.

    In 14 columns, over a quarter of the Gaussian's own rows lie further out.
    """
    rows = np.random.default_rng(0).standard_normal((10**6, 14), np.float32)
    rows[:100] = rows[:100] / 10 + 4 / 14**0.5
    return generated(rows, (np.arange(10**6) < 100).astype(int))


def one_cloud(freedom: float) -> Labelled:
    """A million rows of Student's t in 14 columns. With many degrees of freedom it is Gaussian."""
    random = np.random.default_rng(0)
    scales = np.sqrt(freedom / random.chisquare(freedom, (10**6, 1))).astype(np.float32)
    return generated(scales * random.standard_normal((10**6, 14), np.float32), np.zeros(10**6, int))


def embeddings() -> Labelled:
    """200,000 unit vectors of 384 columns, in 300 groups whose sizes fall as 1 / rank."""
    random = np.random.default_rng(0)
    shares = 1 / np.arange(1, 301)
    truth = random.choice(300, 200_000, p=shares / shares.sum())
    centers = random.standard_normal((300, 384), np.float32)
    noise = random.standard_normal((len(truth), 384), np.float32)
    return generated(normalize(centers[truth] + noise), truth)


def generated(rows: np.ndarray, truth: np.ndarray) -> Labelled:
    return Labelled(pa.table({f"x{at}": column for at, column in enumerate(rows.T)}), truth)


GENERATED: dict[str, Callable[[], Labelled]] = {
    "generated_million": rare_groups,
    "generated_tight": partial(rare_groups, deviations=(1, 1, 0.1)),
    "generated_touching": touching_knot,
    "generated_loose": partial(rare_groups, 10**5, deviations=(1, 1, 3)),
    "generated_turned": lambda: turned(rare_groups(10**5, 100)),
    "generated_wide": partial(rare_groups, n_columns=100),
    "generated_ten_million": partial(rare_groups, 10**7, 16),
    "generated_gaussian": partial(one_cloud, 1e9),
    "generated_heavy_tails": partial(one_cloud, 3),
    "generated_embeddings": embeddings,
}
