"""Reproduce the paper's two tables and its imbalance curve, beside preset=auto and the peers.

    python -m benchmarks.paper DATA_FOLDER

Needs the `benchmarks` extra. Finished cells are kept in the cache, so a run resumes where it was
stopped. The cache does not notice changes to the code: name what changed, as in `--redo auto`.
Rows and tables that are not run keep the figures that they have in paper.json.
"""

import argparse
import json
import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from benchmarks.paper_cells import Cell, errors_of
from benchmarks.paper_report import TITLES, markdown, plot_imbalance
from benchmarks.suites import Task, load_tasks, task_name
from pcut.pipeline.presets import PAPER

ROOT = Path(__file__).resolve().parent.parent
SLOW_FAMILIES = ["b_matching", "epsilon", "full_rbf", "full_arbf"]
RUNNERS = ["auto", "peers", "rmd", "knn", *SLOW_FAMILIES]
THIN = {"lambdas": [0.2, 0.6, 1.0], "neighbors": [5, 20, 60], "sigma_scales": [0.25, 0.5, 1, 4]}
# Of 750 rows, how many are eights. The rest are nines.
EIGHTS = [75, 150, 225, 300, 375]
# A Landsat row is four bands of 3 × 3 pixels. The paper lists four features: perhaps these.
CENTRAL_PIXEL = [16, 17, 18, 19]


def grid_of(family: str, thin: bool) -> dict[str, Any]:
    grid = {name: (THIN if thin else PAPER)[name] for name in THIN}
    if family != "rmd":
        del grid["lambdas"]
    if family == "full_arbf":  # Each row has a σ of its own.
        del grid["sigma_scales"]
    if family == "full_rbf" and thin:  # Here k only sets the unit of σ.
        grid = {"neighbors": [30], "sigma_scales": [0.125, 0.25, 0.5, 1]}
    return grid


def tables_of(arguments: argparse.Namespace) -> dict[str, dict[str, Task]]:
    """For each table, its tasks by the heading of their column."""
    curve = {
        f"{eights / 750:.0%}": {"data": "usps", "classes": [8, 9], "sizes": [eights, 750 - eights]}
        for eights in EIGHTS
    }
    tables = {
        suite: {task_name(task): task for task in load_tasks(arguments.data, suite)}
        for suite in ("paper", "paper-ssl")
    }
    for suite, table in {"paper": "landsat", "paper-ssl": "landsat-ssl"}.items():
        tables[table] = {
            name: task | {"columns": CENTRAL_PIXEL}
            for name, task in tables[suite].items()
            if task["data"] == "satimage"
        }
    tables["imbalance"] = curve
    tables["imbalance-ssl"] = {share: task | {"known": 20} for share, task in curve.items()}
    return tables


def cells_of(task: Task, arguments: argparse.Namespace, grids: dict[str, Any]) -> Iterator[Cell]:
    task = {name: value for name, value in task.items() if name != "published"}
    for runner in arguments.rows:
        if runner not in grids:
            yield from (
                Cell(arguments.data, task, seed, runner) for seed in range(arguments.trials)
            )
        elif runner != "knn" or "known" not in task:  # With labels, the rmd cell gives knn too.
            trials = arguments.slow_trials if runner in SLOW_FAMILIES else arguments.rmd_trials
            for method in ["grf", "gtam"] if "known" in task else ["sc"]:
                for seed in range(trials):
                    yield Cell(arguments.data, task, seed, runner, method, grids[runner])


def fill_cache(cells: list[Cell], arguments: argparse.Namespace) -> None:
    """Early trials go first, so that a stopped run has whole tables to show with fewer of them."""
    arguments.cache.mkdir(parents=True, exist_ok=True)
    paths = {cell.path(arguments.cache): cell for cell in sorted(cells, key=lambda c: c.seed)}
    for path, cell in paths.items():
        if cell.runner in arguments.redo:
            path.unlink(missing_ok=True)
    pool = ProcessPoolExecutor(arguments.processes, get_context("spawn"))
    try:
        jobs = {
            pool.submit(errors_of, cell): path for path, cell in paths.items() if not path.exists()
        }
        for done, job in enumerate(as_completed(jobs), 1):
            partial = jobs[job].with_suffix(".partial")
            partial.write_text(json.dumps(job.result()))
            partial.replace(jobs[job])
            if done % 20 == 0 or done == len(jobs):
                print(f"{done} of {len(jobs)} cells", file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("data", type=lambda text: Path(text).resolve(), help="the folder with suites.json")
    add("--trials", type=int, default=10, help="draws for auto and the peers")
    add("--rmd-trials", type=int, default=4, help="draws for rmd, knn and their oracles")
    add("--slow-trials", type=int, default=1, help="draws for the other families")
    add("--whole-grid", nargs="+", default=[], choices=RUNNERS[2:], help="do not thin these")
    add("--rows", nargs="+", default=RUNNERS, choices=RUNNERS, help="run only these")
    add("--tables", nargs="+", default=list(TITLES), choices=TITLES, help="run only these")
    add("--redo", nargs="+", default=[], choices=RUNNERS, help="forget these rows' cached cells")
    add("--processes", type=int, default=os.cpu_count())
    add("--cache", type=Path, default=ROOT / ".cache/paper")
    add("--output", type=Path, default=ROOT / "benchmarks/results", help="for paper.md and .json")
    add("--plot", type=Path, default=ROOT / "docs/images/imbalance.png")
    arguments = parser.parse_args()
    if not (arguments.data / "suites.json").is_file():
        parser.error(f"{arguments.data} has no suites.json")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    grids = {
        family: grid_of(family, thin=family not in arguments.whole_grid)
        for family in RUNNERS[2:]
        if family in arguments.rows
    }
    tables = tables_of(arguments)
    placed = [
        (table, column, cell)
        for table in arguments.tables
        for column, task in tables[table].items()
        for cell in cells_of(task, arguments, grids)
    ]
    fill_cache([cell for _, _, cell in placed], arguments)

    # Table, row, column, and then one error for each draw.
    errors: dict[str, Any] = {table: defaultdict(lambda: defaultdict(list)) for table in tables}
    for table, column, cell in placed:
        for row, error in json.loads(cell.path(arguments.cache).read_text()).items():
            errors[table][row][column].append(round(error, 3))
    path = arguments.output / "paper.json"
    results = json.loads(path.read_text()) if path.exists() else {"grids": {}, "errors": {}}
    for table in arguments.tables:
        results["errors"].setdefault(table, {}).update(errors[table])
        results["grids"].setdefault(table, {}).update(grids)
    report = markdown(results["errors"], tables, results["grids"])
    arguments.output.mkdir(parents=True, exist_ok=True)
    (arguments.output / "paper.md").write_text(report, encoding="utf-8")
    path.write_text(json.dumps(results))
    if {"imbalance", "imbalance-ssl"} & set(arguments.tables):
        plot_imbalance(results["errors"], arguments.plot)
    print(report)


if __name__ == "__main__":
    main()
