"""What each proposer is worth: python -m benchmarks.choosing DATA

It takes one family's proposals away at a time, on the tables of `judge_cases.py`. Cells are mean
F1 / ARI / rare classes found.
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.fit_judge import report
from benchmarks.judge_cases import cases
from pcut.cluster.ensemble import Ensemble
from pcut.cluster.method import graph_groups, judged_groups

FAMILIES = ("kmeans", "tied", "full", "spectral", "louvain")
TAKEN_AWAY = {"nothing": (), **{name: (name,) for name in FAMILIES}, "all models": FAMILIES[:3]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--cache", type=Path, default=Path(".judge_cases"))
    arguments = parser.parse_args()
    figures: dict[str, dict] = {
        name: {} for name in [*TAKEN_AWAY, "density groups", "all but those"]
    }
    for suite in ("varied/", "real/", "thinned/", "shapes/"):
        for case in cases(arguments.data, arguments.cache, suite):
            geometry, density = case.geometry, graph_groups(case.geometry, case.proposals)
            for name, gone in TAKEN_AWAY.items():
                ensemble = Ensemble(
                    geometry, [at for at in case.proposals if at.family not in gone]
                )
                figures[name][case.name] = case.score(judged_groups(ensemble, density))
                if not gone:
                    alone = judged_groups(ensemble, np.zeros_like(density))
                    figures["density groups"][case.name] = case.score(alone)
            figures["all but those"][case.name] = case.score(density)
    for name, by_table in figures.items():
        report(f"Without {name}", by_table)


if __name__ == "__main__":
    main()
