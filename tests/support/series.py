"""Generated series, profiles and paths, each in three groups."""

import numpy as np
import pandas as pd

SIZES = (60, 40, 25)
TRUTH = np.repeat(range(3), SIZES)
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def bump(places, at, width):
    return np.exp(-(((places - at) / width) ** 2))


def wide(rows, names):
    return pd.DataFrame(list(rows), columns=names).round(4)


def seasons(seed=0):
    """Shops of very unlike sizes."""
    random = np.random.default_rng(seed)
    peaks = 1 + bump(np.arange(12), np.array([[2], [11], [7]]), 1)
    rows = peaks[TRUTH] * random.lognormal(7, 1, (len(TRUTH), 1))
    return wide(rows * random.lognormal(0, 0.05, rows.shape), MONTHS)


def trend(kind, places):
    return [1 - np.exp(-6 * places), 1 - places, np.sin(np.pi * places)][kind]


def runs(seed=0, lengths=(20, 60)):
    random = np.random.default_rng(seed)
    spans = [np.linspace(0, 1, length) for length in random.integers(*lengths, len(TRUTH))]
    return [
        (9 * trend(kind, span) + random.normal(50, 0.5, len(span))).round(2).tolist()
        for kind, span in zip(TRUTH, spans, strict=True)
    ]


def uneven(seed=0, lengths=(20, 60)):
    return pd.DataFrame(runs(seed, lengths)).rename(columns=lambda at: f"day {at + 1}")


def listed(seed=0, lengths=(20, 60)):
    return pd.DataFrame({"load": runs(seed, lengths)})


def written(seed=0, lengths=(20, 60)):
    return pd.DataFrame(
        {"load": [";".join(map(str, run)) for run in runs(seed, lengths)]}
    ).reset_index()


def shifted(seed=0):
    """With names that say nothing."""
    random, places = np.random.default_rng(seed), np.arange(90)
    rows = [
        bump(places, at, 4) + [0, 1, -1][kind] * bump(places, at + 16, 4)
        for kind, at in zip(TRUTH, random.uniform(10, 62, len(TRUTH)), strict=True)
    ]
    return wide(rows + random.normal(0, 0.05, (len(TRUTH), 90)), [f"x{at}" for at in places])


def prices(seed=0):
    random = np.random.default_rng(seed)
    moves = np.random.default_rng(99).normal(size=(3, 150))[TRUTH]
    moves = 0.01 * (moves + random.normal(size=moves.shape))
    rows = np.exp(moves.cumsum(axis=1) + random.normal(4, 1, (len(TRUTH), 1)))
    return wide(rows, pd.date_range("2024-01-01", periods=150).strftime("%Y-%m-%d"))


def visits(seed=0):
    """Long form, at uneven times and in no order within a patient."""
    random, rows = np.random.default_rng(seed), []
    for patient, kind in enumerate(TRUTH):
        weeks = random.permutation(np.r_[0, 52, random.uniform(0, 52, random.integers(8, 15))])
        scores = 20 * trend(kind, weeks / 52) + random.normal(40, 1, len(weeks))
        rows += zip([f"P{patient}"] * len(weeks), weeks, scores, strict=True)
    return pd.DataFrame(rows, columns=["patient", "weeks_in", "score"]).round(2)


def trips(seed=0):
    """Out, back, and out by a detour: the first two visit the same places."""
    random, rows = np.random.default_rng(seed), []
    for trip, kind in enumerate(TRUTH):
        count = random.integers(12, 30)
        way = np.linspace(0, 1, count)[:: -1 if kind == 1 else 1]
        places = np.c_[way, way + (kind == 2) * np.sin(np.pi * way)] / 10 + [48, 11]
        times = pd.Timestamp("2024-03-01") + pd.to_timedelta(99 * trip + np.arange(count), "min")
        rows += zip([trip] * count, times, *random.normal(places, 0.003).T, strict=True)
    return pd.DataFrame(rows, columns=["trip_id", "timestamp", "lat", "lon"])


def walks(seed=0):
    """All groups visit the same pages equally often, in another order."""
    random, pages = (
        np.random.default_rng(seed),
        np.array(["home", "list", "item", "cart", "help", "news", "faq"]),
    )
    strides = [
        np.where(random.random(30) < 0.85, kind + 1, random.integers(7, size=30)) for kind in TRUTH
    ]
    return [pages[one[: random.integers(15, 30)].cumsum() % 7].tolist() for one in strides]


def paths(seed=0):
    return pd.DataFrame({"path": [" -> ".join(walk) for walk in walks(seed)]})


def clicks(seed=0):
    rows = [(f"S{at}", *pair) for at, walk in enumerate(walks(seed)) for pair in enumerate(walk)]
    return pd.DataFrame(rows, columns=["session", "step", "page"])


def monthly(seed=0, year=2023):
    """The shops again, with a row for each month."""
    frame = seasons(seed).set_axis([f"{year}-{at:02}-01" for at in range(1, 13)], axis=1)
    frame = frame.rename_axis(index="shop_id", columns="date").stack()
    return frame.rename("sales").reset_index()


def animals(seed=0):
    """Of all sizes, in three builds."""
    random = np.random.default_rng(seed)
    builds = np.array([[1, 1, 1, 1, 1], [1.25, 1, 0.85, 1, 1], [1, 1.25, 1, 1, 0.8]])[TRUTH]
    rows = builds * [30, 12, 50, 8, 20] * random.lognormal(0, 0.9, (len(TRUTH), 1))
    return wide(
        rows * random.lognormal(0, 0.03, rows.shape), ["wing", "beak", "body", "claw", "tail"]
    )
