"""Say how a cluster differs in one column. Every figure is worked out for the number as shown."""

import math

import numpy as np

from pcut_tables.base.wording import decimals_for, percent, show_number
from pcut_tables.explain.differences.spread import Spread

# A range has a second end only if that adds this much of what the first one tells.
SECOND_END = 0.25


def typically(direction: str, ours: float, theirs: float, about: str, where: str) -> str:
    shown = [show_number(value, decimals_for(value, ours - theirs)) for value in (ours, theirs)]
    return f"is {direction}: typically {about}{shown[0]}, against {shown[1]} {where}"


def in_share(what: str, ours: float, theirs: float, about: str, where: str) -> str:
    return f"is {what} in {about}{percent(ours)} of rows, against {percent(theirs)} {where}"


def telling_range(
    spread: Spread, label: int, edges: np.ndarray, gaps: np.ndarray
) -> tuple[str, float, float]:
    """The values that are commonest in the cluster beside elsewhere, in words, and both shares.

    `gaps` is the cluster's share at or below each of the `edges`, less that of the other rows.
    """
    least, most = float(spread.values[0]), float(spread.values[-1])
    dip, peak = int(gaps.argmin()), int(gaps.argmax())
    has_low, has_high = -gaps[dip] > SECOND_END * gaps[peak], gaps[peak] > SECOND_END * -gaps[dip]
    low = spread.after(edges[dip]) if has_low else least
    high = float(edges[peak]) if has_high else most
    if low == high:
        return show_number(low), *spread.shares(label, low, high)
    # Fine enough to tell an end from the other, or else from the bulk of the column.
    quarter = len(spread.values) // 4
    bulk = float(spread.values[-1 - quarter] - spread.values[quarter])
    width = abs(high - low) if has_low and has_high else min(bulk or math.inf, high - low)
    low_digits, high_digits = decimals_for(low, width), decimals_for(high, width)
    low = _rounded(low, low_digits, -1) if has_low else least
    high = _rounded(high, high_digits, 1) if has_high else most
    first, last = show_number(low, low_digits), show_number(high, high_digits)
    if low > high:
        below, above = spread.shares(label, least, high), spread.shares(label, low, most)
        return f"at most {last} or at least {first}", below[0] + above[0], below[1] + above[1]
    words = f"at least {first}" if has_low else f"at most {last}"
    words = f"between {first} and {last}" if has_low and has_high else words
    return words, *spread.shares(label, low, high)


def _rounded(value: float, decimals: int, outward: int) -> float:
    """So that the range still holds the value itself."""
    near = round(value, decimals)
    if (near - value) * outward >= 0:
        return near
    return round(near + outward * 10.0**-decimals, decimals)
