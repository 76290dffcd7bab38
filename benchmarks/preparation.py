"""What each rule of the preparation is worth: take it away, and cluster the sets that change.

    python -m benchmarks.preparation DATA real varied awkward+k ... --tasks paper wide

DATA holds a folder with an `index.json` for each suite, and the `suites.json` of the tasks. A suite
that ends in `+k` is run with K given. Prints a Markdown table.
"""

import argparse
import json
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import md5
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks import suites
from benchmarks.discovery_sets import Labelled, real_sets
from pcut import PCut
from pcut.options import Options
from pcut.preprocessing.fitting import fit_preparation
from pcut.preprocessing.preparation import Preparation
from pcut.tuning import TUNING, PreparationTuning
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_features

NEVER = 10**9
# The change to `PreparationTuning` that takes each rule away.
RULES: dict[str, dict[str, Any]] = {
    "Codes such as -999": {"skipped": ("blank_codes",)},
    "Circles": {"skipped": ("join_circles",)},
    "Counts": {"skipped": ("normalize_counts",)},
    "Correspondence analysis": {"skipped": ("embed_categories",)},
    "Heavy tails": {"skipped": ("compress_tails",)},
    "Spreading zeros": {"most_spread_columns": 0},
    "Evening out units": {"unlike_ratios": (NEVER, 2 * NEVER)},
    "Leaving like widths alone": {"unlike_ratios": (1.01, 1.02)},
    "One narrow column counts": {"quiet_ratio": NEVER},
    "Families of columns": {"family_size": NEVER},
    "Far values do not shrink a column": {"most_widening": NEVER},
    "Discounting noise": {"skipped": ("discount_noise",)},
    "Blurring unrelated categories": {"skipped": ("blur_unrelated_categories",)},
    "Jitter": {"skipped": ("jitter_steps",)},
    "Columns that do not apply": {"skipped": ("mark_absence",)},
    "All-zero rows": {"skipped": ("set_empty_rows_apart",)},
}
N_COMPARED = 300  # If the points of so many rows stay the same, the set is not clustered again.


@dataclass
class Case:
    name: str
    rows: np.ndarray
    scorer: Labelled
    n_clusters: int | None
    indicators: np.ndarray | None = None
    names: list[str] | None = None
    scores: dict[bytes, np.ndarray] = field(default_factory=dict)

    def gain(self, tuning: PreparationTuning) -> np.ndarray | None:
        """In F1 and ARI, of the usual tuning over this one. None if no point differs."""
        other = self._fit(tuning)
        return None if other[0] == self.usual[0] else self._score(*self.usual) - self._score(*other)

    @cached_property
    def usual(self) -> tuple[bytes, Preparation]:
        return self._fit(TUNING.preparation)

    def _fit(self, tuning: PreparationTuning) -> tuple[bytes, Preparation]:
        options = Options(n_clusters=self.n_clusters)
        fitted = fit_preparation(self.rows, options, self.indicators, self.names, None, tuning)
        return md5(fitted.apply(self.rows[:N_COMPARED]).tobytes()).digest(), fitted

    def _score(self, key: bytes, fitted: Preparation) -> np.ndarray:
        if key not in self.scores:
            labels = PCut(self.n_clusters, scale="none").fit_predict(fitted.apply(self.rows))
            score = self.scorer.score(labels)
            self.scores[key] = np.array([score["f1"], score["ari"]])
        return self.scores[key]


def cases(folder: Path, names: list[str], tasks: list[str]) -> Iterator[Case]:
    for name in names:
        suite, _, given = name.partition("+")
        index = json.loads((folder / suite / "index.json").read_text())
        for title, load in real_sets(folder / suite).items():
            if "settings" in index[title] or index[title].get("file", "").endswith(".h5ad"):
                continue
            labelled = load()
            features = read_features(labelled.as_file(), {}, ReadLimits())[0]
            if features.matrix.size and features.texts is None:
                about = features.encoding.indicators(), features.encoding.feature_names()
                n_clusters = int(labelled.truth.max()) + 1 if given else None
                yield Case(title, features.matrix, labelled, n_clusters, *about)
    for suite in tasks:
        for task in suites.load_tasks(folder, suite):
            drawn = suites.draw(folder, task, 0)
            scorer = Labelled(pa.table({}), drawn.truth)
            yield Case(suites.task_name(task), drawn.rows, scorer, drawn.n_classes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("suites", nargs="+")
    parser.add_argument("--tasks", nargs="*", default=[])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    gains: dict[str, list[tuple[np.ndarray, str]]] = {rule: [] for rule in RULES}
    n_cases = 0
    for case in cases(arguments.data, arguments.suites, arguments.tasks):
        n_cases += 1
        for rule, change in RULES.items():
            if (gain := case.gain(replace(TUNING.preparation, **change))) is not None:
                gains[rule].append((gain, case.name))
                print(rule, case.name, case.n_clusters, gain.round(2), file=sys.stderr, flush=True)
    print(f"| Rule | Runs changed, of {n_cases} | Sum of F1 | Sum of ARI | Best ARI | Worst ARI |")
    print("|---|---|---|---|---|---|")
    for rule, found in gains.items():
        f1, ari = sum((gain for gain, _ in found), np.zeros(2))
        ranked = sorted(found, key=lambda one: -one[0][1])
        ends = [f"{gain[1]:+.2f} `{name}`" for gain, name in ranked[:1] + ranked[-1:]] or ["", ""]
        print(f"| {rule} | {len(found)} | {f1:+.2f} | {ari:+.2f} | {' | '.join(ends)} |")


if __name__ == "__main__":
    main()
