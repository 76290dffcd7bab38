"""Compensation: taking out of each detector what the other dyes spill into it.

Programs keep the spillover matrix in the files that they have compensated, so only the values can
tell whether it is still to be applied.
"""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from pcut.errors import Notice, Remedy
from pcut_tables.base.table import Table
from pcut_tables.base.wording import count, name_all
from pcut_tables.columns.channels import LARGEST_TRANSFORMED, Channel

LEAST_EVENTS, MOST_EVENTS = 20, 50_000  # on which a file is judged


@dataclass(frozen=True)
class Spillover:
    places: list[int]  # of its channels in the table
    shares: np.ndarray  # of each dye (row) that each detector (column) sees

    @classmethod
    def parse(cls, stated: str, channels: list[Channel]) -> "Spillover":
        first, *parts = [part.strip() for part in stated.strip(", ").split(",")]
        try:
            size = int(first)
            shares = np.array(parts[size:], float).reshape(size, size)
        except ValueError:
            raise ValueError("its numbers are incomplete") from None
        known = {str(at + 1): at for at in range(len(channels))}
        known |= {channel.marker: at for at, channel in enumerate(channels)}
        known |= {channel.detector: at for at, channel in enumerate(channels)}
        if absent := [name for name in parts[:size] if name not in known]:
            raise ValueError(f"it names {name_all(absent)}, as an export of compensated values may")
        if size and not (np.isfinite(shares).all() and np.linalg.cond(shares) < 1e8):
            raise ValueError("it cannot be inverted")
        return cls([known[name] for name in parts[:size]], shares)

    def is_present(self, values: np.ndarray) -> bool | None:
        """Whether `values` (channels, events) hold the spill. None if they do not show it.

        A raw value is at least the spill that the event's other dyes predict. A compensated one is
        near 0 wherever the cell lacks the detector's own dye, however large that prediction is.
        """
        values = values[:, :: values.shape[1] // MOST_EVENTS + 1]
        values = values[:, np.isfinite(values).all(axis=0)]
        others = self.shares - np.diag(np.diag(self.shares))
        spill = others.T @ np.linalg.solve(self.shares.T, values)
        noise = np.array([np.median(-one[one < 0]) if (one < 0).any() else 0 for one in values])
        is_large = spill > 6 * noise[:, None]
        lacks = is_large & (values < 0.5 * spill)
        holds = is_large & ~lacks & (values < 1.5 * spill)
        if np.count_nonzero((lacks | holds).any(axis=0)) < LEAST_EVENTS:
            return None
        # By amount, so that a few small entries of the matrix may be wrong.
        lacking = spill[lacks].sum() / spill[lacks | holds].sum()
        return True if lacking < 0.15 else False if lacking > 0.4 else None

    def removed(self, table: Table, values: np.ndarray) -> Table:
        columns = list(table.columns)
        # Not a matrix product, which rounds equal rows differently depending on where they stand.
        for place, shares in zip(self.places, np.linalg.inv(self.shares).T, strict=True):
            unmixed = sum(share * one for share, one in zip(shares, values, strict=True))
            columns[place] = pa.chunked_array([unmixed]).cast(columns[place].type)
        summary = f"The file's spillover matrix was applied to {count(len(values), 'channel')}."
        advice = "To keep the values as they are stored, set compensate=false."
        remedy = Remedy("Do not compensate", {"compensate": False})
        notice = Notice.note("compensated", summary, advice, remedy)
        return replace(table, columns=columns, notices=[*table.notices, notice])


def compensated(
    table: Table, channels: list[Channel], text: dict[str, str], is_asked: bool
) -> Table:
    """`text` has the file's keywords."""
    if not (stated := text.get("spillover") or text.get("spill")):
        return table
    try:
        spillover = Spillover.parse(stated, channels)
    except ValueError as reason:
        detail = f"The file's spillover matrix was not applied, since {reason}."
        return replace(table, notices=[*table.notices, Notice("not_compensated", detail)])
    if np.array_equal(spillover.shares, np.eye(len(spillover.places))):
        return table
    values = np.array([table.columns[at].to_numpy() for at in spillover.places], np.float64)
    if is_asked:
        return spillover.removed(table, values)
    is_marked = text.get("transformation", "").lower() == "custom"  # by flowCore
    if is_marked or np.abs(values).max(initial=0) < LARGEST_TRANSFORMED:
        reason_given = "its values are transformed, which is done after compensating"
        is_sure = is_marked or table.n_rows >= LEAST_EVENTS
        return replace(_left_alone(table, reason_given), is_raw=False if is_sure else None)
    if (is_raw := spillover.is_present(values)) is False:
        return replace(_left_alone(table, "its values are compensated already"), is_raw=False)
    # The standard has files hold raw values, so that is assumed until other files say otherwise.
    as_stored = None if is_raw else _left_alone(table, "the other files are compensated already")
    return replace(spillover.removed(table, values), is_raw=is_raw, as_stored=as_stored)


def _left_alone(table: Table, reason: str) -> Table:
    summary = f"The file's spillover matrix was not applied, since {reason}."
    advice = "If the values are raw, set compensate=true."
    remedy = Remedy("Compensate", {"compensate": True})
    notice = Notice.warning("not_compensated", summary, advice, remedy)
    return replace(table, notices=[*table.notices, notice])


def compensated_alike(tables: dict[str, Table]) -> tuple[dict[str, Table], bool | None]:
    """A file that does not show whether it is raw, such as an unstained control, is taken to be
    as most of the others are. Also returns whether those are raw."""
    shown = [table.is_raw for table in tables.values() if table.is_raw is not None]
    is_raw = 2 * sum(shown) >= len(shown) if shown else None
    if is_raw is False:
        tables = {name: table.as_stored or table for name, table in tables.items()}
    return tables, is_raw
