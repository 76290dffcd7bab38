"""Choose what is done to values before they are scaled: the setting `transform`."""

import numpy as np

from pcut.errors import InputError, Remedy
from pcut.options import Options
from pcut.preprocessing import codes, globe
from pcut.preprocessing.counts import EmptyRows, Shares, are_counts, have_unit_length
from pcut.preprocessing.draft import Draft
from pcut.preprocessing.filling import pick_donors
from pcut.preprocessing.tails import (
    Arcsinh,
    Logarithm,
    for_sparse_amounts,
    heavy_tails,
    noise_floors,
)


def mend(draft: Draft) -> None:
    """Put right the values that are not what they seem: codes, and longitudes cut at 180°."""
    numbers = draft.numbers
    if found := codes.find_codes(draft.sample[:, numbers]):
        places, values = map(np.array, zip(*found, strict=True))
        _fill_codes(draft, numbers[places], values)
    if found := codes.possible_codes(draft.sample[:, numbers]):
        exact = [np.format_float_positional(value, trim="-") for _, value in found]
        summary = (
            f"One value, such as {exact[0]}, recurs far from all others in "
            f"{draft.named(numbers[at] for at, _ in found)}. It was taken as it stands."
        )
        advice = "If it means missing, list it in missing_values."
        remedy = Remedy("Read it as missing", {"missing_values": list(dict.fromkeys(exact))})
        draft.warn("possible_missing_code", summary, advice, remedy)
    meridians = {at: globe.empty_meridian(draft.sample[:, at]) for at in numbers}
    if cut := {at: meridian for at, meridian in meridians.items() if meridian is not None}:
        draft.add(globe.Seam(np.array(list(cut)), np.array(list(cut.values()))))
        draft.tell(cut, "read as degrees around a circle")
        summary = (
            f"The values of {draft.named(cut)} crowd up to both ends of a circle, so they were "
            "read as degrees, and the ends were joined."
        )
        advice = "Set transform=none if they are not."
        remedy = Remedy("Take values as they are", {"transform": "none"})
        draft.warn("circle_closed", summary, advice, remedy)


def _fill_codes(draft: Draft, columns: np.ndarray, values: np.ndarray) -> None:
    holes = codes.coded_cells(draft.sample, columns, values)
    donors = pick_donors(np.where(holes, np.nan, draft.sample), holes)
    draft.add(codes.Codes(columns, values, donors, draft.indicators))
    for column, value in zip(columns, values, strict=True):
        draft.tell([column], f"{value:.10g} read as missing and filled in")
    summary = (
        f"In {draft.named(columns)}, {' or '.join(f'{value:.10g}' for value in np.unique(values))} "
        "lies far from every other value, so it was read as missing and filled in from the most "
        "similar rows."
    )
    advice = "If it is a real value, set transform=none."
    remedy = Remedy("Take values as they are", {"transform": "none"})
    draft.warn("missing_code_filled", summary, advice, remedy)


def put_on_globe(draft: Draft, place: np.ndarray) -> None:
    draft.add(globe.Globe(place))
    draft.tell(place[:1], "read as a latitude, with distances along the globe")
    draft.tell(place[1:], "read as a longitude, with distances along the globe")


def set_empty_rows_apart(draft: Draft, features: np.ndarray) -> bool:
    """Returns whether there are any, and so whether points have one more coordinate."""
    is_empty = ~np.any(features, axis=1, where=~draft.indicators)
    if not is_empty.any():
        return False
    draft.add(EmptyRows(draft.numbers))
    detail = (
        f"{is_empty.sum():,} of the rows are all zero (the first is row {is_empty.argmax() + 1}, "
        "counting from 1). They have no direction, so they count as unlike every other row. "
        "Leave them out if they are empty records."
    )
    draft.warn("zero_rows", detail)
    return True


def seems_counts(draft: Draft, options: Options) -> bool:
    return options.metric == "euclidean" and are_counts(draft.sample[:, draft.numbers])


def take_shares(draft: Draft, asked: bool) -> None:
    _refuse_negative(draft, "counts")
    draft.add(Shares(draft.numbers))
    draft.tell(draft.numbers, "taken as the square root of its share of the row's total")
    if not asked:
        summary = (
            "The columns seem to hold counts, and the rows' totals differ widely, so rows were "
            "compared by their shares."
        )
        advice = "If a row's size matters, set transform=log or none."
        remedy = Remedy("Let a row's size count", {"transform": "log"})
        draft.warn("counts_as_shares", summary, advice, remedy)


def take_logarithms(draft: Draft) -> None:
    _refuse_negative(draft, "log")
    has_zeros = draft.sample[:, draft.numbers].min(axis=0) == 0
    draft.compress(Logarithm(draft.numbers, has_zeros.astype(float)), draft.numbers)
    draft.tell(draft.numbers[has_zeros], "taken as log(1 + x)")
    draft.tell(draft.numbers[~has_zeros], "taken as log(x)")


def take_arcsinh(
    draft: Draft, columns: np.ndarray, cofactor: float | None, asked: bool = True
) -> None:
    cofactors, widths = np.zeros((2, len(draft.indicators)))
    cofactors[columns] = cofactor or noise_floors(draft.sample[:, columns])
    if not asked:
        chosen = for_sparse_amounts(draft.sample[:, columns], cofactors[columns])
        cofactors[columns], widths[columns] = chosen
    for column in columns:
        draft.tell([column], f"compressed like a logarithm, as arcsinh(x / {cofactors[column]:g})")
    if len(spread := np.flatnonzero(widths)):
        draft.tell(spread, "with its zeros spread out, so that they make no gaps")
        summary = (
            f"Most values are zero in {draft.named(spread)}. The zeros were spread out, so that "
            "no rows are a group just for lacking the same things."
        )
        advice = "Set transform=arcsinh to prevent this."
        remedy = Remedy("Keep the zeros together", {"transform": "arcsinh"})
        draft.note("zeros_spread", summary, advice, remedy)
    draft.compress(Arcsinh(cofactors, widths), columns)


def compress_heavy_tails(draft: Draft) -> None:
    sample = draft.sample[:, draft.numbers]
    if have_unit_length(sample):
        return
    if len(heavy := draft.numbers[heavy_tails(sample)]):
        take_arcsinh(draft, heavy, None, asked=False)
        summary = (
            f"A few large values would outweigh the rest in {draft.named(heavy)}, so values were "
            "compared by their ratios, not their differences."
        )
        advice = "Set transform=none to prevent this."
        remedy = Remedy("Take values as they are", {"transform": "none"})
        draft.note("tails_compressed", summary, advice, remedy)


def _refuse_negative(draft: Draft, transform: str) -> None:
    if len(negative := draft.numbers[draft.sample[:, draft.numbers].min(axis=0) < 0]):
        raise InputError(
            "negative_value",
            f"transform={transform} takes no negative values, but there are some in "
            f"{draft.named(negative)}. Use transform=arcsinh, or leave those columns out.",
        )
