"""`compare_by=auto`: ask the judge, on a sample, which way of comparing rows shows groups."""

from dataclasses import replace

import numpy as np

from pcut.discover.ensemble import rand_indices
from pcut.discover.method import find_groups
from pcut.errors import Notice, Remedy
from pcut.graph.edges import Neighborhood
from pcut.graph.grid import deepest_degree
from pcut.inputs.rows import Rows
from pcut.inputs.settled import SettledRows
from pcut.neighbors.points import distinct
from pcut.neighbors.sample import sample_rows
from pcut.neighbors.search import nearest_others
from pcut.nodes.dataset import Dataset
from pcut.options import Options
from pcut.pipeline.presets import for_counting
from pcut.preprocessing.column_order import column_order
from pcut.preprocessing.levels import have_level
from pcut.preprocessing.preparation import Preparation
from pcut.series.detection import is_open

LEAST_ROWS, MOST_ROWS = 30, 600
# Another view takes the place of the blend if the judge expects so much more of it.
MARGIN = 0.2
SAME = 0.7  # Two answers whose adjusted Rand index is higher are not worth telling apart.
WAYS = {
    "auto": "their values, changes and shapes together",
    "values": "their values",
    "profile": "their profiles, without each one's own level and size",
    "shape": "their shapes, wherever those lie in time",
    "changes": "their changes from one step to the next",
}
BY_VALUES = Remedy("Compare their values", {"compare_by": "values"})
BY_PROFILE = Remedy("Compare their profiles", {"compare_by": "profile"})


def chosen_preparation(rows: Rows, options: Options, weights: np.ndarray | None) -> Preparation:
    if isinstance(rows, SettledRows) or options.compare_by != "auto" or not is_open(options):
        return rows.preparation(options, weights)
    if not rows.series:
        return _level_or_profile(rows, options, weights)
    ways = {way: _by(way, rows, options, weights) for way in WAYS}
    sample = _sample(rows, ways["values"], weights)
    promise = {way: _promise(one.apply(sample))[0] for way, one in ways.items()}
    best = max(WAYS, key=lambda way: promise[way] + MARGIN * (way == "auto"))
    summary = f"The rows were read as series, and compared by {WAYS[best]}."
    advice = "Set compare_by to choose another way."
    remedy = BY_PROFILE if best == "values" else BY_VALUES
    return _with(ways[best], Notice.note("compared_as_series", summary, advice, remedy))


def _level_or_profile(rows: Rows, options: Options, weights: np.ndarray | None) -> Preparation:
    plain = rows.preparation(options, weights)
    is_number = np.ones(rows.matrix.shape[1], bool) if rows.indicators is None else ~rows.indicators
    if (
        rows.is_measured
        or options.method != "sc"
        or not have_level((sample := _sample(rows, plain, weights))[:, is_number])
    ):
        return plain
    profiles = _by("profile", rows, options, weights)
    promise, theirs = _promise(profiles.apply(sample))
    if not promise:
        return plain
    own_promise, own = _promise(plain.apply(sample))
    if not own_promise:
        summary = (
            "The rows differ mostly in their overall level or size, which shows no groups. They "
            f"were compared by {WAYS['profile']}."
        )
        advice = "Set compare_by=values to let the level count."
        return _with(profiles, Notice.warning("compared_by_profile", summary, advice, BY_VALUES))
    if rand_indices([own], [theirs], np.ones(len(own)))[0, 0] > SAME:
        return plain
    summary = (
        "All columns rise and fall together, so the clusters partly follow each row's overall "
        "level or size. Without that, the rows show other groups."
    )
    advice = "To see those, set compare_by=profile."
    return _with(plain, Notice.warning("possible_profiles", summary, advice, BY_PROFILE))


def _by(way: str, rows: Rows, options: Options, weights: np.ndarray | None) -> Preparation:
    return rows.preparation(options.model_copy(update={"compare_by": way}), weights)


def _with(preparation: Preparation, notice: Notice) -> Preparation:
    return replace(preparation, notices=(notice, *preparation.notices))


def _sample(rows: Rows, plain: Preparation, weights: np.ndarray | None) -> np.ndarray:
    assert plain.order is not None
    sample = sample_rows(rows.matrix, plain.order, weights)
    sample = sample[:-2] if len(sample) > MOST_ROWS else sample  # It may end with the extremes.
    sample = sample[np.linspace(0, len(sample) - 1, min(len(sample), MOST_ROWS)).astype(int)]
    return plain.blanked(sample[:, np.argsort(plain.order)])


def _promise(points: np.ndarray) -> tuple[float, np.ndarray]:
    """The adjusted Rand index that the judge expects of its own answer, and that answer."""
    points = points[:, column_order(points)]
    firsts, places = distinct(points)
    if len(firsts) < LEAST_ROWS:
        return 0, 0 * places
    nodes, counts, options = (
        points[firsts],
        np.bincount(places),
        for_counting(Options(), len(firsts)),
    )
    lists = nearest_others(nodes, range(len(nodes)), min(deepest_degree(options), len(nodes) - 1))
    near = Neighborhood(*lists, counts, options.baseline_neighbors or 1, lambda: nodes)
    finding = find_groups(Dataset(near, counts.astype(float), options))
    labels = finding.labels
    return finding.chances.expected_rand(labels, counts) if labels.any() else 0, labels[places]
