"""Fit the judge's four networks: once for each fold, which is left out, and once on everything."""

import pickle
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit

from benchmarks.judge import drawn, sets, tasks
from benchmarks.judge.examples import Examples, Lesson
from benchmarks.judge.training import averaged, fitted
from pcut.discover.judge.groups import group_odds, heeded
from pcut.discover.judge.network import Network, stacked
from pcut.discover.judge.population import population_measures

FOLDS = range(sets.N_FOLDS)
EVERYTHING = sets.N_FOLDS  # The number of the fit that leaves no fold out.
FALSE_ALARMS = 0.03  # The share of the left-out tables of one population that are split.
# On real sets, the groups' network mostly learns to repeat the pairs'. Fitted to the classes alone,
# it learns each set's quirks, and does worse on sets that it has not seen.
REPEATED = 0.8


@dataclass
class Taught:
    """What one task gives. `groups` and `pairs` have an entry for each fold's tree."""

    name: str
    family: str
    n_nodes: int
    has_groups: bool
    between: Examples | None = None
    groups: list[Examples] | None = None
    pairs: list[np.ndarray] | None = None
    moves: Examples | None = None

    @property
    def fold(self) -> int:
        return sets.fold_of(self.family)

    @property
    def is_real(self) -> bool:
        return not self.name.startswith("drawn/")

    def tree(self, fit: int) -> int:
        """The final fit learns from the trees of the networks that had not seen the task."""
        return self.fold if fit == EVERYTHING else fit


def teach(data: Path, cache: Path, networks: list[Network], name: str) -> Taught:
    lesson = Lesson(task := tasks.task(data, cache, name))
    taught = Taught(name, task.family, len(task.weights), lesson.has_groups)
    if not networks:
        taught.between = lesson.pairs()
        return taught
    taught.groups, trees = map(list, zip(*map(lesson.groups, networks), strict=True))
    taught.pairs = [spans.pairs(lesson.atoms.rows) for spans in trees]
    taught.moves = lesson.moves(taught.groups[taught.fold], trees[taught.fold])
    return taught


def task_weights(every: list[Taught]) -> np.ndarray:
    """Whole sets count most, and large ones, of which there are few. A large family counts less."""
    members = defaultdict(set)
    for one in every:
        members[one.family].add(one.name.partition("#")[0])

    def weight(one: Taught) -> float:
        source, kind, *_ = [*one.name.split("#"), "whole"]
        by_kind = {"whole": 2.5, "k": 1.5, "thin": 1.5}.get(kind, 1) * (1 + ("text_" in source) / 2)
        # In many of the corpus's sets the classes do not show in the points, which teaches little.
        by_kind *= 2 if source.startswith(("real/", "varied/")) else 1
        by_size = np.clip(one.n_nodes / 1000, 0.6, 12) ** (0.35 * one.is_real)
        return by_kind * by_size / len(members[one.family]) ** 0.5

    return np.array(list(map(weight, every)))


def joined(parts: list[Examples | None], weights: np.ndarray) -> tuple[np.ndarray, ...]:
    """The measures, targets and weights of the tasks that count."""
    kept = [
        (one, weight) for one, weight in zip(parts, weights, strict=True) if one and weight.any()
    ]
    measures, targets = (np.vstack([one[at] for one, _ in kept]) for at in (1, 2))
    return measures, targets, np.vstack([one.weights * weight for one, weight in kept])


def counted(every: list[Taught], fit: int) -> np.ndarray:
    return task_weights(every) * [one.fold != fit for one in every]


def fit_pairs(every: list[Taught], fit: int) -> Network:
    return fitted(*joined([one.between for one in every], counted(every, fit)), (16,), 700, 0.35)


def fit_members(every: list[Taught], fit: int) -> Network:
    return fitted(*joined([one.moves for one in every], counted(every, fit)), (16,), 2000, 0.1)


def fit_groups(every: list[Taught], fit: int) -> Network:
    """Whether a table is one population is another network's matter, so those hardly count."""
    parts, offsets, noise = [], [], []
    weights = counted(every, fit)[:, None] * [
        [
            (1 if one.is_real else 2) * (1 if one.has_groups else 0.2),
            (1 if one.is_real else 2) * one.has_groups,
        ]
        for one in every
    ]
    for one, weight in zip(every, weights, strict=True):
        names, measures, targets, own_weights = one.groups[one.tree(fit)]
        across, targets = measures[:, names.index("chances: across")].astype("f4"), targets.copy()
        targets[:, 1] += REPEATED * one.is_real * (expit(across) - targets[:, 1])
        columns = list(heeded(dict(zip(names, range(len(names)), strict=True))).values())
        parts.append(Examples(names, measures[:, columns], targets, own_weights))
        offsets += [np.c_[0 * across, across]] * bool(weight.any())
        noise += [np.full(len(across), 0.5 if one.is_real else 0.1)] * bool(weight.any())
    return averaged(
        *joined(parts, weights), (96, 32), 10_000, np.concatenate(noise), np.vstack(offsets)
    )


def table_rows(every: list[Taught], fit: int, groups: Network) -> np.ndarray:
    rows = []
    for one in every:
        names, values, *_ = one.groups[one.tree(fit)]
        measures = dict(zip(names, values.T.astype("f4"), strict=True))
        table = {name: at[0] for name, at in measures.items() if name.startswith("table")}
        odds = group_odds(groups, measures)
        rows.append(stacked(population_measures(measures, odds, one.pairs[one.tree(fit)]), table))
    return np.vstack(rows)


def fit_population(every: list[Taught], fit: int, groups: Network) -> tuple[Network, np.ndarray]:
    """Also its log odds for the tables of one population that were left out."""
    rows, has_groups = table_rows(every, fit, groups), np.array([one.has_groups for one in every])
    weights = counted(every, fit) * np.where(has_groups, 1, 3)
    network = averaged(rows, has_groups[:, None] * 1.0, weights[:, None], (48,), 1500, 0.2)
    return network, network(rows[(weights == 0) & ~has_groups])[:, 0]


def fit_rest(cache: Path, fit: int) -> tuple[dict[str, Network], np.ndarray]:
    every = pickle.loads((cache / "groups").read_bytes())
    groups = fit_groups(every, fit)
    population, alarms = fit_population(every, fit, groups)
    return {"groups": groups, "members": fit_members(every, fit), "population": population}, alarms


def fit_all(data: Path, cache: Path) -> list[dict[str, Network]]:
    """The judge of each fold, and then that of everything. Each step's result is cached."""

    def cached(name: str, make: Callable[[], Any]) -> Any:
        if not (cache / name).exists():
            print(f"Making {name}", flush=True)
            (cache / name).write_bytes(pickle.dumps(make()))
        return pickle.loads((cache / name).read_bytes())

    def taught(networks: list[Network], names: list[str]) -> list[Taught]:
        return list(pool.map(partial(teach, data, cache, networks), names, chunksize=8))

    fits = [*FOLDS, EVERYTHING]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        list(pool.map(partial(sets.prepare, data, cache), sets.names(data)))
        names = tasks.names(data, cache)
        some = [name for name in names[::2] if not name.startswith(drawn.FOR_GROUPS)]
        between = cached("between", lambda: taught([], some))
        pairs = cached("pair networks", lambda: [fit_pairs(between, fit) for fit in fits])
        cached("groups", lambda: taught(pairs[:-1], names))
        judges, alarms = zip(*pool.map(partial(fit_rest, cache), fits), strict=True)
    threshold = np.quantile(np.concatenate(alarms), 1 - FALSE_ALARMS)
    for judge, network in zip(judges, pairs, strict=True):
        judge["population"].layers[-1][-1] -= threshold
        judge["pairs"] = network
    return list(judges)


def save(judge: dict[str, Network], path: Path) -> None:
    arrays = {name: [one.center, one.spread, *one.layers] for name, one in judge.items()}
    np.savez_compressed(
        path, **{f"{name}.{at}": one for name, own in arrays.items() for at, one in enumerate(own)}
    )
