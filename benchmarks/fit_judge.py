"""Fit the judge's weights, and check them on sets left out: python -m benchmarks.fit_judge DATA

The judge decides one border after another, so a decision is worth what it changes in the final
score. Each round flips decisions one at a time to measure that, and then fits a logistic regression
to them, weighted by their worth. Every weight is held to the sign that reason gives it.
"""

import argparse
import copy
import zlib
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.judge_cases import WEIGHTS, Case, cases
from pcut.cluster.ensemble import Ensemble
from pcut.cluster.judge import Judge, overlay
from pcut.cluster.method import graph_groups
from pcut.graph.partitions import memberships
from pcut.tuning import TUNING, BorderTerms

KINDS = ("to_keep_a_border", "to_add_a_border", "to_add_to_shapes")
SIGNS = BorderTerms(0, -1, -1, 1, 1, 0, -1, -1, -1, 0, 1, 1, -1)
N_ROUNDS, N_FOLDS, MOST_FLIPS, RIDGE = 2, 4, 20, 2e-3
Weights = dict[str, np.ndarray]
Flip = tuple[str, str, np.ndarray, float]  # The table, the kind, the terms, the worth of standing.


class Replay:
    """Runs the judge on one table again and again, and measures each border only once."""

    def __init__(self, case: Case) -> None:
        ensemble = Ensemble(case.geometry, case.proposals)
        density = graph_groups(case.geometry, case.proposals)
        labels = overlay(ensemble, density)
        self.case, self.start = case, Judge(ensemble, density, labels)
        self.classes, self.known = memberships(labels).T @ case.classes, {}

    def run(self, weights: Weights, flipped: tuple | None = None) -> tuple[np.ndarray, dict]:
        """The figures, and for each border that was weighed, whether it stood."""
        judge, decisions = copy.copy(self.start), {}
        for name, value in vars(self.start).items():
            if isinstance(value, list | dict):
                setattr(judge, name, value.copy())
        judge.links = {cluster: dict(links) for cluster, links in judge.links.items()}
        parts = [frozenset([cluster]) for cluster in judge.links]

        def stands(border) -> bool:
            key = parts[border.small], parts[border.large]
            if key not in self.known:
                kind = judge.kind(border) if judge.valley_margin(border) > 0 else "no_valley"
                self.known[key] = kind, np.array(judge.terms(border))
            kind, terms = self.known[key]
            if kind in weights:
                decisions[key] = bool(terms @ weights[kind] > 0) != (key == flipped)
            if not (result := decisions.get(key, kind == "certain")):
                parts.append(key[0] | key[1])
            return result

        judge.merge_unless(stands)
        table = np.array([self.classes[list(parts[at])].sum(axis=0) for at in judge.links])
        return self.case.figures(table), decisions

    def flips(self, weights: Weights, random: np.random.Generator) -> list[Flip]:
        figures, decisions = self.run(weights)
        rows = np.array([sum(self.start.sizes[at] for at in key[0]) for key in decisions])
        chances = np.minimum(1, MOST_FLIPS * np.cbrt(rows) / np.cbrt(rows).sum())
        found, weight = [], WEIGHTS[self.case.name.split("/")[0]]
        for (key, stood), chance in zip(decisions.items(), chances, strict=True):
            if random.random() < chance:
                gain = (figures - self.run(weights, key)[0])[:2] @ (0.55, 0.45)
                worth = (gain if stood else -gain) * weight / chance
                found += [(self.case.name, *self.known[key], worth)] if worth else []
        return found


def fit(flips: list[Flip]) -> Weights:
    return {kind: _regress([one[2:] for one in flips if one[1] == kind]) for kind in KINDS}


def _regress(examples: list[tuple[np.ndarray, float]]) -> np.ndarray:
    terms, worths = (np.array(part) for part in zip(*examples, strict=True))
    shares, signs = np.minimum(abs(worths), np.quantile(abs(worths), 0.99)), np.sign(worths)
    shares /= shares.sum()
    means = np.r_[0, shares @ terms[:, 1:]]
    spreads = np.maximum(np.sqrt(shares @ (terms - means) ** 2), 0.25)
    scaled, ridge = (terms - means) / spreads, np.r_[0, np.full(len(means) - 1, RIDGE)]

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        margins = signs * (scaled @ weights)
        slope = 2 * ridge * weights - (shares * signs * expit(-margins)) @ scaled
        return shares @ np.logaddexp(0, -margins) + ridge @ weights**2, slope

    bounds = [(0 if sign > 0 else None, 0 if sign < 0 else None) for sign in SIGNS]
    weights = minimize(loss, np.zeros(len(means)), jac=True, bounds=bounds).x / spreads
    weights[0] -= weights @ means
    return weights


def fold_of(name: str) -> int:
    """A set, its thinned forms and the mixes of its classes are left out together."""
    source = name.split("/")[1].split("#")[0]
    source = source.rsplit("_", 1)[0] if name.startswith("thinned") else source
    return zlib.crc32(source.encode()) % N_FOLDS


def report(title: str, figures: dict[str, np.ndarray]) -> None:
    by_suite = defaultdict(list)
    for name, one in figures.items():
        by_suite[name.split("_")[0] if name.startswith("varied") else name.split("/")[0]].append(
            one
        )
    cells = (
        "{} {:.3f}/{:.3f}".format(suite, *np.mean(rows, axis=0)) + f"/{np.sum(rows, axis=0)[2]:.0f}"
        for suite, rows in sorted(by_suite.items())
    )
    print(f"{title}:", ", ".join(cells), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--cache", type=Path, default=Path(".judge_cases"))
    arguments = parser.parse_args()
    replays = [Replay(case) for case in cases(arguments.data, arguments.cache)]
    weights, flips = {kind: np.array(getattr(TUNING, kind)) for kind in KINDS}, []
    report("Today", {one.case.name: one.run(weights)[0] for one in replays})
    for seed in range(N_ROUNDS):
        random = np.random.default_rng(seed)
        flips += [flip for one in replays for flip in one.flips(weights, random)]
        weights = fit(flips)
    report("Fitted", {one.case.name: one.run(weights)[0] for one in replays})
    without = [fit([one for one in flips if fold_of(one[0]) != at]) for at in range(N_FOLDS)]
    left_out = {one.case.name: one.run(without[fold_of(one.case.name)])[0] for one in replays}
    report("Left out", left_out)
    for kind, found in weights.items():
        print(kind, BorderTerms(*found.round(2).tolist()))


if __name__ == "__main__":
    main()
