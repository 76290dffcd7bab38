"""A few words for each cluster, which are true of it and differ from every other cluster's."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pcut.interface import without_markup, words_of
from pcut_tables.columns.texts import joined_texts
from pcut_tables.explain.differences.contrast import Contrast
from pcut_tables.explain.differences.markers import Markers
from pcut_tables.explain.names.cytometry import marker_names
from pcut_tables.explain.names.phrases import Phrase, Phrases, short
from pcut_tables.job.table_job import TableJob

MOST_PARTS, MOST_MARKERS, ROOM = 3, 4, 50  # ROOM is in letters
# A further phrase must rule out this share of the other clusters.
LEAST_GAIN = 0.06
# One phrase seldom paints a cluster, so those that it rules out still count this much.
SECOND_LOOK = 0.1
# Ribosomal and mitochondrial genes tell a cell's state, and no type.
UPKEEP = re.compile(r"(?i)mt-.*|m?rp[sl]\d+[a-z]?\d?|rplp\d|rpsa|malat1")
LEAST_WORD_SHARE, MOST_READ_TEXTS = 0.25, 30


def suggest_names(
    job: TableJob,
    members: Sequence[np.ndarray],
    contrasts: Sequence[Markers | Contrast],
    example: Callable[[int], str],
    kept: Sequence[str | None],
    phrases: Sequence[str] = (),
) -> list[str]:
    """`example` names a cluster that no column describes. `kept` names stay as they are, and
    `phrases` come before any that the columns suggest."""
    sizes = np.array([len(rows) for rows in members])
    if np.count_nonzero(sizes) == 1:
        return _numbered(["All rows" if size else "No rows" for size in sizes])
    names = [
        _capital(one) * bool(size)
        for one, size in zip(phrases or [""] * len(sizes), sizes, strict=True)
    ]
    for contrast in contrasts if not all(names) else []:
        if isinstance(contrast, Markers):
            found = _by_markers(job, contrast, members)
        else:
            found = _by_columns(contrast, marker_names(job))
        names = [name or other for name, other in zip(names, found, strict=True)]
    for label in (label for label, name in enumerate(names) if not name):
        names[label] = "The majority" if sizes[label] > sizes.sum() / 2 else "No rows"
        if 0 < sizes[label] <= sizes.sum() / 2:
            names[label] = example(label)
    firsts = [label for label, name in enumerate(kept) if name]
    order = [*firsts, *sorted({*range(len(names))} - {*firsts})]
    numbered = _numbered([*filter(None, kept), *(names[at] for at in order[len(firsts) :])])
    return [numbered[place] for place in np.argsort(order)]


def _alike(parts: Sequence[Sequence[str]]) -> list[list[int]]:
    """The groups of clusters whose names have the same parts, in any order."""
    groups = defaultdict(list)
    for label, some in enumerate(parts):
        groups[frozenset(part.casefold() for part in some)].append(label)
    return [labels for labels in groups.values() if len(labels) > 1]


def _numbered(names: list[str]) -> list[str]:
    """The last resort, where the data give no word that tells two clusters apart."""
    while groups := _alike([[name] for name in names]):
        for labels in groups:
            for number, label in enumerate(labels[1:], 2):
                names[label] += f" ({number})"
    return names


def _capital(text: str) -> str:
    """A name such as pH keeps its case."""
    return text[:1].upper() + text[1:] if text.partition(" ")[0].islower() else text


def _by_columns(contrast: Contrast, markers: set[str]) -> list[str]:
    phrases, sizes = Phrases(contrast, markers), contrast.sizes
    chosen = [
        _choose(offered, label, sizes, MOST_MARKERS if markers else MOST_PARTS)
        for label, offered in enumerate(phrases.of_clusters)
    ]
    for _ in range(2):
        for labels in _alike([[one.text for one in some] for some in chosen]):
            for label in labels:
                if extra := phrases.comparison(label, [one for one in labels if one != label]):
                    kept = [one for one in chosen[label] if markers or one.column != extra.column]
                    chosen[label] = [*kept, extra]
    names = []
    for some in chosen:
        gates = sorted((one.text for one in some if markers and one.text[-1] in "+−"), key=_sign)
        parts = [" ".join(gates), *(one.text for one in some if one.text not in gates)]
        name = ", ".join(filter(None, parts))
        names.append(name if gates else _capital(name))
    return names


def _sign(gate: str) -> str:
    return gate[-1]


def _choose(offered: list[Phrase], label: int, sizes: np.ndarray, most: int) -> list[Phrase]:
    """Each phrase in turn rules out as much as it can of the clusters that still fit the name."""
    # A neighbour counts both as one cluster and by its rows.
    rivals = (sizes > 0) * (np.arange(len(sizes)) != label) / 1.0
    rivals = (rivals / rivals.sum() + rivals * sizes / (rivals @ sizes)) / 2
    chosen: list[Phrase] = []
    while offered and len(chosen) < most:
        gains = [one.appeal * rivals @ np.maximum(one.fits[label] - one.fits, 0) for one in offered]
        best = offered[int(np.argmax(gains))]
        if max(gains) < (LEAST_GAIN * min(1, 5 / len(sizes)) if chosen else 3 * LEAST_GAIN):
            break
        chosen.append(best)
        rivals = rivals * np.maximum(best.fits, SECOND_LOOK * (len(chosen) == 1))
        room = ROOM - sum(len(one.text) + 2 for one in chosen)
        offered = [one for one in offered if one.column != best.column and len(one.text) <= room]
    return chosen


def _by_markers(job: TableJob, markers: Markers, members: Sequence[np.ndarray]) -> list[str]:
    """The words or genes that many of a cluster's rows have, and few others."""
    ranked, chosen = [], []
    for label in range(len(members)):
        found = markers.distinguishing_columns(
            label, without=UPKEEP if markers.role == "gene" else None
        )
        found.sort(
            key=lambda one: -one["share"] * np.log(one["share"] / (one["others_share"] + 0.01))
        )
        if markers.role == "word":  # Of "fish" and "fishing", one is enough.
            found = [one for at, one in enumerate(found) if not _repeats(one, found[:at])]
        ranked.append([one["name"] for one in found])
        least = LEAST_WORD_SHARE * max((one["share"] for one in found), default=0)
        chosen.append([one["name"] for one in found if one["share"] >= least][:MOST_PARTS])
    for labels in _alike(chosen):
        for label in labels:
            taken = {word for other in labels if other != label for word in chosen[other]}
            chosen[label] += [word for word in ranked[label] if word not in taken][:1]
    if markers.role == "word":
        return [_capital(" ".join(some)) for some in _in_reading_order(job, chosen, members)]
    if markers.role == "gene":
        return [" ".join(f"{short(gene)}+" for gene in some) for some in chosen]
    return [f"High {', '.join(map(short, some))}" if some else "" for some in chosen]


def _repeats(word: dict[str, Any], earlier: list[dict[str, Any]]) -> bool:
    pairs = (sorted((word["name"], one["name"]), key=len) for one in earlier)
    return any(
        len(stem) >= 4 and other.startswith(stem[: max(4, len(stem) - 1)]) for stem, other in pairs
    )


def _in_reading_order(
    job: TableJob, chosen: list[list[str]], members: Sequence[np.ndarray]
) -> list[list[str]]:
    """As the cluster's own texts have them: "exchange rate wrong", not "wrong rate exchange"."""
    some_rows = [rows[:: len(rows) // MOST_READ_TEXTS + 1] for rows in members]
    cells = job.source.cells(np.concatenate(some_rows), job.encoding.text_columns)
    texts, ordered = iter(joined_texts(list(cells.values()))), []
    for words, rows in zip(chosen, some_rows, strict=True):
        lateness = dict.fromkeys(words, 0.0)
        for _ in rows:
            found = [
                one
                for one in dict.fromkeys(words_of(without_markup(next(texts))))
                if one in lateness
            ]
            for at, word in enumerate(found):
                lateness[word] += at - (len(found) - 1) / 2
        ordered.append([short(word) for word in sorted(words, key=lateness.__getitem__)])
    return ordered
