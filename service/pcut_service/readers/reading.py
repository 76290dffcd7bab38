"""What the API asks of a reader, and what the reader's function is given."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fastapi import Response

from pcut.errors import Notice
from pcut_service.config import Config
from pcut_service.intake.upload import Upload
from pcut_service.readers.allowance import Allowance, AllowedLimits
from pcut_service.readers.kept import Key
from pcut_service.schemas import Answer
from pcut_service.views.choice import Choice
from pcut_store.store import Store
from pcut_tables.base.limits import ReadLimits


@dataclass(frozen=True)
class Call:
    """`function(**arguments)`, for a module's own function. It may be cut short and begun again.

    In the reader, an argument named `choice` is opened, and a parameter `reading` is supplied.
    """

    function: Callable[..., Response | Answer]
    arguments: Mapping[str, Any]
    upload: Upload | None = None
    stores: bool = False  # If so, it goes on even if its client leaves.
    predicts: bool = False  # If so, a small body goes to the readers that are kept for that.
    warnings: Sequence[Notice] = ()  # About the request. A JSON answer gains them.

    @property
    def name(self) -> str:
        return f"{self.function.__module__}:{self.function.__name__}"

    @property
    def choice(self) -> Choice | None:
        return self.arguments.get("choice")

    @cached_property
    def kind(self) -> Key:
        """Calls of one kind differ at most in the partition, and so cost about the same."""
        others = {name: value for name, value in self.arguments.items() if name != "choice"}
        return self.choice.job.id if self.choice else "", _digest(self.name, others)

    @cached_property
    def key(self) -> Key | None:
        """All that its answer depends on, if that never changes."""
        if not self.choice or self.upload or self.stores:
            return None
        job = self.choice.job
        return job.id, _digest(
            self.kind, self.choice.level, self.warnings, sorted(job.names.items())
        )


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@dataclass(frozen=True)
class Reading:
    body: bytes
    raw_settings: Mapping[str, Any]
    store: Store
    config: Config
    allowance: Allowance
    warnings: Sequence[Notice]

    @property
    def limits(self) -> ReadLimits:
        return AllowedLimits(**self.config.read_limits, greatest_need=self.allowance.greatest_need)
