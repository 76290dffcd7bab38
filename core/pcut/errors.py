"""What a user is told: errors that stop a job, and notices that do not."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pcut.released.notices import upgraded_notice


class InputError(ValueError):
    """Data or settings that cannot work. The message names the cause and what to do."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class NoFeasiblePartition(InputError):
    """No candidate has every cluster as large as asked."""

    def __init__(self, asked: float, largest: float) -> None:
        super().__init__(
            "no_feasible_partition",
            f"No candidate has at least {asked:g} of the rows in every cluster. The largest "
            f"min_cluster_fraction that can be met is {largest:g}.",
        )
        self.args = (asked, largest)
        self.largest = largest


class SolveError(RuntimeError):
    """One graph could not be built or partitioned. The sweep records why, and goes on."""


@dataclass(frozen=True)
class Remedy:
    """A change of settings that removes a notice's cause, and what its button says.

    A value of None is for the user to choose. A list is added to the job's own.
    """

    action: str
    settings: dict[str, Any] = field(hash=False)

    @classmethod
    def leave_out(cls, names: list[str]) -> "Remedy":
        these = "this column" if len(names) == 1 else "these columns"
        return cls(f"Leave {these} out", {"exclude": names})


@dataclass(frozen=True)
class Notice:
    """Something dropped, filled in or approximated.

    `summary` is `detail` without its advice on settings, for a page that offers a button instead.
    """

    code: str
    detail: str
    level: Literal["note", "warning"] = "warning"
    summary: str = ""
    remedy: Remedy | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "summary", self.summary or self.detail)

    @classmethod
    def note(
        cls, code: str, summary: str, advice: str = "", remedy: Remedy | None = None
    ) -> "Notice":
        """Of a routine step."""
        return cls(code, f"{summary} {advice}".rstrip(), "note", summary, remedy)

    @classmethod
    def warning(
        cls, code: str, summary: str, advice: str = "", remedy: Remedy | None = None
    ) -> "Notice":
        """Of something that may have changed the answer."""
        return cls(code, f"{summary} {advice}".rstrip(), "warning", summary, remedy)

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Notice":
        """The reverse of `dataclasses.asdict`."""
        parts = dict(upgraded_notice(stored))
        remedy = parts.pop("remedy")
        return cls(**parts, remedy=remedy and Remedy(**remedy))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state if "level" in state else vars(self.from_stored(state)))
