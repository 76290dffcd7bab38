"""Which points are the graphs' nodes, and what the user is told of that and other short cuts."""

import numpy as np

from pcut.errors import Notice, Remedy
from pcut.graph import FAMILIES
from pcut.neighbors.points import binned_counts, sample_counts
from pcut.nodes.voting import VOTERS
from pcut.options import Options
from pcut.pipeline.presets import SAMPLED_ROWS_PER_CLUSTER
from pcut.pipeline.records import Facts
from pcut.spread.coloring import MOST_EXACT_CLASSES
from pcut.spread.gtam import MOST_EXACT_NODES


def node_counts(
    points: np.ndarray,
    firsts: np.ndarray,
    counts: np.ndarray,
    seeds: np.ndarray,
    options: Options,
    adds_remote: bool,
) -> tuple[np.ndarray, list[Notice]]:
    """The rows that each point stands for in the graphs: none, if it is not a node."""
    size = options.sample_size or len(counts)
    is_line = points.shape[1] == 1 and options.metric == "euclidean"
    if is_line and (options.preset, options.method) == ("auto", "sc") and len(counts) > 40:
        binned = binned_counts(points[firsts, 0].astype(float), counts)
        n_bins = np.count_nonzero(binned)
        if 4 * (options.n_clusters or 1) <= n_bins <= size:
            detail = f"The one feature column was clustered in {n_bins:,} narrow bins."
            return binned, [Notice.note("binned", detail)]
    if np.count_nonzero(counts) <= size:
        return counts, []
    sampled = sample_counts(counts, seeds, size, options.seed)
    summary = (
        f"The graphs hold a random sample of {sampled.sum():,} of the {counts.sum():,} rows"
        f"{', and the rows that it explains worst' * adds_remote}. Each other row follows its "
        f"{VOTERS} nearest among those."
    )
    advice = (
        "To find a group of fewer than about "
        f"{SAMPLED_ROWS_PER_CLUSTER * counts.sum() // size:,} rows"
        f"{' that is neither remote nor tight' * adds_remote}, raise sample_size."
    )
    remedy = Remedy("Use a larger sample", {"sample_size": min(4 * size, len(counts))})
    return sampled, [Notice.note("sampled", summary, advice, remedy)]


def approximations(facts: Facts) -> list[Notice]:
    options, n_nodes, notices = facts.options, facts.n_sampled, []
    if facts.approximate:
        detail = "Each row's neighbours were sought only among the rows in its part of the table."
        notices.append(Notice.note("approximate_neighbors", detail))
    notices += spreading_notices(options, n_nodes)
    if options.preset == "paper" and max(options.neighbors or [0]) >= n_nodes:
        detail = f"With {n_nodes} distinct rows, no row can have more than {n_nodes - 1} neighbors."
        notices.append(Notice.note("neighbors_capped", detail))
    return notices + FAMILIES[options.graph].notices(n_nodes, options.neighbors or [])


def spreading_notices(options: Options, n_nodes: int) -> list[Notice]:
    notices = []
    if options.method == "gtam" and n_nodes > MOST_EXACT_NODES:
        detail = f"Above {MOST_EXACT_NODES:,} rows, GTAM labels many rows a step instead of one."
        notices.append(Notice.note("gtam_in_groups", detail))
    if options.method != "sc" and (options.n_clusters or 0) > MOST_EXACT_CLASSES:
        detail = (
            f"Above {MOST_EXACT_CLASSES} classes, those that lie far apart are spread together."
        )
        notices.append(Notice.note("classes_in_groups", detail))
    return notices
