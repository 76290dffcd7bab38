"""The name under which each record is stored. Those that begin `work/` are freed at the end."""

from collections.abc import Mapping
from dataclasses import fields
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from pydantic import TypeAdapter

from pcut.hierarchy.tree import Tree
from pcut.pipeline.records import Batch, Counts, Facts, Lists, Nodes, Proposals, Tally, Verdict
from pcut.released import upgraded

Value = np.ndarray | dict[str, Any]
Values = Mapping[str, Value]
Written = dict[str, Value]
Record = TypeVar("Record")


class Array:
    """In each kind of slot, `at` fills the braces of a name that has them."""

    def __init__(self, name: str) -> None:
        self.name = name

    def read(self, values: Values, at: object = None) -> np.ndarray:
        array = values[self.name.format(at)]
        assert isinstance(array, np.ndarray), self.name
        return array

    def write(self, array: np.ndarray, at: object = None) -> Written:
        return {self.name.format(at): array}


class Passing(Array):
    """One that is among the intermediates instead, if the job's maker can work it out again."""

    def read(self, values: Values, at: object = None) -> np.ndarray:
        name = self.name.format(at)
        return Array(name if name in values else f"work/{name}").read(values)


class Arrays(Generic[Record]):
    """A record of arrays and numbers, each stored as NAME/FIELD."""

    def __init__(self, name: str, kind: type[Record]) -> None:
        self.kind = kind
        self.parts = {part.name: Array(f"{name}/{part.name}") for part in fields(kind)}  # type: ignore[arg-type]

    def read(self, values: Values, at: object = None) -> Record:
        arrays = {name: part.read(values, at) for name, part in self.parts.items()}
        return self.kind(**{name: one if one.ndim else one.item() for name, one in arrays.items()})

    def write(self, record: Record, at: object = None) -> Written:
        return {
            part.name.format(at): np.asarray(getattr(record, name))
            for name, part in self.parts.items()
        }


class Document(Generic[Record]):
    """A record that is stored as JSON."""

    def __init__(self, name: str, kind: type[Record]) -> None:
        self.name, self.kind = name, kind

    @cached_property
    def _adapter(self) -> TypeAdapter[Record]:
        return TypeAdapter(self.kind)

    def read(self, values: Values, at: object = None) -> Record:
        document = values[self.name.format(at)]
        assert isinstance(document, dict), self.name
        return self._adapter.validate_python(upgraded(self.name, document))

    def write(self, record: Record, at: object = None) -> Written:
        return {self.name.format(at): self._adapter.dump_python(record)}


def compact(labels: np.ndarray) -> np.ndarray:
    """Numbers from 0, in as few bytes as hold them."""
    return labels.astype(np.min_scalar_type(int(labels.max(initial=0))))


# From the plan. The table's `Preparation` stores itself beside these.
FACTS = Document("problem", Facts)
PLACES = Array("places")  # Each row's point.
WEIGHTS = Array("weights")  # The observations that each row stands for. Only with weights.
KNOWN = Array("known")  # Each row's given class, or -1. Only with labels.
VOICES = Array("voices")  # Each row's `Voice`. Only if whole clusters were given a class.
SAMPLE_POINTS = Array("nodes/points")
SAMPLE_COUNTS = Array("nodes/counts")
SAMPLE_SEEDS = Array("nodes/seeds")  # Their given classes, or -1. Only with labels.
OUTER_POINTS = Passing("outer/{}/points")

# From `prepare`.
REMOTENESS = Array("work/remoteness/{}")
NODES = Arrays("graph", Nodes)
SHARD_LISTS = Arrays("work/{}", Lists)
OUTER_VOTERS = Arrays("outer/{}", Lists)
OUTER_SPARSENESS = Array("outer/{}/sparseness")

# From `count` or `select`.
COUNTS = Document("counts", Counts)

# From `sweep`.
BATCH = Document("work/candidates/{}", Batch)
PARTITION = Array("{}")  # Of the nodes, under a name from `partition_name`.
PROPOSALS = Arrays("work/proposals/{}", Proposals)

# From `select`.
TALLY = Document("work/tally/{}", Tally)
CHOICE = Document("work/choice", Verdict)  # Before the rows of the tree's levels are counted.
TREE = Arrays("tree", Tree)
OUTER_LEAVES = Array("outer/{}/leaves")
LEAF_SIZES = Array("tree/sizes")
NODE_VOTERS = Arrays("nodes", Lists)
NODE_SPARSENESS = Array("nodes/sparseness")
NODES_UNREACHED = Array("nodes/unreached")  # By any given label.
VERDICT = Document("result", Verdict)


def partition_name(digest: str) -> str:
    return f"partition/{digest}"


def lasting(values: Values) -> Written:
    return {name: value for name, value in values.items() if not name.startswith("work/")}
