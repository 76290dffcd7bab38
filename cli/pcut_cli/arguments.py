"""What `pcut run` and `pcut predict` share: their settings, their files, and how they end."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterable
from contextlib import nullcontext
from enum import IntEnum, StrEnum
from pathlib import Path
from typing import Any, NoReturn

import typer


class Exit(IntEnum):
    job_failed = 1
    bad_input = 2  # as for a mistyped option
    no_service = 3
    interrupted = 130


class Format(StrEnum):
    csv = "csv"
    json = "json"
    parquet = "parquet"


def named_settings(pairs: list[str]) -> dict[str, Any]:
    settings = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            stop(Exit.bad_input, f"--set takes NAME=VALUE, such as preset=paper, not {pair!r}.")
        settings[name.strip().replace("-", "_")] = value
    return settings


def format_of(output: Path | None) -> Format:
    ending = "" if output is None else output.suffix.lower().removeprefix(".")
    if ending in ("xlsx", "xls", "tsv", "gz", "zip", "npy", "jsonl", "feather", "arrow"):
        detail = f"Labels are written as .csv, .json or .parquet, not as .{ending}."
        stop(Exit.bad_input, detail + " --table writes a workbook." * (ending == "xlsx"))
    return Format.__members__.get("parquet" if ending == "pq" else ending, Format.csv)


def check_output(output: Path | None, file: Path, format: Format) -> None:
    """Before the work, so that a slip does not cost a long run."""
    if output is None:
        if format == Format.parquet and sys.stdout.isatty():
            stop(Exit.bad_input, "Parquet is not for a terminal. Give a file with -o.")
    elif output.exists() and os.access(file, os.F_OK) and output.samefile(file):
        stop(Exit.bad_input, f"The output would overwrite the table {file}. Choose another file.")
    elif output.is_dir() or not os.access(output if output.exists() else output.parent, os.W_OK):
        stop(Exit.bad_input, f"Cannot write {output}. Give a file in a folder that you can write.")


def check_others(paths: dict[str, Path], output: Path | None, file: Path) -> None:
    taken = {output.resolve(): "-o"} if output else {}
    for flag, path in paths.items():
        check_output(path, file, Format.json)
        if (first := taken.setdefault(path.resolve(), flag)) != flag:
            stop(Exit.bad_input, f"Give {flag} and {first} different files.")


def write(content: bytes | Iterable[bytes], output: Path | None) -> None:
    """Pieces wait in a temporary file, so that an error among them spoils no earlier output."""
    try:
        with tempfile.SpooledTemporaryFile(2**26) as whole:
            for piece in [content] if isinstance(content, bytes) else content:
                whole.write(piece)
            whole.seek(0)
            with output.open("wb") if output else nullcontext(sys.stdout.buffer) as sink:
                shutil.copyfileobj(whole, sink)
                sink.flush()
    except BrokenPipeError:  # as under head, which has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        stop(Exit.bad_input, f"Cannot write {output or 'the labels'}: {error.strerror}.")


def stop(code: Exit, message: str) -> NoReturn:
    from pcut_client.addresses import without_secrets

    typer.echo(f"pcut: {without_secrets(message)}", err=True)
    raise typer.Exit(code)
