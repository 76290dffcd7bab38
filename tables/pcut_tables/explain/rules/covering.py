"""Learn a decision list by sequential covering, after Cohen's RIPPER (1995).

A rule is grown one condition at a time by information gain. Its thresholds are then tuned, and
idle conditions dropped, by the F-score of its own cluster, so a rare cluster counts as much as any.
"""

from dataclasses import dataclass

import numpy as np

from pcut_tables.explain.rules.conditions import Condition
from pcut_tables.explain.rules.thresholds import best_condition
from pcut_tables.explain.rules.variables import Variable

MOST_GROWN, MOST_CONDITIONS = 6, 4
LEAST_WORTH = 0.01  # of F-score, for a condition to stay
# Each round gives each cluster another rule. Early rules come first, so they must be precise.
BETAS = (0.5, 0.5, 0.7, 1.0)
LEAST_GAIN = 0.004  # of all rows: what a cluster's later rules must each put right
MOST_SEARCHED = 30  # columns, after a rule's first condition


@dataclass(frozen=True)
class Rule:
    cluster: int
    conditions: list[Condition]

    def holds(self, rows: np.ndarray) -> np.ndarray:
        return _all_hold(self.conditions, rows)


def _all_hold(conditions: list[Condition], rows: np.ndarray) -> np.ndarray:
    found = np.ones(len(rows), bool)
    for condition in conditions:
        found &= condition.holds(rows)
    return found


def first_match(rules: list[Rule], rows: np.ndarray) -> np.ndarray:
    """For each row, the place of the rule that decides it. The last has no conditions."""
    return np.asarray(np.argmax([rule.holds(rows) for rule in rules], axis=0))


class Learner:
    def __init__(self, variables: list[Variable], labels: np.ndarray, weights: np.ndarray) -> None:
        self.variables, self.labels, self.weights = variables, labels, weights

    def learn(self, rows: np.ndarray) -> list[Rule]:
        """From these rows alone. The last rule has no conditions."""
        rules, left, least = list[Rule](), rows, LEAST_GAIN * self.weights[rows].sum()
        for turn, beta in enumerate(BETAS):
            sizes = np.bincount(self.labels[left], self.weights[left])
            found = [
                self._rule(int(at), left, beta) for at in np.flatnonzero(sizes > least * bool(turn))
            ]
            found = self._in_order([rule for rule in found if rule.conditions], left)
            rules += found
            left = left[~np.any([np.zeros(len(left)), *(one.holds(left) for one in found)], axis=0)]
        return self._pruned(rules, rows, least)

    def _in_order(self, rules: list[Rule], rows: np.ndarray) -> list[Rule]:
        """Of two rules that overlap, the one with more to lose goes first. A rare cluster's rows
        count for more, or a broad rule would swallow them."""
        labels, weights = self.labels[rows], self.weights[rows]
        weights = weights / np.sqrt(np.bincount(labels, weights)[labels])
        holds = np.array([rule.holds(rows) for rule in rules]).reshape(len(rules), len(rows))
        # What each rule would lose of its own rows, if each other one came before it.
        losses = np.zeros((len(rules), len(rules)))
        for at, rule in enumerate(rules):
            is_own = holds[at] & (labels == rule.cluster)
            losses[at] = holds[:, is_own] @ weights[is_own]
        stakes, ordered = losses.sum(axis=1) - losses.sum(axis=0), []
        for _ in rules:
            first = int(stakes.round(9).argmax())
            ordered.append(rules[first])
            stakes -= losses[:, first] - losses[first]
            stakes[first] = -np.inf
        return ordered

    def _pruned(self, rules: list[Rule], rows: np.ndarray, least: float) -> list[Rule]:
        """Without the rules that put few rows right, but for each cluster's first."""
        labels, weights = self.labels[rows], self.weights[rows]
        holds = np.array([*(rule.holds(rows) for rule in rules), np.ones(len(rows), bool)])
        clusters = np.array([*(rule.cluster for rule in rules), 0])

        def outcome(kept: list[int]) -> tuple[float, int]:
            """The weight that is right, and the best cluster for the rows that no rule takes."""
            deciding = np.array([*kept, len(rules)])[holds[[*kept, -1]].argmax(axis=0)]
            is_left = deciding == len(rules)
            rest = np.bincount(labels, weights * (is_left + 1e-9))
            right = weights @ ((clusters[deciding] == labels) & ~is_left)
            return float(right + rest.max()), int(rest.argmax())

        kept = list(range(len(rules)))
        for at in reversed(range(len(rules))):
            others = [other for other in kept if other != at]
            if clusters[at] in clusters[:at] and outcome(kept)[0] - outcome(others)[0] < least:
                kept = others
        return [*(rules[at] for at in kept), Rule(outcome(kept)[1], [])]

    def _rule(self, cluster: int, rows: np.ndarray, beta: float) -> Rule:
        own = self.weights * (self.labels == cluster)
        other, size = self.weights - own, own[rows].sum()

        def f_score(hits: np.ndarray, misses: np.ndarray) -> np.ndarray:
            return np.asarray((1 + beta**2) * hits / (beta**2 * size + hits + misses))

        def worth(conditions: list[Condition]) -> float:
            covered = rows[_all_hold(conditions, rows)]
            return float(f_score(own[covered].sum(), other[covered].sum()))

        def tuned(conditions: list[Condition]) -> list[Condition]:
            for at, old in enumerate(conditions):
                covered = rows[_all_hold(conditions[:at] + conditions[at + 1 :], rows)]
                new = best_condition(old.variable, covered, own, other, f_score, old.operator)[1]
                conditions[at] = new or old
            return conditions

        conditions = tuned(self._grown(rows, own, other))
        while len(conditions) > 1:
            fewer = (conditions[:at] + conditions[at + 1 :] for at in range(len(conditions)))
            best = max(map(tuned, fewer), key=worth)
            if len(conditions) <= MOST_CONDITIONS and worth(conditions) - worth(best) > LEAST_WORTH:
                break
            conditions = best
        return Rule(int(cluster), conditions)

    def _grown(self, rows: np.ndarray, own: np.ndarray, other: np.ndarray) -> list[Condition]:
        conditions, variables = list[Condition](), self.variables
        while len(conditions) < MOST_GROWN and other[rows].any():
            before = own[rows].sum() / self.weights[rows].sum()

            def gain(hits: np.ndarray, misses: np.ndarray, before: float = before) -> np.ndarray:
                return np.asarray(hits * np.log((hits + 1e-9) / (hits + misses + 1e-9) / before))

            found = [(*best_condition(one, rows, own, other, gain), one) for one in variables]
            found.sort(key=lambda entry: -entry[0])
            if found[0][1] is None or found[0][0] < 1e-6:
                break
            conditions.append(found[0][1])
            rows = rows[conditions[-1].holds(rows)]
            variables = [variable for _, _, variable in found[:MOST_SEARCHED]]
        return conditions
