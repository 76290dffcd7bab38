"""The tables that --composition and --compare show, beside the summary."""

from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

MOST_COLUMNS = 20


def show_answers(answers: dict[str, Any]) -> None:
    console = Console(stderr=True, highlight=False, markup=False, emoji=False)
    if found := answers.get("composition"):
        tests = ["p_value", "q_value"] * ("samples" in found)
        rows = [
            [
                one["label"],
                *map("{:,} ({:.1%})".format, one["counts"], one["shares"]),
                *(f"{one[name]:.2g}" for name in tests),
            ]
            for one in found["clusters"]
        ]
        _show(console, ["cluster", *found["values"], *tests], rows, found.get("note"))
    if found := answers.get("compare"):
        names = ["effect", "fold_change", "mean", "others_mean", "share", "others_share"]
        rows = [
            [
                one["name"] if one["category"] is None else f"{one['name']} = {one['category']}",
                *("" if one[name] is None else f"{one[name]:.3g}" for name in names),
            ]
            for one in found["columns"][:MOST_COLUMNS]
        ]
        _show(console, ["column", *names], rows, found["note"])


def _show(console: Console, titles: list[Any], rows: list[list[Any]], note: str | None) -> None:
    def plain(cell: Any) -> Text:
        return Text("".join(filter(str.isprintable, str(cell))))

    table = Table(box=None)
    for title in titles:
        table.add_column(plain(title), overflow="fold")
    for row in rows:
        table.add_row(*map(plain, row))
    console.print("", table, note or "", sep="\n")
