"""Choose the least cut among the candidates whose clusters are all large enough."""

import math
from dataclasses import dataclass
from typing import Any

from pcut.errors import InputError, NoFeasiblePartition
from pcut.pipeline.records import Attempt, Verdict


@dataclass(frozen=True)
class Candidate:
    """One partition, or with `error` set, a graph that could not be solved."""

    id: str
    parameters: dict[str, Any]
    cut: float | None
    cluster_sizes: list[int]
    feasible: bool
    selected: bool
    error: str | None = None


def candidates_of(verdict: Verdict, has_labels: bool = False) -> list[Candidate]:
    candidates = []
    for attempt in verdict.candidates:
        sizes = verdict.sizes.get(attempt.partition or attempt.id, [])
        candidates.append(
            Candidate(
                id=attempt.id,
                parameters=attempt.parameters,
                cut=attempt.cut,
                cluster_sizes=sizes
                if has_labels or verdict.keeps_order
                else sorted(sizes, reverse=True),
                feasible=meets(sizes, verdict.fraction),
                selected=attempt.id == verdict.selected,
                error=attempt.error,
            )
        )
    return candidates


def level_attempt(n_clusters: int, cut: float | None = None) -> Attempt:
    parameters = {"method": "tree", "n_clusters": n_clusters}
    return Attempt(f"k{n_clusters}", parameters, level=n_clusters, cut=cut)


def smallest_share(candidate: Candidate) -> float:
    return min(candidate.cluster_sizes) / sum(candidate.cluster_sizes)


def meets(cluster_sizes: list[int], fraction: float) -> bool:
    """Whether no cluster is empty or under δn. The slack lets 0.07 · 100 mean 7."""
    return bool(cluster_sizes) and min(cluster_sizes) >= max(
        1, fraction * sum(cluster_sizes) - 1e-9
    )


def least_cut(candidates: list[Candidate], fraction: float) -> Candidate:
    solved = [candidate for candidate in candidates if candidate.error is None]
    if not solved:
        raise none_solved(candidates[0].error)
    feasible = [candidate for candidate in solved if meets(candidate.cluster_sizes, fraction)]
    if not feasible:
        raise NoFeasiblePartition(fraction, rounded_down(max(map(smallest_share, solved))))
    return min(feasible, key=lambda candidate: candidate.cut or 0.0)


def none_solved(first_error: str | None) -> InputError:
    return InputError(
        "no_solved_graph",
        f"No graph of the sweep could be solved; for the first, {first_error}. "
        "Try larger neighbors or sigma_scales.",
    )


def finest_level(levels: list[Candidate], n_clusters: int, fraction: float) -> Candidate:
    """Cuts of different K cannot be compared, so δ only moves the answer to a coarser level."""
    return next(one for one in coarsening(levels, n_clusters) if meets(one.cluster_sizes, fraction))


def coarsening(levels: list[Candidate], n_clusters: int) -> list[Candidate]:
    return [level for level in levels[::-1] if len(level.cluster_sizes) <= n_clusters]


def rounded_down(share: float) -> float:
    """Six significant digits, never above the share, so that asking for it succeeds."""
    if share <= 0:
        return 0.0
    digits = 5 - math.floor(math.log10(share))
    return float(math.floor(share * 10**digits + 1e-9) / 10**digits)
