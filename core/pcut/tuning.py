"""The numbers that were fitted to data, and the switches for ablations, in one frozen record.

docs/benchmarks.md lists the data sets that shaped them. A number that follows from a definition, or
that only bounds time or memory, stands beside its code instead.
"""

from dataclasses import dataclass
from typing import NamedTuple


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


class BorderTerms(NamedTuple):
    """What the judge knows of a border, or the weight that it gives to each."""

    constant: float
    valley: float  # These five are logarithms.
    conductance: float
    distance: float
    dimension: float
    nodes: float  # Of the smaller cluster.
    together_in_all: float  # How far the proposals keep the two clusters together, from 0 to 1.
    together_in_trusted: float
    together_in_best: float
    overlooked: float  # Near 1 if the smaller cluster is too small for the proposals to see.
    small_recurs: float  # How closely the families propose the smaller cluster, from 0 to 1.
    large_recurs: float
    edge_density: float  # Its logarithm, on a curve or a sheet. Elsewhere 0.


Terms = tuple[float, ...]  # In the order of `BorderTerms`.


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
    # within `reach` of the usual distance between groups. More than `least_met` of them must meet.
    gap: float = 4.5
    reach: float = 0.3
    least_met: float = 0.65


@dataclass(frozen=True)
class HiddenTuning:
    # A node joins a try if it has this share of its edges' weight there.
    joining_share: float = 0.25
    # Prominence is a try's lead over the median try, in units of the 90th percentile's, times the
    # root of its nodes. In a table of one cluster it must also reach `lone_lead` times as far as
    # the third furthest of the other tries.
    prominence: float = 17
    lone_lead: float = 1.2
    # It must have a lower conductance, and lie so many deviations from the nodes around it: the
    # more, as its own nodes rise through this range.
    conductance: float = 0.26
    deviations: tuple[float, float] = (2.4, 3)
    telling_nodes: tuple[int, int] = (30, 50)
    # A loose group's rows are not each other's neighbours. It needs so many nodes, and this lead.
    loose_nodes: int = 30
    loose_lead: float = 1.5
    # The nodes around a knot lie so many of its radii from its centre, and it is so much denser.
    knot_ratio: float = 2
    knot_contrast: float = 100


@dataclass(frozen=True)
class Tuning:
    following: FollowingTuning = FollowingTuning()
    preparation: PreparationTuning = PreparationTuning()
    batches: BatchTuning = BatchTuning()
    hidden: HiddenTuning = HiddenTuning()

    # The baseline graph's λ. An edge's weight falls by e to the power `affinity_decay` from a
    # node's nearest neighbour to its average one. It counts `one_way_affinity` if one end asked.
    baseline_lambda: float = 0.5
    affinity_decay: float = 1.6
    one_way_affinity: float = 0.2
    # The radius shrinks if less of the spread than this is beyond the scatter between neighbours.
    usual_signal: float = 0.7

    # A graph proposes a border if, with the distance between the centres in the table's radii,
    #     valley × (conductance / usual_conductance) ^ conductance_power
    #         < (distance / usual_distance)².
    usual_conductance: float = 0.04
    conductance_power: float = 0.85
    usual_distance: float = 0.72
    distance_bounds: tuple[float, float] = (0.15, 1.5)
    # The valley is an upper bound, at one standard error more for each factor of `nodes_per_error`
    # in the number of nodes. It must be below 1 even at `further_errors` more.
    least_errors: float = 1.3
    nodes_per_error: float = 17
    further_errors: float = 0.6
    # On a curve or a sheet it must be below `thin_valley` at `thin_errors`, and so must the density
    # along the edges that cross the border.
    thin_valley: float = 0.6
    thin_errors: float = 2.5

    # A micro-cluster is proposed as a rare group if its conductance is under `rare_leak` times that
    # of its group's others, and it lies so many deviations from the rest of its group.
    rare_leak: float = 0.5
    rare_deviations: float = 4.5
    # Two rare clusters are one if this share of their outward edges joins them, at a higher
    # conductance than this, and their centres lie within so many of the table's radii.
    clump_share: float = 0.2
    clump_conductance: float = 0.02
    clump_distance: float = 0.55

    # The ensemble. A proposal's trust is its agreement with the other families, less
    # cut_penalty × (2 / dimension)² × log(cut). The finer layer adds fineness × modularity to that.
    cut_penalty: float = 0.06
    fineness: float = 2
    trust_sharpness: float = 15
    # The proposals see a cluster with this share of the rows half of the time.
    half_seen_share: float = 0.04
    # To halve a cluster of the most trusted proposal, another needs a valley below this.
    valley_to_halve: float = 0.7
    # The judge's weights: for a border between density groups, for one that only other proposals
    # draw, and for such a one on a curve or a sheet. They come from benchmarks/fit_judge.py, and
    # were then moved a little by a search on the same tables, so that no suite fell behind.
    to_keep_a_border: Terms = (
        -1.56,
        -0.24,
        -0.47,
        0.63,
        1.45,
        -0.05,
        -0.71,
        -4.58,
        -0.25,
        -2.15,
        1.33,
        0.45,
        0,
    )
    to_add_a_border: Terms = (
        0.3,
        0,
        -0.52,
        3.34,
        0.29,
        0.52,
        -0.22,
        -5.33,
        -0.15,
        -1.68,
        0.2,
        0.89,
        0,
    )
    to_add_to_shapes: Terms = (-12.7, -2.44, 0, 0, 0, 1.25, -0.75, 0, 0, 1.85, 3.3, 1.7, -1.34)

    # In the tree's linkage, a proposal counts exp(level_sharpness × its trust), against the best of
    # its size. The clusters' centres count `level_centers`.
    level_sharpness: float = 10
    level_centers: float = 0.25

    # With K given, a candidate's score is cut ^ score_cut_power × exp(-agreement), and its vote is
    # divided by cut ^ vote_cut_power.
    score_cut_power: float = 0.15
    vote_cut_power: float = 1
    spectral_votes: float = 2
    groups_vote: float = 0.3

    # A valley is significant at significant_errors + few_points / n standard errors, with n points
    # on its smaller side. benchmarks/one_population.py measures how often chance then passes.
    significant_errors: float = 3.75
    few_points: float = 20
    # Chance easily leaves a narrow gap on a curve, or between close clusters. Those need more.
    narrow_errors: float = 1.1
    # Up to `trust_errors` fewer will do, as the best proposal's trust rises through this range.
    telling_trust: tuple[float, float] = (0.8, 0.95)
    trust_errors: float = 1.2
    # Above that range, it is enough that the clusters lie so many deviations apart.
    agreed_deviations: float = 5

    # In a given graph, Louvain runs at so many resolutions, from 1 up to the greater of
    # this least value and √nodes / 2.
    n_graph_resolutions: int = 3
    least_finest_resolution: float = 8
    # The chance at each step that a walk which spreads a label returns to its start.
    walk_restart: float = 0.1


TUNING = Tuning()
