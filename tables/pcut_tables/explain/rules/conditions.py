"""One test of one column: on arrays and in words."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pcut_tables.base.wording import plain_number, show_number
from pcut_tables.explain.rules.variables import Variable


@dataclass(frozen=True, eq=False)
class Condition:
    variable: Variable
    operator: Literal["<=", ">", "in"]
    value: Any  # a threshold, which may be infinite, or the places of some categories
    or_missing: bool

    def holds(self, rows: np.ndarray) -> np.ndarray:
        values = self.variable.values[rows]
        if self.operator == "in":
            found = np.isin(values, self.value)
        else:
            found = values <= self.value if self.operator == "<=" else values > self.value
        return np.asarray(found | np.isnan(values) if self.or_missing else found)

    def shown(self) -> dict[str, Any]:
        """As the API has it."""
        operator, value = self.plain()
        or_missing = self.or_missing and operator != "missing"
        parts = {"operator": operator, "value": value, "or_missing": or_missing}
        return {"column": self.variable.name, **parts}

    def plain(self) -> tuple[str, Any]:
        """The operator and the value, in the user's terms."""
        variable = self.variable
        if variable.member is not None:
            return "contains" if self.operator == ">" else "lacks", variable.member
        if variable.categories is not None:
            names = [variable.categories[at][0] for at in self.value]
            return ("in", names) if names else ("missing", None)
        if np.isinf(self.value):
            return "missing" if self.or_missing else "present", None
        return self.operator, plain_number(self.value)

    @property
    def is_limit(self) -> bool:
        return self.plain()[0] in ("<=", ">")

    def words(self, is_gate: bool = False) -> str:
        """A gate parts a marker's positive cells from its negative ones."""
        name, (operator, value) = self.variable.name, self.plain()
        if operator in ("missing", "present"):
            return f"{name} is {operator}"
        if operator == "in":
            words = f"{name} is {' or '.join(value)}"
        elif operator in ("contains", "lacks"):
            words = f"{name} {operator} {value}"
        elif is_gate:
            words = f"{name}{'+' if operator == '>' else '−'} ({self._limit()})"
        else:
            words = f"{name} is {self._only_value() or self._limit()}"
        return words + " or missing" * self.or_missing

    def _limit(self) -> str:
        return f"{'over' if self.operator == '>' else 'at most'} {show_number(self.value)}"

    def _only_value(self) -> str | None:
        """For a flag, "is 1" reads better than "is over 0"."""
        values = self.variable.values[~np.isnan(self.variable.values)]
        kept = np.unique(values[(values > self.value) == (self.operator == ">")])
        is_flag = len(np.unique(values)) == 2
        return show_number(kept[0]) if len(kept) == 1 and (is_flag or kept[0] == 0) else None


def in_words(conditions: list[Condition], gates: Collection[Condition]) -> list[str]:
    """Two limits on one column are said together."""
    by_variable: dict[int, list[Condition]] = {}
    for condition in conditions:
        by_variable.setdefault(id(condition.variable), []).append(condition)
    said = []
    for some in by_variable.values():
        if len(some) == 2 and all(one.is_limit for one in some):
            low, high = sorted(some, key=lambda one: one.value)
            if (low.operator, high.operator) == (">", "<="):
                words = f"{low.variable.name} is {low._limit()} but {high._limit()}"
                said.append(words + " or missing" * (low.or_missing and high.or_missing))
                continue
        said += [one.words(one in gates) for one in some]
    return said
