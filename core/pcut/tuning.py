"""The numbers that were fitted to data, and the switches for ablations, in one frozen record.

docs/benchmarks.md lists the data sets that shaped them. A number that follows from a definition, or
that only bounds time or memory, stands beside its code instead.
"""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class FollowingTuning:
    # Scarcity is the log odds of an old neighbour, as expected less as found. A new group's points
    # all pass the first of these, and some the second. A mean above the third needs no more proof.
    scarcity: float = 0.5
    core_scarcity: float = 0.9
    sure_scarcity: float = 1.3
    # Otherwise it must lie further from the old points than they do, by so many deviations.
    remoteness: float = 0.2
    least_rows: int = 8
    # A cluster is new too if it is nearest to less than this of its share of the old points.
    claimed_share: float = 0.1
    # A cluster has left its place if its rows are this much scarcer there than they would be.
    moved_odds: float = 0.4
    # It is still the same cluster if it moved less than so many times the sum of both deviations.
    most_drift: float = 2.25
    # A cluster has gone if it keeps less than this of its share, in rows of less confidence.
    remnant_share: float = 0.1
    remnant_confidence: float = 0.75
    # A split or a merger changes the share of edges that cross by this factor, on so many edges.
    edge_ratio: float = 8
    least_edges: int = 40


@dataclass(frozen=True)
class PreparationTuning:
    skipped: tuple[str, ...] = ()  # Names from `preprocessing.fitting.STEPS`.
    # So many columns of like width are taken to be measured alike, as pixels and genes are.
    family_size: int = 16
    # From so many columns, whole numbers that are mostly zero are counts, even if they are flags.
    wide_columns: int = 50
    # How many times a long row's total exceeds a short one's, in counts: of that kind, and others.
    total_ratios: tuple[float, float] = (1.5, 2)
    # How far, in deviations of a column, rows that lack a block of columns lie from the others.
    absence_distance: float = 8
    # A tail is heavy if compressing it gains this much log-likelihood a value. A log-normal column
    # does once its large values are some twenty times its small ones.
    least_tail_gain: float = 0.1
    # Zeros are spread out in up to so many columns. In more, that would drown a row's few amounts.
    most_spread_columns: int = 30
    # How many times wider than another a column is when evening out begins, and when it is done.
    unlike_ratios: tuple[float, float] = (4, 12)
    # Evening out divides by the deviation, or by so many times that of most rows if it is less.
    most_widening: float = 4
    # A single narrow column may just be quiet, and must be so many times narrower to count.
    quiet_ratio: float = 2
    # How far apart two categories lie, in widths of a numeric column. Much less, and a category
    # that alone marks a group is lost in the noise; much more, and any splits clear groups.
    category_distance: float = 0.75
    # Discounting begins at the first number of noise columns, and is complete at the second.
    noise_columns: tuple[int, int] = (10, 30)
    # A category whose correlations with all other columns are below this is unrelated.
    weak_correlation: float = 0.15
    # The noise on an unrelated category's indicators, in steps. From 0.5 it leaves no valley.
    category_noise: float = 0.75
    # Neighbours reach across a gap of this share of the distance to a row's 15th neighbour.
    harmless_gap: float = 0.5


@dataclass(frozen=True)
class BatchTuning:
    rounds: int = 12
    # The width of Harmony's soft clusters, as a share of the table's squared radius, at so many
    # dimensions. In a few, a batch's shift often points at another group, and wide ones join them.
    widths: tuple[float, float] = (0.1, 0.15)
    dimensions: tuple[int, int] = (10, 30)
    # The ridge on a batch's shift, as a share of its rows; and of those expected in a cluster.
    ridge: float = 0.06
    local_ridge: float = 0.1
    # For a shift of any size. Groups are apart if their means differ by `gap` deviations, and meet
    # within `tolerance` of the usual distance between groups. Over `least_met` of them must meet.
    gap: float = 4.5
    tolerance: float = 0.3
    least_met: float = 0.65


@dataclass(frozen=True)
class Tuning:
    following: FollowingTuning = FollowingTuning()
    preparation: PreparationTuning = PreparationTuning()
    batches: BatchTuning = BatchTuning()
    judge: Path = Path(__file__).parent / "discover/judge/judge.npz"

    # The affinity graph's λ. An edge's weight falls by e to the power `affinity_decay` from a
    # node's nearest neighbour to its average one. It counts `one_way_affinity` if one end asked.
    affinity_lambda: float = 0.5
    affinity_decay: float = 1.6
    one_way_affinity: float = 0.2
    # The radius shrinks if less of the spread than this is beyond the scatter between neighbours.
    usual_signal: float = 0.7

    # In a given graph, Louvain runs at so many resolutions, from 1 up to the greater of
    # this least value and √nodes / 2.
    n_graph_resolutions: int = 3
    least_finest_resolution: float = 8
    # The chance at each step that a walk which spreads a label returns to its start.
    walk_restart: float = 0.1


TUNING = Tuning()
