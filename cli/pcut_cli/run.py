"""`pcut run`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from pcut_cli.arguments import (
    Exit,
    Format,
    check_others,
    check_output,
    format_of,
    named_settings,
    stop,
    write,
)
from pcut_cli.handover import Dialect, Handover
from pcut_cli.startup import use_one_thread


def _option(name: str, help: str, *flags: str, metavar: str | None = None) -> Any:
    variable = f"PCUT_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", *flags, envvar=variable, help=help, metavar=metavar)


def run(
    places: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="CSV, xlsx, Parquet, JSON, SPSS, h5ad, FCS and more: a path, an address such as "
            "s3://bucket/table.csv, or - for stdin. Several make one job. Or a folder of Parquet "
            "parts, or a database's URL with --query.",
        ),
    ],
    n_clusters: Annotated[
        int | None, _option("n-clusters", "Default: chosen from the data.", "-k", metavar="K")
    ] = None,
    level: Annotated[
        int | None, _option("level", "Cut the job's tree into K clusters.", metavar="K")
    ] = None,
    tree: Annotated[
        Path | None, _option("tree", "Write the job's tree there, as JSON.", metavar="OUT")
    ] = None,
    table: Annotated[
        Path | None,
        _option(
            "table",
            "Write your table with its clusters: csv, xlsx, parquet, h5ad, fcs.",
            metavar="OUT",
        ),
    ] = None,
    plot: Annotated[
        Path | None, _option("plot", "Draw a map of the clusters there, as SVG.", metavar="OUT")
    ] = None,
    report: Annotated[
        Path | None, _option("report", "Write a report there, as one HTML file.", metavar="OUT")
    ] = None,
    amounts: Annotated[
        list[str] | None,
        _option("amount", "A column for the report to total. Repeatable.", metavar="NAME"),
    ] = None,
    rules: Annotated[
        Path | None, _option("rules", "Write rules for the clusters: sql, json.", metavar="OUT")
    ] = None,
    dialect: Annotated[
        Dialect | None, _option("dialect", "The database that runs the rules. Default: ansi.")
    ] = None,
    names: Annotated[
        list[str] | None, _option("name", "Name a cluster. Repeatable.", metavar="LABEL=NAME")
    ] = None,
    within: Annotated[
        str | None, _option("within", "Cluster that cluster's rows again.", metavar="LABEL")
    ] = None,
    follows: Annotated[
        str | None,
        _option(
            "follows", "Keep a model's numbers: a file, or with --url a name.", metavar="MODEL"
        ),
    ] = None,
    changes: Annotated[
        Path | None, _option("changes", "Write what changed since it, as JSON.", metavar="OUT")
    ] = None,
    keep: Annotated[
        str | None,
        _option(
            "keep", "Keep the result as a model: a file, or with --url a name.", metavar="MODEL"
        ),
    ] = None,
    output: Annotated[
        Path | None, _option("output", "Where the labels go. Default: stdout.", "-o", metavar="OUT")
    ] = None,
    format: Annotated[Format | None, _option("format", "Default: by OUT's ending, or csv.")] = None,
    include: Annotated[
        str, _option("include", "Add columns: rank, confidence, outlier, doublet.", metavar="NAMES")
    ] = "",
    columns: Annotated[
        str | None, _option("columns", "Cluster on these only.", metavar="NAMES")
    ] = None,
    exclude: Annotated[str | None, _option("exclude", "Leave these out.", metavar="NAMES")] = None,
    id_column: Annotated[
        str | None, _option("id-column", "Write it beside the labels.", metavar="NAME")
    ] = None,
    label_column: Annotated[
        str | None, _option("label-column", "Partial labels, empty where unknown.", metavar="NAME")
    ] = None,
    batch_column: Annotated[
        str | None, _option("batch-column", "Take out its differences.", metavar="NAME")
    ] = None,
    composition: Annotated[
        str | None,
        _option("composition", "Show shares by a column, and test them.", metavar="BY[,SAMPLE]"),
    ] = None,
    compare: Annotated[
        str | None, _option("compare", "Show what tells two clusters apart.", metavar="A[,B]")
    ] = None,
    others: Annotated[
        list[str] | None,
        _option(
            "set",
            "Any other setting, such as preset=paper. Repeatable.",
            "-s",
            metavar="NAME=VALUE",
        ),
    ] = None,
    query: Annotated[
        str | None, _option("query", "The rows to cluster, from the database.", metavar="SQL")
    ] = None,
    into: Annotated[
        str | None, _option("into", "Write the labels to this new table there.", metavar="TABLE")
    ] = None,
    replace: Annotated[
        bool, _option("replace", "Let --into replace an earlier table of labels.")
    ] = False,
    destination: Annotated[
        str | None,
        _option(
            "destination",
            "Have the service read FILE where it lies, and write the labels to this folder.",
            metavar="FOLDER",
        ),
    ] = None,
    url: Annotated[
        str | None, _option("url", "A service to use. Default: compute here.", metavar="URL")
    ] = None,
    api_key: Annotated[str | None, _option("api-key", "The service's key.", metavar="KEY")] = None,
    quiet: Annotated[bool, _option("quiet", "Show only warnings and errors.", "-q")] = False,
) -> None:
    """Cluster a file and write its labels.

    Exits with 0 on success, 1 if the job fails, 2 for a file or setting that cannot work, and 3 if
    the service cannot be reached or refuses the key.
    """
    place, files = " ".join(places), list(map(Path, places))
    flags = {
        "follows": follows,
        "n_clusters": n_clusters,
        "columns": columns,
        "exclude": exclude,
        "id_column": id_column,
        "label_column": label_column,
        "batch_column": batch_column,
    }
    settings = named_settings(others or []) | {
        name: value for name, value in flags.items() if value is not None
    }
    extras = [name.strip() for name in include.split(",") if name.strip()]
    if unknown := set(extras) - {"rank", "confidence", "outlier", "doublet"}:
        stop(
            Exit.bad_input,
            f"--include takes rank, confidence, outlier and doublet, not {min(unknown)!r}.",
        )
    output = None if str(output) == "-" else output
    format = format or format_of(output)
    others_by_flag = {"--tree": tree, "--table": table, "--plot": plot}
    others_by_flag["--changes"] = changes
    if changes and not settings.get("follows"):
        stop(Exit.bad_input, "--changes needs a model to compare with. Give --follows.")
    others_by_flag |= {"--report": report, "--rules": rules}
    others_by_flag["--keep"] = Path(keep) if keep and not url else None
    paths = {flag: path for flag, path in others_by_flag.items() if path}
    if replace and not into:
        stop(Exit.bad_input, "--replace is for a table of labels. Give --into too.")
    if (into or destination) and (output or within):
        stop(
            Exit.bad_input,
            "--into and --destination get all rows' labels. Leave out -o and --within.",
        )
    if destination:
        if not url or places[1:] or query or level or extras:
            detail = "--destination needs --url and one FILE"
            stop(Exit.bad_input, f"{detail}, and takes no --query, --level or --include.")
        settings |= {"source": _as_address(place), "destination": _as_address(destination)}
    for file in files:
        check_output(output, file, format)
        check_others(paths, output, file)
    if table and table.suffix.lower() not in (".csv", ".xlsx", ".parquet", ".h5ad", ".fcs", ".zip"):
        detail = f"--table takes a .csv, .xlsx or .parquet file, not {table.name}."
        stop(Exit.bad_input, f"{detail} For cells it takes .h5ad, .fcs, or .zip for several FCS.")
    if table and table.suffix.lower() == ".fcs" and places[1:]:
        stop(Exit.bad_input, "Several FCS files come back as a zip. Give --table a .zip file.")
    if level is not None and level < 1:
        stop(Exit.bad_input, f"--level takes a number of clusters from 1, not {level}.")
    if len({file.absolute() for file in files}) < len(files):
        stop(Exit.bad_input, "A file is given twice.")
    if amounts and not report:
        stop(Exit.bad_input, "--amount is for the report. Give --report too.")
    if dialect and not rules:
        stop(Exit.bad_input, "--dialect is for the rules. Give --rules too.")
    if odd := [pair for pair in names or [] if "=" not in pair]:
        stop(Exit.bad_input, f"--name takes LABEL=NAME, such as 0=Families, not {odd[0]!r}.")
    is_json = bool(rules and rules.suffix.lower() == ".json")
    by_label = dict(pair.split("=", 1) for pair in names or [])
    handover = Handover(by_label, amounts or [], is_json, dialect)
    use_one_thread()

    try:
        from pcut_cli.answers import show_answers
        from pcut_cli.running import Request, run_there
        from pcut_cli.summary import show_summary
        from pcut_client import JobFailed, Refused, Unavailable
        from pcut_client.several import Files

        source: Any = sys.stdin.buffer.read() if place == "-" else place
        source = Files(places) if places[1:] else None if destination else source
        kind: Any = table and table.suffix.lower()[1:].replace("zip", "fcs")
        request = Request(
            source,
            settings,
            format.value,
            extras,
            quiet,
            level,
            within,
            kind,
            set(paths),
            keep,
            handover,
            query,
            into,
            replace,
        )
        asked = {"composition": composition, "compare": compare}
        request.questions.update({name: one.split(",", 1) for name, one in asked.items() if one})
        try:
            if url:
                outcome = run_there(request, url, api_key)
            else:  # Its imports take a second.
                from pcut_cli.here import run_here

                outcome = run_here(request)
            if output or not (table or into or destination):
                write(outcome.labels, output)
        except Refused as error:
            stop(Exit.no_service if error.status in (401, 403) else Exit.bad_input, str(error))
        except Unavailable as error:
            stop(Exit.no_service, str(error))
        except JobFailed as error:
            stop(Exit.job_failed, str(error))
        except MemoryError:
            stop(Exit.job_failed, "This machine ran out of memory. Use fewer rows or columns.")
        except OSError as error:
            stop(Exit.bad_input, f"Cannot read {error.filename or place}: {error.strerror}.")
        for flag, path in paths.items():
            write(outcome.files[flag], path)
        show_summary(outcome, into or destination or table or output, quiet)
        show_answers(outcome.answers)
    except KeyboardInterrupt:
        stop(Exit.interrupted, "Stopped.")


def _as_address(place: str) -> str:
    return place if "://" in place else Path(place).resolve().as_uri()
