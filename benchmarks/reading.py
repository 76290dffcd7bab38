"""Time and peak memory from a file's bytes to a feature matrix, beside pandas.

    python benchmarks/reading.py [--megabytes 10 100] [--formats csv parquet ...]

Each reading runs in a fresh process. PCut's figure includes telling the format, the header and
each column's role; pandas is told the format, and stops at `to_numpy`.
"""

import argparse
import io
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_features

N_COLUMNS = 20
CONTINENTAL: dict[str, Any] = {"sep": ";", "decimal": ","}
# For each format, how pandas writes it and how pandas reads it.
FORMATS: dict[str, tuple[Callable[[pd.DataFrame, Any], Any], Callable[[Any], Any]]] = {
    "parquet": (pd.DataFrame.to_parquet, pd.read_parquet),
    "npy": (lambda table, file: np.save(file, table.to_numpy()), np.load),
    "csv": (lambda table, file: table.to_csv(file, index=False), pd.read_csv),
    "csv-with-gaps": (
        lambda table, file: table.mask(table > 2.8).to_csv(file, index=False, **CONTINENTAL),
        lambda file: pd.read_csv(file, **CONTINENTAL),
    ),
    "json-rows": (lambda table, file: table.to_json(file, orient="values"), pd.read_json),
    "json-lines": (
        lambda table, file: table.to_json(file, orient="records", lines=True),
        lambda file: pd.read_json(file, lines=True),
    ),
    "xlsx": (
        lambda table, file: table.to_excel(file, index=False),
        lambda file: pd.read_excel(file, engine="calamine"),
    ),
}
SLOW_TO_WRITE = {"xlsx"}  # run only when named


def write_table(format: str, n_rows: int) -> bytes:
    rows = np.random.default_rng(0).normal(size=(n_rows, N_COLUMNS))
    file = io.BytesIO()
    FORMATS[format][0](pd.DataFrame(rows).add_prefix("measure_"), file)
    return file.getvalue()


def resident_megabytes(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1000


def measure(reader: str, format: str, path: Path) -> dict[str, float]:
    def read(body: bytes) -> np.ndarray:
        if reader == "pcut":
            return read_features(body, {}, ReadLimits())[0].matrix
        return np.asarray(FORMATS[format][1](io.BytesIO(body)))

    read(write_table(format, 50))  # loads the code
    body = path.read_bytes()
    before, started = resident_megabytes("VmRSS"), time.perf_counter()
    matrix = read(body)
    seconds = time.perf_counter() - started
    assert matrix.shape[1] == N_COLUMNS
    return {"rows": len(matrix), "seconds": seconds, "peak": resident_megabytes("VmHWM") - before}


def measure_apart(reader: str, format: str, path: Path) -> dict[str, float]:
    """The quickest of three runs."""
    command = [sys.executable, __file__, "--measure", reader, format, str(path)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(3)]
    return min(runs, key=lambda run: run["seconds"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megabytes", type=float, nargs="+", default=[10, 100])
    usual = [format for format in FORMATS if format not in SLOW_TO_WRITE]
    parser.add_argument("--formats", nargs="+", choices=FORMATS, default=usual)
    parser.add_argument("--measure", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        reader, format, name = arguments.measure
        print(json.dumps(measure(reader, format, Path(name))))
        return

    print("| Format | File MB | Rows | PCut s | pandas s | PCut peak MB | pandas peak MB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        for format in arguments.formats:
            row_bytes = len(write_table(format, 5000)) / 5000
            for megabytes in arguments.megabytes:
                size = path.write_bytes(write_table(format, int(megabytes * 1e6 / row_bytes)))
                ours, peer = (measure_apart(reader, format, path) for reader in ("pcut", "pandas"))
                assert ours["rows"] == peer["rows"]
                print(
                    f"| {format} | {size / 1e6:.0f} | {ours['rows']:,} | {ours['seconds']:.2f} "
                    f"| {peer['seconds']:.2f} | {ours['peak']:.0f} | {peer['peak']:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
