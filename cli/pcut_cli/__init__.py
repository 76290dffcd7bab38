"""The command line. Commands import what they need when they run, so that --help is instant."""

import typer

from pcut_cli.run import run
from pcut_cli.serve import serve
from pcut_cli.worker import worker

app = typer.Typer(
    name="pcut",
    help="Clustering for data whose groups differ greatly in size.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(serve)
app.command()(worker)
app.command()(run)


def main() -> None:
    app()
