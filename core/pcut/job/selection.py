"""Choose the least cut among the candidates whose clusters are all large enough."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from pcut.errors import InputError, NoFeasiblePartition

# A step of the curve is a plateau if its candidate wins while δ grows by this factor...
PLATEAU_WIDTH = 1.25
# ...or while the cut stays within this factor.
PLATEAU_FLATNESS = 1.05
# A valley that the best one hides must score within this factor of it.
HIDDEN_SCORE = 2.0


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
        raise InputError(
            "no_solved_graph",
            f"No graph of the sweep could be solved; for the first, {candidates[0].error}. "
            "Try larger neighbors or sigma_scales.",
        )
    feasible = [candidate for candidate in solved if meets(candidate.cluster_sizes, fraction)]
    if not feasible:
        raise NoFeasiblePartition(fraction, _rounded_down(max(map(smallest_share, solved))))
    return min(feasible, key=lambda candidate: candidate.cut or 0.0)


def curve(
    candidates: list[Candidate], boundaries: dict[str, float] | None = None
) -> dict[str, Any]:
    """The least cut against δ: a staircase, given by the last δ of each step, and its plateaus.

    A cut that weighs sizes can let one valley hide a smaller group behind a thinner boundary.
    `boundaries`, the candidates' plain cut weights, bring those back as further plateaus.
    """
    solved = [candidate for candidate in candidates if meets(candidate.cluster_sizes, 0)]
    steps = _staircase(solved, {candidate.id: candidate.cut or 0.0 for candidate in solved})
    plateaus = _plateaus(steps)
    if boundaries and steps:
        # A fringe has a thin boundary too, but scores far worse than the best.
        bar = HIDDEN_SCORE * steps[0].height
        close = [candidate for candidate in solved if (candidate.cut or 0.0) <= bar]
        thinnest = _plateaus(_staircase(close, boundaries))
        hidden = [flat for flat in thinnest if flat["to"] * PLATEAU_WIDTH < steps[0].end]
        plateaus = hidden + plateaus
    points = [
        {"min_cluster_fraction": step.end, "cut": step.height, "candidate": step.candidate}
        for step in steps
    ]
    return {"points": points, "plateaus": plateaus}


class _Step(NamedTuple):
    end: float
    height: float
    candidate: str


def _staircase(solved: list[Candidate], heights: dict[str, float]) -> list[_Step]:
    steps: list[_Step] = []
    for candidate in sorted(solved, key=lambda candidate: heights[candidate.id]):
        end = _rounded_down(smallest_share(candidate))
        if not steps or end > steps[-1].end:
            steps.append(_Step(end, heights[candidate.id], candidate.id))
    return steps


def _plateaus(steps: list[_Step]) -> list[dict[str, Any]]:
    plateaus = []
    first = 0
    while first < len(steps):
        # Steps of nearly one height are the same valley, give or take a few rows.
        last, bar = first, steps[first].height * PLATEAU_FLATNESS
        while last + 1 < len(steps) and steps[last + 1].height <= bar:
            last += 1
        start, end = steps[first - 1].end if first else 0.0, steps[last].end
        if end >= max(PLATEAU_WIDTH * start, start + 0.005):
            # The candidate named is the one that wins in the plateau's middle.
            chosen = next(step for step in steps if step.end >= (start + end) / 2)
            plateaus.append({"from": start, "to": end, "candidate": chosen.candidate})
        first = last + 1
    return plateaus


def _rounded_down(share: float) -> float:
    """Six significant digits, never above the share, so that asking for it succeeds."""
    if share <= 0:
        return 0.0
    digits = 5 - math.floor(math.log10(share))
    return float(math.floor(share * 10**digits + 1e-9) / 10**digits)
