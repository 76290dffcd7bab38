"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

Report = Callable[[str, int, int], None]  # stage, done, total

STAGES = {
    "read": "Reading the table",
    "queued": "Waiting for a worker",
    "list": "Listing the parts",
    "sample": "Drawing a sample",
    "search": "Seeking rare rows",
    "embed": "Making points",
    "correct": "Correcting batches",
    "prepare": "Finding neighbours",
    "count": "Counting clusters",
    "sweep": "Cutting graphs",
    "select": "Choosing the best cut",
    "label": "Labelling every row",
    "write": "Writing the labels",
    "done": "Done",
}


def silent(stage: str, done: int, total: int) -> None:
    pass


@contextmanager
def reporting(progress: bool | Report) -> Iterator[Report]:
    """A function is passed through. True draws a bar, in a terminal or a notebook."""
    if callable(progress):
        yield progress
        return
    console = Console(stderr=True)
    if not progress or not (console.is_terminal or console.is_jupyter):
        yield silent
        return
    columns = (TextColumn("{task.description:<22}"), BarColumn(), TaskProgressColumn())
    with Progress(
        *columns, TimeElapsedColumn(), console=console, transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(STAGES["read"], total=None)

        def report(stage: str, done: int, total: int) -> None:
            # A full bar would stop the clock, though another stage follows.
            share = min(done / total, 0.999) if total else 0
            bar.update(task, description=STAGES.get(stage, "Working"), completed=share, total=1)

        yield report
