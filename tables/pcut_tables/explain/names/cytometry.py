"""Which columns are a cytometer's markers, whose values read as positive or negative."""

import re

import numpy as np

from pcut_tables.job.table_job import TableJob

ANTIGEN = re.compile(r"(?<![A-Za-z])CD\d", re.IGNORECASE)
SCATTER = re.compile(r"[FS]SC|[FS]S[ _-]|time|event|cell.?length", re.IGNORECASE)


def marker_names(job: TableJob) -> set[str]:
    """An FCS file's channels, or those of a table in which many are named like CD4."""
    names = [feature.name for feature in job.plain_features if feature.role == "numeric"]
    n_antigens = sum(bool(ANTIGEN.search(name)) for name in names)
    is_fcs = job.has_source and job.source.head["format"] == "fcs"
    if not (is_fcs or n_antigens >= max(2, len(names) / 3)):
        return set()
    return {name for name in names if not SCATTER.match(name)}


def gate_of(values: np.ndarray) -> float:
    """Where a marker turns positive: Otsu's threshold, on the usual arcsinh scale. Every cluster
    should give equally many values, so that a rare population has its say."""
    values = np.sort(values)
    low, high = np.quantile(values, [0.02, 0.99])
    is_raw = high > 30
    scaled = np.arcsinh(values / max(-2 * low, high / 50)) if is_raw else values
    below = np.arange(1, len(values))
    between = np.cumsum(scaled - scaled.mean())[:-1] ** 2 / (below * (len(values) - below))
    return float(values[between.argmax()])
