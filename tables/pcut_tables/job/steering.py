"""From corrections as a user words them, to those of a job: docs/steering.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pcut.errors import InputError
from pcut.interface import Candidate, Corrections, free_labels
from pcut_tables.job.given_names import (
    checked_name,
    cluster_place,
    given_names,
    spelled,
    steered_key,
)
from pcut_tables.job.table_job import TableJob

Pair = tuple[int, int]
MOST_PAIRS, MOST_MOVES = 10_000, 10_000


@dataclass(frozen=True)
class Steps:
    merge: Sequence[Sequence[Any]] = ()
    split: Mapping[str, int] = field(default_factory=dict)
    move: Mapping[int, Any] = field(default_factory=dict)  # to a label, or to a name
    alone: bool = False
    together: Sequence[Pair] = ()
    apart: Sequence[Pair] = ()
    forget: Sequence[Pair] = ()  # pairs of earlier jobs

    @property
    def has_edits(self) -> bool:
        return bool(self.merge or self.split or self.move)

    def __bool__(self) -> bool:
        return bool(self.has_edits or self.together or self.apart or self.forget)


def all_pairs(job: TableJob, steps: Steps) -> tuple[list[Pair], list[Pair]]:
    """Those that are together and those that are apart, with the job's own."""
    n_rows, steering = job.encoding.n_rows, job.result.problem.steering
    rows = [*steps.move, *(row for pair in (*steps.together, *steps.apart) for row in pair)]
    if strays := [row for row in rows if not 0 <= row < n_rows]:
        detail = f"There is no row {strays[0]}: rows count from 0 to {n_rows - 1:,}."
        raise InputError("invalid_refinement", detail)
    forgotten = set(map(frozenset, steps.forget))
    if unknown := forgotten - set(map(frozenset, [*steering.together, *steering.apart])):
        detail = f"The job has no pair {sorted(min(unknown, key=sorted))} to forget."
        raise InputError("invalid_refinement", detail)

    def joined(earlier: Sequence[Pair], new: Sequence[Pair]) -> list[Pair]:
        kept = [pair for pair in earlier if frozenset(pair) not in forgotten]
        return list({frozenset(pair): pair for pair in (*kept, *new)}.values())

    together, apart = joined(steering.together, steps.together), joined(steering.apart, steps.apart)
    if len(together) + len(apart) > MOST_PAIRS or len(steps.move) > MOST_MOVES:
        detail = (
            f"A job takes at most {MOST_PAIRS:,} pairs and {MOST_MOVES:,} moves. If you know the "
            "classes of so many rows, send them as labels."
        )
        raise InputError("limit_exceeded", detail)
    return together, apart


def corrections_of(
    job: TableJob, candidate: Candidate, steps: Steps, suggested: Sequence[str]
) -> tuple[Corrections, dict[str, str]]:
    """Also the new job's given names, by key. `suggested` are the clusters' suggested names."""
    job.result.require_tree()
    labels = job.result.cluster_labels(candidate)
    names = {at: one for at, one in zip(labels, given_names(job, candidate), strict=True) if one}
    owners = dict(zip(labels, labels, strict=True))  # Where each cluster is after the merges.

    def label_of(given: Any) -> int:
        return owners[labels[cluster_place(job, candidate, given)]]

    merge = []
    for some in steps.merge:
        if len({*map(spelled, some)}) < 2:
            raise InputError("invalid_refinement", "A merge needs two clusters or more.")
        merge.append(joined := list(dict.fromkeys(map(label_of, some))))
        owners = {label: joined[0] if at in joined else at for label, at in owners.items()}
    by_name = {name: owners[label] for label, name in names.items()}
    for joined in merge:
        if name := next((names[label] for label in joined if label in names), None):
            names[joined[0]] = name

    move, spelt = {}, set(map(spelled, labels))
    for row, target in steps.move.items():
        if not isinstance(target, str) or (target in spelt and target not in by_name):
            move[row] = label_of(target)
            continue
        if not (name := checked_name(target)):
            raise InputError("invalid_names", f"Row {row} cannot move to a cluster with no name.")
        if name not in by_name:
            by_name[name] = int(free_labels([*labels, *by_name.values()], 1)[0])
            names[by_name[name]] = name
        move[row] = by_name[name]

    corrections = Corrections(
        *all_pairs(job, steps),
        has_new_pairs=bool(steps.together or steps.apart or (steps.forget and not steps.has_edits)),
        merge=merge,
        split={label_of(label): count for label, count in steps.split.items()},
        move=move,
        alone=steps.alone,
        suggested=dict(zip(labels, suggested, strict=True)),
    )
    return corrections, {steered_key(label): name for label, name in names.items()}


def pairs_within(job: TableJob, steps: Steps, rows: np.ndarray) -> Corrections:
    """For a job that clusters these rows afresh, in which they count from 0 again."""
    places = np.full(job.encoding.n_rows, -1)
    places[rows] = np.arange(len(rows))
    together, apart = (
        [(int(places[a]), int(places[b])) for a, b in some if min(places[a], places[b]) >= 0]
        for some in all_pairs(job, steps)
    )
    return Corrections(together, apart)
