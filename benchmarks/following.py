"""How well a job that follows a model keeps its numbers, and finds classes that the model lacks.

    python -m benchmarks.following refits TABLE.csv ...
    python -m benchmarks.following withheld TABLE.parquet ...

For `withheld`, each table has its true classes in a column named `class`.
"""

import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from pcut.following.changes import changed_clusters
from pcut.run import run_plan
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.output import label_columns
from pcut_tables.job.table_job import TableJob
from pcut_tables.models.following import read_request
from pcut_tables.models.keeping import keep

MOST_ROWS, N_REFITS, N_DRAWS = 10_003, 5, 2


def run(table, model=None, **settings):
    """The job, and its labels."""
    table.reset_index(drop=True).to_parquet(file := io.BytesIO())
    settings |= {"follows": "it"} if model else {}
    submission = read_request(file.getvalue(), settings, ReadLimits(), lambda name: model)
    job = TableJob(submission.values | dict(run_plan(submission.plan).values))
    return job, label_columns(job, job.result.select())["label"].to_numpy()


def refits(path):
    """The model has 95% of the rows, and each refit another 95%."""
    table = pd.read_csv(path, sep=None, engine="python")
    old = table.sample(frac=0.95, random_state=0).sort_index()
    job, labels = run(old, n_clusters=5)
    model, before, kept = keep(job, job.result.select(), {}), pd.Series(labels, old.index), []
    for seed in range(1, N_REFITS + 1):
        new = table.sample(frac=0.95, random_state=seed).sort_index()
        now = pd.Series(run(new, model, n_clusters=5)[1], new.index)
        both = old.index.intersection(new.index)
        kept.append((before[both] == now[both]).mean())
    return f"at least {min(kept):.1%} of rows keep their number"


def withheld(path):
    """The model has half of the rows, without an eighth of the classes. The job has the others."""
    table = pd.read_parquet(path).dropna(subset="class")
    table = table.sample(min(len(table), MOST_ROWS), random_state=0)
    classes, figures = table.pop("class"), []
    sizes, is_old = classes.value_counts(), np.arange(len(table)) % 2 == 0
    choices = sizes.index[sizes >= min(40, sizes.median())].sort_values()
    for draw in range(N_DRAWS + 1):
        count = max(1, len(sizes) // 8) if draw else 0
        is_held = classes.isin(np.random.default_rng(draw).choice(choices, count, False)).to_numpy()
        first = run(table[is_old & ~is_held])[0]
        job, labels = run(table[~is_old], keep(first, first.result.select(), {}))
        changes = changed_clusters(job.values)
        is_new = np.isin(labels, [one["label"] for one in changes if one["status"] == "new"])
        truth = is_held[~is_old]
        if draw:
            figures.append(f"F1 {2 * (is_new & truth).sum() / (is_new.sum() + truth.sum()):.2f}")
        else:
            n_changed = sum(one["status"] != "continued" for one in changes)
            figures.append(f"with none withheld {is_new.mean():.1%} new, {n_changed} changed")
    return "; ".join(figures)


if __name__ == "__main__":
    for name in sys.argv[2:]:
        figures = {"refits": refits, "withheld": withheld}[sys.argv[1]](name)
        print(f"{Path(name).stem}: {figures}", flush=True)
