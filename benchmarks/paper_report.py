"""The paper's benchmark as Markdown tables and a plot."""

import math
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks.suites import Task

Rows = dict[str, dict[str, list[float]]]  # By row and column, one error for each draw.

TITLES = {
    "paper": "Clustering",
    "paper-ssl": "With 20 labels",
    "landsat": "Clustering Landsat on the four bands of its central pixel",
    "landsat-ssl": "Those four bands with 20 labels",
    "imbalance": "USPS 8 vs 9, by the share of eights in 750 rows",
    "imbalance-ssl": "The same with 20 labels",
}
PUBLISHED = {
    "paper-knn": "SC knn",
    "paper-rmd": "SC rmd",
    "paper-grf": "GRF rmd",
    "paper-gtam": "GTAM rmd",
}
LEGEND = """Mean error in percent. Draw i is the same in every row, but a row of few draws is noisy.
SC, GRF and GTAM rows use `preset=paper` on the grids below. An oracle takes the candidate of least
true error; the balanced oracle takes the k and σ that were best on a balanced draw."""


def markdown(
    errors: dict[str, Rows], tables: dict[str, dict[str, Task]], grids: dict[str, Any]
) -> str:
    lines = [LEGEND]
    for table in filter(errors.__contains__, TITLES):
        rows, tasks = errors[table], tables[table]
        lines += ["", f"### {TITLES[table]}", "", _line("", "Graphs", "Draws", "Mean", *tasks)]
        lines.append(_line("---", *["--:"] * (len(tasks) + 3)))
        for row in sorted(rows, key=_place):
            draws = min(map(len, rows[row].values()))
            grid = grids[table].get(row.split(",")[0].split()[-1])
            figures = [mean(rows[row][column]) for column in tasks]
            lines.append(_figures(row, _size(grid) if grid else "", draws, figures))
        for key, row in PUBLISHED.items():
            if all(key in task.get("published", {}) for task in tasks.values()):
                figures = [task["published"][key] for task in tasks.values()]
                lines.append(_figures(f"{row}, as published", "", 20, figures))
    lines += ["", "### Grids", "", "The paper's own grid for rmd has 546 graphs.", ""]
    lines += [_line("Family", "Graphs", "λ", "k", "σ"), _line("---", "--:", *["---"] * 3)]
    used = {(family, _size(grid)): grid for of in grids.values() for family, grid in of.items()}
    for (family, size), grid in sorted(used.items()):
        axes = [grid.get(name, []) for name in ("lambdas", "neighbors", "sigma_scales")]
        values = [", ".join(f"{value:g}" for value in axis) for axis in axes]
        lines.append(_line(family, size, *values))
    return "\n".join(lines) + "\n"


def plot_imbalance(errors: dict[str, Rows], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 5.2), layout="constrained")
    panels = {"SC": "imbalance", "GRF": "imbalance-ssl", "GTAM": "imbalance-ssl"}
    for axes, (method, table) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        for row in sorted(errors[table], key=_place):
            columns, own = errors[table][row], row.split()[0] in panels
            if "oracle" in row or (own and not row.startswith(f"{method} ")):
                continue
            axes.plot(
                list(columns),
                [mean(draws) for draws in columns.values()],
                "o-" if own or row == "PCut auto" else "x--",
                label=row.removeprefix(f"{method} "),
                **({"color": "black", "linewidth": 2.5, "zorder": 3} if row == "PCut auto" else {}),
            )
        axes.set(title=f"{method}, {'20 labels' if method != 'SC' else 'no labels'}", ylim=0)
        axes.set(xlabel="Share of eights in 750 rows of USPS 8 and 9", ylabel="Mean error (%)")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def _place(row: str) -> tuple[int, str]:
    """`auto`, then each method's rows, and the peers last."""
    leaders = ["PCut", "SC", "GRF", "GTAM"]
    first = row.split()[0]
    return leaders.index(first) if first in leaders else len(leaders), row


def _size(grid: dict[str, list[float]]) -> int:
    return math.prod(map(len, grid.values()))


def _figures(row: str, graphs: object, draws: int, figures: list[float]) -> str:
    shown = [f"{figure:.1f}" for figure in figures]
    return _line(row, graphs, draws, f"**{mean(figures):.1f}**", *shown)


def _line(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"
