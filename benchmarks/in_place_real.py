"""What sampling costs a job by reference on real tables: python -m benchmarks.in_place_real DATA

Each table of 19,000 rows or more is uploaded, and is also made to take the way of a large table.
Both have a sample of 5,000, and three seeds.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks.discovery_sets import real_sets
from pcut.run import run_plan
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission
from pcut_tables.lake import drawing
from pcut_tables.models.keeping import keep
from tests.support.lake import run_in_place

LEAST_ROWS, SAMPLE_SIZE, SEEDS = 19_000, 5000, range(3)


def compare(labelled, seed: int) -> list[float]:
    """Each way's F1 and ARI, and the share of rows whose label is not that of a prediction."""
    file, settings = labelled.as_file(), {"sample_size": SAMPLE_SIZE, "seed": seed}
    result = run_plan(read_submission(file, settings, ReadLimits()).plan)
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        (root / "in").write_bytes(file)
        job = run_in_place(root, source=root / "in", destination=root / "out", **settings)
        labels = pq.read_table(root / "out")["cluster"].to_numpy()
    voted = keep(job, job.result.select(), {}).predict(file, {}, ReadLimits())[0]["label"]
    scores = labelled.score(result.labels(result.select())), labelled.score(labels)
    figures = [one[name] for one in scores for name in ("f1", "ari")]
    return [*figures, np.mean(labels != voted.to_numpy())]


def main() -> None:
    drawing.MOST_WHOLE_ROWS, every = 0, []
    for suite in ("real", "varied", "corpus"):
        for name, read in real_sets(Path(sys.argv[1], suite)).items():
            if (labelled := read()).table.num_rows >= LEAST_ROWS:
                every.append(np.mean([compare(labelled, seed) for seed in SEEDS], axis=0))
                show(name, every[-1])
    show("mean", np.mean(every, axis=0))


def show(name: str, figures: np.ndarray) -> None:
    line = "{:26} upload {:.2f} / {:.2f}, in place {:.2f} / {:.2f}; {:.4%} unlike the vote"
    print(line.format(name, *figures), flush=True)


if __name__ == "__main__":
    main()
