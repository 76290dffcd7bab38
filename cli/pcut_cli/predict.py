"""`pcut predict`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pcut_cli.arguments import Exit, Format, check_output, format_of, named_settings, stop, write
from pcut_cli.startup import use_one_thread


def predict(
    model_file: Annotated[str, typer.Argument(help="From GET /models/NAME/file or run --keep.")],
    file: Annotated[str, typer.Argument(help="The new rows: a path or an address; - for stdin.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT", help="Where the labels go. Default: stdout."),
    ] = None,
    format: Annotated[Format | None, typer.Option(help="Default: by OUT's ending, or csv.")] = None,
    include: Annotated[
        str, typer.Option(metavar="NAMES", help="Add columns: confidence, outlier.")
    ] = "",
    others: Annotated[
        list[str] | None,
        typer.Option(
            "--set", "-s", metavar="NAME=VALUE", help="A setting for reading, such as sheet=2."
        ),
    ] = None,
) -> None:
    """Label a file's rows with a model's file, with no service.

    Exits with 0 on success, and with 2 for a file or setting that cannot work.
    """
    settings, output = named_settings(others or []), None if str(output) == "-" else output
    format = format or format_of(output)
    for given in (file, model_file):
        check_output(output, Path(given), format)
    if taken := settings.keys() & {"data", "format", "include", "storage_options"}:
        stop(Exit.bad_input, f"Unknown setting {min(taken)!r}.")
    use_one_thread()
    from pcut_cli.summary import show_warnings
    from pcut_client import ModelFile, Refused

    try:
        rows = sys.stdin.buffer.read() if file == "-" else file
        wanted = include.replace(" ", "").split(",")
        labels, warnings = ModelFile(model_file).label(
            rows, format.value, include=wanted, **settings
        )
    except Refused as error:
        stop(Exit.bad_input, str(error))
    except OSError as error:
        stop(Exit.bad_input, f"Cannot read {error.filename}: {error.strerror}.")
    except MemoryError:
        stop(Exit.job_failed, "This machine ran out of memory. Label fewer rows at a time.")
    write(labels, output)
    show_warnings(warnings, quiet=False)
