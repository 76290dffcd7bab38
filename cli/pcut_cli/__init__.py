"""The command line. Commands import what they need when they run, so that --help is instant."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from pcut_cli.predict import predict
from pcut_cli.run import run
from pcut_cli.serve import serve
from pcut_cli.worker import worker


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """The message for a misplaced argument quotes it, and it may be a signed address."""
        try:
            return super().invoke(ctx)
        except typer.TyperException as error:
            from pcut_client.addresses import without_secrets

            vars(error)["message"] = without_secrets(vars(error).get("message", ""))
            raise


app = typer.Typer(
    cls=_Commands,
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
app.command()(predict)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from pcut import __version__

        typer.echo(f"pcut {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show it and exit."),
    ] = False,
) -> None:
    """Those that come before a command."""


def main() -> None:
    app()
