"""The choice among a job's candidates, as δ grows."""

from typing import Any, NamedTuple

from pcut.pipeline.selection import Candidate, coarsening, meets, rounded_down, smallest_share

# A step of the curve is a plateau if its candidate wins while δ grows by this factor...
PLATEAU_WIDTH = 1.25
# ...or while the cut stays within this factor.
PLATEAU_FLATNESS = 1.05
# A valley that the best one hides must score within this factor of it.
HIDDEN_SCORE = 2.0


def curve(
    candidates: list[Candidate],
    boundaries: dict[str, float] | None = None,
    conductances: dict[str, float] | None = None,
) -> dict[str, Any]:
    """The least cut against δ: a staircase, given by the last δ of each step, and its plateaus.

    A cut that weighs sizes can let one valley hide a smaller group behind a thinner boundary.
    `boundaries`, the candidates' plain cut weights, bring those back as further plateaus.
    If a cut is the judge's score, it is the `conductances` that say whether two are alike.
    """
    solved = [candidate for candidate in candidates if meets(candidate.cluster_sizes, 0)]
    cuts = {candidate.id: candidate.cut or 0.0 for candidate in solved}
    steps = _staircase(sorted(solved, key=lambda candidate: cuts[candidate.id]), cuts)
    heights = cuts | (conductances or {})
    plateaus = _plateaus([step._replace(height=heights[step.candidate]) for step in steps])
    if boundaries and steps:
        # A fringe has a thin boundary too, but scores far worse than the best.
        bar = HIDDEN_SCORE * heights[steps[0].candidate]
        close = [candidate for candidate in solved if heights[candidate.id] <= bar]
        close.sort(key=lambda candidate: boundaries[candidate.id])
        thinnest = _plateaus(_staircase(close, boundaries))
        hidden = [flat for flat in thinnest if flat["to"] * PLATEAU_WIDTH < steps[0].end]
        plateaus = hidden + plateaus
    return {"points": _points(steps), "plateaus": plateaus}


def level_curve(levels: list[Candidate], n_clusters: int) -> dict[str, Any]:
    """As `curve`, for the choices of `finest_level`. Every division among them is a plateau."""
    steps = _staircase(coarsening(levels, n_clusters), {one.id: one.cut or 0.0 for one in levels})
    starts = [0.0, *(step.end for step in steps)]
    plateaus = [
        {"from": start, "to": step.end, "candidate": step.candidate}
        for start, step in zip(starts, steps[:-1] or steps, strict=False)
    ]
    return {"points": _points(steps), "plateaus": plateaus}


class _Step(NamedTuple):
    end: float
    height: float
    candidate: str


def _points(steps: list[_Step]) -> list[dict[str, Any]]:
    return [
        {"min_cluster_fraction": step.end, "cut": step.height, "candidate": step.candidate}
        for step in steps
    ]


def _staircase(best_first: list[Candidate], heights: dict[str, float]) -> list[_Step]:
    steps: list[_Step] = []
    for candidate in best_first:
        end = rounded_down(smallest_share(candidate))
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
