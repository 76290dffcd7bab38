"""Typed names for a job's stored values. Those that begin `work/` are freed when it ends."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from pydantic import TypeAdapter

from pcut.released.documents import upgraded

Value = np.ndarray | dict[str, Any]
Values = Mapping[str, Value]
Written = dict[str, Value]
Tick = Callable[[int], None]  # Told how many of its units a task has done.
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
    """A record of arrays and numbers, each stored as NAME/FIELD. Some may have defaults."""

    def __init__(self, name: str, kind: type[Record]) -> None:
        self.kind, parts = kind, fields(kind)  # type: ignore[arg-type]
        self.parts = {part.name: Array(f"{name}/{part.name}") for part in parts}
        self.optional = {part.name for part in parts if part.default_factory is not MISSING}

    def is_in(self, values: Values) -> bool:
        return next(iter(self.parts.values())).name in values

    def read(self, values: Values, at: object = None) -> Record:
        arrays = {
            name: part.read(values, at)
            for name, part in self.parts.items()
            if name not in self.optional or part.name.format(at) in values
        }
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
