"""`compare_by=auto`: ask the judge, on a sample, which way of comparing rows shows groups."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pcut.discover.ensemble import rand_indices
from pcut.discover.method import find_groups
from pcut.errors import Notice, Remedy
from pcut.evidence.verdicts import is_distinct
from pcut.graph.edges import Neighborhood
from pcut.graph.grid import deepest_degree
from pcut.inputs.rows import Rows
from pcut.inputs.settled import SettledRows
from pcut.neighbors.points import distinct
from pcut.neighbors.sample import sample_rows
from pcut.neighbors.search import nearest_others
from pcut.nodes.clusters import Clusters
from pcut.nodes.dataset import Dataset
from pcut.options import Options
from pcut.pipeline.presets import for_counting
from pcut.preprocessing.column_order import column_order
from pcut.preprocessing.levels import have_level
from pcut.preprocessing.preparation import Preparation
from pcut.series.detection import is_open
from pcut.tuning import TUNING

LEAST_ROWS, MOST_ROWS, MOST_COLUMNS = 30, 600, 600
MARGIN = 0.03  # Of series, the shapes are compared unless another way promises this much more.
CLEAR = 0.7  # Any other table keeps its values, unless its profiles promise so much.
# The other way is offered if it promises this share of the chosen one's, and if the adjusted Rand
# index of their answers is below the second.
RIVAL, SAME = 0.7, 0.7
WAYS = {
    "shape": "their shapes, wherever those lie in time",
    "values": "their values",
    "profile": "their profiles, without each one's own level and size",
    "changes": "their changes from one step to the next",
}


class Trial(NamedTuple):
    way: str
    preparation: Preparation
    promise: float  # From 0, if there are no groups, to 1.
    labels: np.ndarray
    has_valley: bool  # Whether some cluster passes the test against chance.


def chosen_preparation(rows: Rows, options: Options, weights: np.ndarray | None) -> Preparation:
    usual = rows.preparation(options, weights)
    if isinstance(rows, SettledRows) or options.compare_by != "auto" or not is_open(options):
        return usual
    is_number = np.ones(rows.matrix.shape[1], bool) if rows.indicators is None else ~rows.indicators
    if not (rows.series or (options.method == "sc" and _may_have_level(rows, usual, is_number))):
        return usual
    sample = _sample(rows, usual, weights)

    def tried(way: str, preparation: Preparation | None = None) -> Trial:
        asked = options.model_copy(update={"compare_by": way})
        preparation = preparation or rows.preparation(asked, weights)
        return Trial(way, preparation, *_promise(preparation.apply(sample)))

    if rows.series:
        trials = [tried(way, usual if way == "shape" else None) for way in WAYS]
        trials.sort(key=lambda one: -one.promise - MARGIN * (one.way == "shape"))
        other = next(one for one in trials[1:] if "values" in (one.way, trials[0].way))
        summary = f"The rows were read as series, and compared by {WAYS[trials[0].way]}."
        notice = Notice.note("compared_as_series", summary, *_switch_to(other))
        return _with(trials[0], [notice, *_offer(trials[0], other)])
    if not have_level(sample[:, is_number]) or (profiles := tried("profile")).promise <= 0:
        return usual
    values = tried("values", usual)
    if values.has_valley or not profiles.has_valley or profiles.promise < CLEAR:
        return _with(values, _offer(values, profiles))
    summary = (
        "The rows differ mostly in their overall level or size, which shows no clear groups. They "
        f"were compared by {WAYS['profile']}."
    )
    return _with(profiles, [Notice.warning("compared_by_profile", summary, *_switch_to(values))])


def _may_have_level(rows: Rows, usual: Preparation, is_number: np.ndarray) -> bool:
    """A glance with a low bar, since drawing the sample reads the whole table."""
    if rows.is_measured or is_number.sum() > MOST_COLUMNS:
        return False
    some = usual.blanked(rows.matrix[:: len(rows.matrix) // (5 * MOST_ROWS) + 1].astype(float))
    return have_level(some[:, is_number], least=0.2)


def _offer(chosen: Trial, other: Trial) -> list[Notice]:
    likeness = rand_indices([chosen.labels], [other.labels], np.ones(len(other.labels)))[0, 0]
    summary = (
        f"The rows were compared by {WAYS[chosen.way]}. They show other groups if they are "
        f"compared by {WAYS[other.way]}."
    )
    notice = Notice.warning("possible_profiles", summary, *_switch_to(other))
    return [notice] if other.promise > RIVAL * chosen.promise and likeness < SAME else []


def _switch_to(other: Trial) -> tuple[str, Remedy]:
    remedy = Remedy(f"Compare by {other.way}", {"compare_by": other.way})
    return f"To compare them by {other.way}, set compare_by={other.way}.", remedy


def _with(trial: Trial, notices: list[Notice]) -> Preparation:
    return replace(trial.preparation, notices=(*notices, *trial.preparation.notices))


def _sample(rows: Rows, plain: Preparation, weights: np.ndarray | None) -> np.ndarray:
    assert plain.order is not None
    sample = sample_rows(rows.matrix, plain.order, weights)
    sample = sample[:-2] if len(sample) > MOST_ROWS else sample  # It may end with the extremes.
    sample = sample[np.linspace(0, len(sample) - 1, min(len(sample), MOST_ROWS)).astype(int)]
    return plain.blanked(sample[:, np.argsort(plain.order)])


def _promise(points: np.ndarray) -> tuple[float, np.ndarray, bool]:
    """The adjusted Rand index that the judge expects of its answer, times the agreement of the best
    proposals. Also the rest of a `Trial`."""
    points = points[:, column_order(points)]
    firsts, places = distinct(points)
    if len(firsts) < LEAST_ROWS:  # A way in which all rows are the same is the worst.
        return -float(len(firsts) == 1), 0 * places, False
    nodes, counts = points[firsts], np.bincount(places)
    options = for_counting(Options(), len(firsts))
    lists = nearest_others(nodes, range(len(nodes)), min(deepest_degree(options), len(nodes) - 1))
    near = Neighborhood(*lists, counts, options.baseline_neighbors or 1, lambda: nodes)
    finding = find_groups(Dataset(near, counts.astype(float), options, tuning=TUNING))
    labels = finding.labels
    agreement = np.sort(finding.atoms.ensemble.agreement)[-5:].mean()
    promise = finding.chances.expected_rand(labels, counts) * agreement if labels.any() else 0
    clusters = Clusters(finding.atoms.geometry, labels)
    has_valley = labels.any() and any(is_distinct(clusters, one) for one in clusters.links)
    return max(float(promise), 0), labels[places], bool(has_valley)
