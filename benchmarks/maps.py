"""The map beside UMAP's and a flat projection, on Parquet files with a column `class`.

python -m benchmarks.maps usps.parquet text_banking.parquet --picture maps.png
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import umap
from matplotlib import pyplot
from sklearn.manifold import trustworthiness
from sklearn.neighbors import NearestNeighbors

from pcut.options import Options
from pcut.pipeline.plan import make_plan
from pcut.pipeline.problem import Problem
from pcut.result.layout import lay_out
from pcut.result.mapping import map_nodes, map_rows
from pcut.run import run_plan

NEIGHBORS = 15


def pictures(rows: np.ndarray) -> dict[str, tuple[np.ndarray, float]]:
    """Each one's positions and seconds. PCut's start from the finished job, as a user's do."""
    result = run_plan(make_plan(rows, Options()))
    problem = Problem(result.values)
    makers = {
        "Projection": lambda: lay_out(result, len(rows)).positions,
        "Map": lambda: map_rows(problem, map_nodes(problem), np.arange(len(rows))),
        "UMAP": lambda: umap.UMAP(random_state=0, n_jobs=1).fit_transform(rows),
    }
    made = {}
    for name, make in makers.items():
        started = time.process_time()
        made[name] = make(), time.process_time() - started
    return made


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--picture", type=Path)
    arguments = parser.parse_args()
    pictures(np.random.default_rng(0).normal(size=(4200, 8)))  # Both compile on first use.
    size = len(arguments.files), 3
    figure, panels = pyplot.subplots(*size, figsize=(15, 5 * size[0]), squeeze=False)
    print("| Data | Picture | Trustworthiness | Neighbours of the same class | Seconds |")
    for path, line in zip(arguments.files, panels, strict=True):
        table = pq.read_table(path)
        classes = np.unique(table["class"].to_numpy(), return_inverse=True)[1]
        rows = np.column_stack(table.drop_columns("class").columns).astype(np.float32)
        for panel, (name, (positions, seconds)) in zip(line, pictures(rows).items(), strict=True):
            trust = trustworthiness(rows, positions, n_neighbors=NEIGHBORS)
            nearest = NearestNeighbors(n_neighbors=NEIGHBORS).fit(positions).kneighbors()[1]
            alike = (classes[nearest] == classes[:, None]).mean()
            print(f"| {path.stem} | {name} | {trust:.3f} | {alike:.3f} | {seconds:.1f} |")
            panel.scatter(*positions.T, c=classes % 20, s=2, cmap="tab20")
            panel.set(title=f"{path.stem}: {name}", xticks=[], yticks=[])
    if arguments.picture:
        figure.savefig(arguments.picture, dpi=90, bbox_inches="tight")


if __name__ == "__main__":
    main()
