"""What `pcut run` found, for a person to read. It goes to standard error."""

from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from pcut_cli.running import Outcome

MOST_CLUSTERS = 20
MOST_COLUMNS = 2
MOST_RUNNERS_UP = 2


def show_summary(outcome: Outcome, output: Path | str | None, quiet: bool) -> None:
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    if not quiet:
        console.print(_headline(outcome), style="bold", soft_wrap=True)
        console.print(_cluster_table(outcome))
    show_warnings(outcome.warnings, quiet)
    if not quiet and outcome.job_id:
        console.print(f"The job's id is {outcome.job_id}.", soft_wrap=True)
    if not quiet and output:
        console.print(f"The labels are in {output}.", soft_wrap=True)


def show_warnings(warnings: list[dict[str, Any]], quiet: bool) -> None:
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    for warning in warnings:
        is_note = warning.get("level") == "note"
        if not (is_note and quiet):
            lead = ("Note: ", "dim") if is_note else ("Warning: ", "yellow")
            console.print(Text.assemble(lead, _printable(warning["detail"])), soft_wrap=True)


def _headline(outcome: Outcome) -> str:
    n_clusters = len(outcome.clusters)
    headline = (
        f"{n_clusters} cluster{'s' * (n_clusters != 1)} in {outcome.dataset['n_rows']:,} rows, "
        f"using {_used(outcome.dataset)}."
    )
    if outcome.cluster_counts:
        others = [str(count["n_clusters"]) for count in outcome.cluster_counts[1:]]
        following = f", ahead of {' and '.join(others[:MOST_RUNNERS_UP])}" if others else ""
        headline += f" The number was chosen from the data{following}; -k sets it."
    return headline


def _used(dataset: dict[str, Any]) -> str:
    """A matrix, such as the cells' genes, is listed as one column however wide it is."""
    roles = [column["role"] for column in dataset["columns"] if column["used"]]
    if roles == ["matrix"]:
        return f"a matrix of {dataset['n_features']:,} columns"
    return f"{len(roles):,} of {len(dataset['columns']):,} columns"


def _cluster_table(outcome: Outcome) -> Table:
    table = Table(box=None, pad_edge=False)
    for title in ("Label", "Rows", "Share", "Evidence"):
        table.add_column(title, justify="right", max_width=30)
    table.add_column("What sets it apart", overflow="fold")
    clusters, counted = outcome.clusters, outcome.counted
    if counted:  # The job has only estimates, from its sample.
        sizes = [counted[one["label"]] for one in clusters]
        pairs = zip(clusters, sizes, strict=True)
        clusters = [one | {"size": size, "fraction": size / sum(sizes)} for one, size in pairs]
    for cluster in clusters[:MOST_CLUSTERS]:
        table.add_row(
            _printable(cluster["label"]),
            f"{cluster['size']:,}",
            f"{cluster['fraction']:.1%}",
            # A service of an earlier version sends none.
            f"{cluster['evidence']}, {cluster['stability']:.0%} stable"
            if "evidence" in cluster
            else "",
            _about(cluster, len(outcome.clusters)),
        )
    if rest := clusters[MOST_CLUSTERS:]:
        size, share = (sum(cluster[key] for cluster in rest) for key in ("size", "fraction"))
        table.add_row(f"{len(rest)} more", f"{size:,}", f"{share:.1%}")
    return table


def _about(cluster: dict[str, Any], n_clusters: int) -> Text:
    name = cluster.get("name") or cluster.get("suggested_name")
    columns = cluster["distinguishing_columns"][:MOST_COLUMNS]
    lines = "\n".join(_printable(column["summary"]) for column in columns) or "no single column"
    # Of two clusters, it would be said twice.
    if (beside := cluster.get("beside")) and beside["columns"] and n_clusters > 2:
        said = [f"beside {beside['label']}", *(one["summary"] for one in beside["columns"][:1])]
        lines += "\n" + _printable(": ".join(said))
    return Text.assemble((f"{_printable(name)}\n" if name else "", "bold"), lines)


def _printable(value: object) -> str:
    """A table's own text must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in str(value))
