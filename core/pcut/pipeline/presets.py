"""What each preset fills in, and the checks that settings and data fit together."""

from typing import Any

from pcut.errors import InputError, Notice
from pcut.graph import FAMILIES
from pcut.options import Options, resolved_transform

PAPER: dict[str, Any] = {
    "lambdas": [0.0, 0.2, 0.4, 0.6, 0.8, 1.0],
    "neighbors": [5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100, 120, 150],
    "sigma_scales": [2.0**power for power in range(-3, 4)],
    "baseline_neighbors": 30,
    "weights": "rbf",
    "min_cluster_fraction": 0.05,
}
AUTO: dict[str, Any] = {
    "lambdas": [0.25, 0.5, 1.0],
    "neighbors": [8, 15, 30],
    "sigma_scales": [1.5],
    "baseline_neighbors": 15,
    "weights": "adaptive",
    "sample_size": 20_000,
}
# A label should travel by short steps, where clustering needs classes to hang together.
AUTO_WITH_LABELS = AUTO | {"sigma_scales": [0.3]}
# A sample is made large enough to hold about this many rows of the smallest cluster asked for.
SAMPLED_ROWS_PER_CLUSTER = 20
LARGEST_DEFAULT_SAMPLE = 100_000
FULL_DEGREE_NODES = 100
# The other settings say how to make a graph from points.
FOR_GRAPHS = {"input", "edge_values", "n_clusters", "method", "min_cluster_fraction", "mu", "seed"}


def resolve(options: Options, n_classes: int) -> tuple[Options, list[Notice]]:
    """Fill in the preset's values. `n_classes` is the number of classes among the given labels."""
    preset = AUTO_WITH_LABELS if n_classes and options.method != "sc" else AUTO
    if options.preset == "paper":
        preset = PAPER
    values: dict[str, Any] = options.model_dump() | {
        name: value for name, value in preset.items() if getattr(options, name) is None
    }
    notices = _resolve_method(values, n_classes) + _resolve_grid(values, options, preset)
    if options.preset == "paper" and options.scale == "auto":
        values["scale"] = "none"
    values["transform"] = resolved_transform(options)
    n_clusters, fraction = values["n_clusters"], values["min_cluster_fraction"]
    if n_clusters and fraction and n_clusters * fraction > 1 + 1e-12:
        raise InputError(
            "impossible_sizes",
            f"n_clusters={n_clusters} clusters cannot each hold min_cluster_fraction={fraction:g} "
            f"of the rows. Lower n_clusters, or set min_cluster_fraction below {1 / n_clusters:g}.",
        )
    if options.sample_size is None and values["sample_size"]:
        share = min(fraction or 1, 0.2 / (n_clusters or 1))
        wanted = min(SAMPLED_ROWS_PER_CLUSTER / share, LARGEST_DEFAULT_SAMPLE)
        values["sample_size"] = max(values["sample_size"], round(wanted))
    return Options(**values), notices


def for_graph(given: Options, n_classes: int) -> tuple[Options, list[Notice]]:
    """As `resolve`, for a graph that the user gives."""
    heeded = given.model_dump(include=FOR_GRAPHS) | {"lambdas": [1.0]}
    options, notices = resolve(Options(**heeded, scale="none"), n_classes)
    if ignored := sorted(given.model_dump(exclude=FOR_GRAPHS, exclude_defaults=True)):
        detail = f"With input=edges the graph is given, so {', '.join(ignored)} had no effect."
        notices.append(Notice("setting_ignored", detail))
    return options, notices


def fit_to_size(options: Options, given: Options, n_nodes: int) -> Options:
    """In a tiny table, `auto`'s degrees would span whole clusters. Shrink those not set by hand."""
    if options.preset != "auto" or n_nodes >= FULL_DEGREE_NODES:
        return options
    share = n_nodes / FULL_DEGREE_NODES
    neighbors = sorted({max(2, round(k * share)) for k in AUTO["neighbors"]})
    baseline = max(2, round(AUTO["baseline_neighbors"] * share))
    return options.model_copy(
        update={
            "neighbors": options.neighbors if given.neighbors else neighbors,
            "baseline_neighbors": given.baseline_neighbors or baseline,
        }
    )


def for_counting(options: Options, n_nodes: int) -> Options:
    """`auto`'s own settings, under the job's δ."""
    given = Options(**options.model_dump(include={"min_cluster_fraction", "metric", "seed"}))
    return fit_to_size(resolve(given, 0)[0], given, n_nodes)


def _resolve_method(values: dict[str, Any], n_classes: int) -> list[Notice]:
    method = values["method"]
    if method == "sc" or (method == "auto" and not n_classes):
        values["method"] = "sc"
        if n_classes:
            return [Notice("labels_ignored", "method=sc clusters without the given labels.")]
        return []
    if n_classes < 2:
        raise InputError(
            "too_few_classes",
            f"method={method} spreads given labels, and needs a labelled row in each of at least "
            f"two classes; there {'is one class' if n_classes else 'are no labels'}. "
            "Give labels or label_column, or cluster without them with method=sc.",
        )
    if values["n_clusters"] not in (None, n_classes):
        raise InputError(
            "class_count_mismatch",
            f"n_clusters is {values['n_clusters']}, but the labels have {n_classes} classes. "
            "Leave n_clusters out, or label at least one row of each class.",
        )
    values["n_clusters"] = n_classes
    if method == "auto" and values["preset"] == "paper":
        values["method"] = "grf"
    return []


def _resolve_grid(values: dict[str, Any], given: Options, preset: dict[str, Any]) -> list[Notice]:
    family = FAMILIES[given.graph]
    fixed: dict[str, Any] = {}
    if not family.modulated:
        fixed["lambdas"] = [1.0]
    if family.weights:
        fixed["weights"] = family.weights
    weights = fixed.get("weights", values["weights"])
    # A preset's σ suits its own kind of weights only.
    if weights == "binary" or (weights != preset["weights"] and given.sigma_scales is None):
        fixed["sigma_scales"] = [1.0]
    values.update(fixed)
    for name in ("lambdas", "neighbors", "sigma_scales"):
        values[name] = sorted(set(values[name]))
    return [
        Notice(
            "setting_ignored",
            f"{name} has no effect with graph={given.graph} and weights={weights}.",
        )
        for name, value in fixed.items()
        if getattr(given, name) not in (None, value)
    ]
