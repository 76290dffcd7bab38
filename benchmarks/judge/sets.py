"""The labelled sets on which the judge is fitted, as the points that a job would make of them."""

import json
import pickle
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.discovery_sets import Labelled, read_set, real_sets
from pcut.neighbors.search import in_metric
from pcut.pipeline import storage
from pcut.pipeline.problem import Problem
from pcut.pipeline.schedule import next_stages
from pcut.pipeline.tasks import run_task
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission

SUITES = ("corpus", "real", "varied", "shapes", "awkward", "reported", "paper")
N_FOLDS = 3
# Sets outside the corpus name no family. These share their rows' origin with others.
FAMILIES = dict.fromkeys(["cells_pbmc", "cells_pbmc3k"], "zheng_pbmc")
FAMILIES["images_optdigits"] = "optdigits"


@dataclass(frozen=True)
class Prepared:
    name: str  # SUITE/SET
    family: str
    points: np.ndarray
    truth: np.ndarray  # Classes from 0, and -1 for none.
    counts_copies: bool = True  # Equal texts count once.


def fold_of(family: str) -> int:
    return zlib.crc32(family.encode()) % N_FOLDS


def points_of(body: bytes, settings: dict[str, str]) -> np.ndarray:
    """Each row's, after any embedding and batch correction."""
    values, ended = dict(read_submission(body, settings, ReadLimits()).plan.values), None
    while (stage := next_stages(values, ended)[0]).name != "prepare":
        for index in range(len(stage.units)):
            values |= run_task(values, stage.name, index, lambda done: None)
        ended = stage.name
    problem = Problem(values)
    outer = (storage.OUTER_POINTS.read(values, at) for at in range(problem.n_blocks))
    points = problem.by_row(storage.SAMPLE_POINTS.read(values), outer)
    return in_metric(points, problem.options.metric)


def names(data: Path, suites: Sequence[str] = SUITES) -> list[str]:
    return [
        f"{suite}/{name}"
        for suite in suites
        for name in (("optdigits", "satimage") if suite == "paper" else real_sets(data / suite))
    ]


def raw(data: Path, name: str) -> tuple[Labelled, dict[str, Any]]:
    """With its entry in its suite's index."""
    suite, own = name.split("/")
    folder = data if suite == "paper" else data / suite
    entry = {} if suite == "paper" else json.loads((folder / "index.json").read_text())[own]
    return read_set(folder / entry.get("file", f"{own}.parquet"), entry), entry


def prepare(data: Path, cache: Path, name: str) -> Path:
    path, (suite, own) = cache / "sets" / name.replace("/", "."), name.split("/")
    if not path.exists():
        labelled, entry = raw(data, name)
        points = points_of(labelled.as_file(), entry.get("settings", {}))
        origin = own.rpartition("_")[0] if "thin" in entry else own
        family = entry.get("family", FAMILIES.get(origin, origin))
        is_raw_text = own.startswith("text_") and suite != "real"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps((name, family, points, labelled.truth, not is_raw_text)))
    return path


def prepared(data: Path, cache: Path, name: str) -> Prepared:
    return Prepared(*pickle.loads(prepare(data, cache, name).read_bytes()))
