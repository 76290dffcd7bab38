"""Short rules that find each cluster, with how well they do on rows that did not shape them."""

from dataclasses import asdict
from typing import Any

import numpy as np

from pcut.errors import InputError, Notice
from pcut_tables.base.wording import name_all, percent
from pcut_tables.explain.describe import Description
from pcut_tables.explain.names.cytometry import gate_of, marker_names
from pcut_tables.explain.names.phrases import SHARES
from pcut_tables.explain.rules.conditions import Condition, in_words
from pcut_tables.explain.rules.covering import Learner, Rule, first_match
from pcut_tables.explain.rules.sql import Dialect, SqlWriter
from pcut_tables.explain.rules.variables import Variable, variables_of
from pcut_tables.job.given_names import given_names

HELD_OUT = 0.3
MOST_ROWS, MOST_CELLS = 20_000, 2_000_000
LEAST_AGREEMENT = 0.8
USE_A_MODEL = "To label new rows as the job would, use /predict or keep the result as a model."
KINDS = {"text": "the meaning of texts", "vector": "an embedding", "edges": "a graph's edges"}
KINDS |= {"matrix": "the pattern in a whole matrix", "distances": "their distances"}
KINDS |= {"path": "paths of events"}


class Rules:
    """A decision list: the first rule that fits a row gives its cluster. Raises InputError."""

    def __init__(self, about: Description) -> None:
        self.about, self.job = about, about.job
        self._features = [one for one in about.features if one.role not in KINDS and one.weight]
        if not (self._features and self.job.source):
            raise self._no_rules()
        sample, weights = about.sample(min(MOST_ROWS, MOST_CELLS // len(self._features)))
        sample, weights = sample[weights > 0], weights[weights > 0]
        self._labels, self._variables = about.labels[sample], self._read(sample)
        if not self._variables:
            raise self._no_rules()
        # Large clusters may have been thinned.
        in_sample = np.bincount(self._labels, weights, len(about.totals))
        self._weights = weights * (about.totals / np.maximum(in_sample, 1e-300))[self._labels]
        is_held = _held_out(self._labels)
        learner = Learner(self._variables, self._labels, self._weights)
        self.rules, self._held = learner.learn(np.flatnonzero(~is_held)), np.flatnonzero(is_held)
        self._classes = self.job.cluster_labels(about.candidate)

    def _read(self, sample: np.ndarray) -> list[Variable]:
        cells = self.job.source.cells(sample, [one.name for one in self._features])
        found = (variables_of(self.job, one, cells[one.name]) for one in self._features)
        return [variable for some in found for variable in some]

    def _no_rules(self) -> InputError:
        role = self.job.encoding.embedded_role or self.job.encoding.features[0].role
        kind = KINDS.get(role, "dates or other values that SQL cannot read")
        detail = f"These rows were clustered by {kind}, which no short rule on a column can test."
        return InputError("no_rules", detail + f" {USE_A_MODEL}" * (role != "edges"))

    def sql(self, dialect: Dialect = "ansi") -> str:
        """One expression, whose value is the label."""
        return SqlWriter(dialect, self.job.source.head).case(self.rules, self._classes)

    def shown(self, dialect: Dialect = "ansi") -> dict[str, Any]:
        """As the API has it."""
        labels, weights = self._labels[self._held], self._weights[self._held]
        deciding, markers = first_match(self.rules, self._held), marker_names(self.job)
        found = np.array([rule.cluster for rule in self.rules])[deciding]

        def measured(is_taken: np.ndarray, cluster: int) -> dict[str, float | None]:
            right = weights @ (is_taken & (labels == cluster))
            return {
                "precision": _share(right, weights @ is_taken),
                "recall": _share(right, weights @ (labels == cluster)),
            }

        rules = [
            {
                "label": self._classes[rule.cluster],
                "text": self._words(rule, markers),
                "conditions": [condition.shown() for condition in rule.conditions],
                **measured(deciding == at, rule.cluster),
                "alone": measured(rule.holds(self._held), rule.cluster),
            }
            for at, rule in enumerate(self.rules)
        ]
        clusters = [
            {"label": self._classes[at], "name": name, **measured(found == at, at)}
            | {"n_held_out": int((labels == at).sum())}
            for at, name in enumerate(given_names(self.job, self.about.candidate))
        ]
        agreement = _share(weights @ (found == labels), weights.sum())
        return {
            "agreement": agreement,
            "n_held_out": len(labels),
            "rules": rules,
            "clusters": clusters,
            "sql": self.sql(dialect),
            "warnings": [asdict(notice) for notice in self._notices(agreement)],
        }

    def _words(self, rule: Rule, markers: set[str]) -> str:
        limits = [one for one in rule.conditions if one.is_limit and one.variable.name in markers]
        gates = [one for one in limits if self._is_gate(one, rule.cluster)]
        said = in_words(rule.conditions, gates)
        return (" → " if markers else ", and ").join(said) or "any other row"

    def _is_gate(self, limit: Condition, cluster: int) -> bool:
        """A limit that parts bright cells from brighter ones does not make them negative."""
        values = limit.variable.values
        is_known = ~np.isnan(values)
        some = {at: values[is_known & (self._labels == at)] for at in set(self._labels[is_known])}
        gate = gate_of(np.concatenate([np.quantile(one, SHARES) for one in some.values()]))
        return cluster in some and bool(np.median(some[cluster]) > gate) == (limit.operator == ">")

    def _notices(self, agreement: float | None) -> list[Notice]:
        notices, tested = [], {variable.name for variable in self._variables}
        if unused := [one.name for one in self.job.encoding.features if one.name not in tested]:
            summary = f"Rules cannot test {name_all(unused)}, which helped to make the clusters."
            notices.append(Notice.warning("rules_omit_columns", summary))
        if agreement is not None and agreement < LEAST_AGREEMENT:
            summary = (
                f"The rules agree with only {percent(agreement)} of the labels, since a few "
                "conditions cannot tell these clusters apart."
            )
            notices.append(Notice.warning("rules_inexact", summary, USE_A_MODEL))
        codes = {notice["code"] for notice in self.job.source.head["notices"]}
        if codes & {"rows_grouped", "table_transposed", "compensated"}:
            summary = (
                "The file was grouped, transposed or compensated before it was clustered. The "
                "rules test the columns of the table that the job returns, and not the file's."
            )
            notices.append(Notice.warning("rules_on_derived_columns", summary))
        return notices


def _held_out(labels: np.ndarray) -> np.ndarray:
    """The same share of every cluster. One with a single row keeps it to learn from."""
    random, is_held = np.random.default_rng(0), np.zeros(len(labels), bool)
    for label in np.unique(labels):
        rows = random.permutation(np.flatnonzero(labels == label))
        is_held[rows[: round(HELD_OUT * len(rows))]] = True
    return is_held


def _share(part: float, whole: float) -> float | None:
    return round(float(part / whole), 3) if whole else None
