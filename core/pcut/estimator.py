"""scikit-learn estimators. They run a job's own plan in this process, so give its labels."""

import copy
import numbers
import operator
import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin, ClusterMixin
from sklearn.utils import Tags, check_consistent_length, check_random_state
from sklearn.utils.validation import check_is_fitted

from pcut.arrays import as_input, checked_rows, new_features
from pcut.errors import InputError, Notice
from pcut.evidence.verdicts import Evidence
from pcut.options import CompareBy, EdgeValues, Family, Input, Method, Metric, Scale, Weights
from pcut.parameters import HasTransformParameter, TransformParameter, checked_options
from pcut.pipeline.plan import make_plan
from pcut.result import Candidate
from pcut.run import run_plan
from pcut.targets import read_batches, read_targets, read_weights


class PCutWarning(UserWarning):
    """Something was dropped, filled in or approximated."""


# scikit-learn reads the parameters from `__init__`, which the decorator writes for each subclass.
@dataclass(kw_only=True, repr=False, eq=False)
class _Sweep(HasTransformParameter):
    preset: str = "auto"
    min_cluster_fraction: float | None = None
    graph: Family = "rmd"
    lambdas: Sequence[float] | None = None
    neighbors: Sequence[int] | None = None
    sigma_scales: Sequence[float] | None = None
    baseline_neighbors: int | None = None
    weights: Weights | None = None
    input: Input = "rows"
    edge_values: EdgeValues = "similarity"
    metric: Metric = "euclidean"
    scale: Scale = "auto"
    transform: TransformParameter = TransformParameter()  # noqa: RUF009
    cofactor: float | None = None
    compare_by: CompareBy = "auto"
    text_model: str | None = None
    sample_size: int | None = None
    random_state: int | np.random.RandomState | None = 0

    def predict(self, X: ArrayLike, batches: ArrayLike | None = None) -> np.ndarray:
        """Label rows by the vote of their nearest fitted rows. Warns of rows far from all."""
        check_is_fitted(self)
        features = new_features(
            checked_rows(self, X, reset=False), self._result.values, self._columns
        )
        prediction = self._result.predict(
            features, self.candidate_, read_batches(batches, len(features))
        )
        _warn(prediction.notices)
        return self._decoded(prediction.labels)

    @property
    def outlier_(self) -> np.ndarray:
        check_is_fitted(self)
        return self._result.outliers(self.candidate_)

    @property
    def stability_(self) -> np.ndarray:
        return np.array([one.stability for one in self._evidence])

    @property
    def evidence_(self) -> np.ndarray:
        return np.array([one.verdict for one in self._evidence])

    @cached_property
    def _evidence(self) -> list[Evidence]:
        check_is_fitted(self)
        return self._result.evidence(self.candidate_)

    def reselect(
        self,
        min_cluster_fraction: float | None = None,
        *,
        candidate: str | None = None,
        n_clusters: int | None = None,
    ) -> Self:
        """A fitted copy that holds the choice at another δ, a candidate, or a cut of the tree.

        No graph is solved again, and this estimator stays as it is.
        """
        check_is_fitted(self)
        if [min_cluster_fraction, candidate, n_clusters].count(None) != 2:
            detail = "Give either min_cluster_fraction or candidate or n_clusters."
            raise InputError("invalid_settings", detail)
        fraction = checked_options(min_cluster_fraction=min_cluster_fraction).min_cluster_fraction
        count = None if n_clusters is None else operator.index(n_clusters)
        other = copy.copy(self)
        other._adopt(self._result.choose(candidate, fraction, count))
        return other

    def _sweep(
        self,
        features: Any,
        known: np.ndarray | None,
        sample_weight: ArrayLike | None,
        notices: list[Notice],
        batches: ArrayLike | None = None,
    ) -> None:
        settings = self.get_params()
        seed = settings.pop("random_state")
        if not isinstance(seed, numbers.Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        options = checked_options(**settings, seed=seed)
        n_rows = features.shape[0] if hasattr(features, "shape") else len(features)
        weights, rounding = read_weights(sample_weight, n_rows)
        names = getattr(self, "feature_names_in_", None)
        data, columns = as_input(features, options, names, weights)
        plan = make_plan(data, options, known, weights, read_batches(batches, n_rows))
        result = run_plan(plan)
        chosen = result.select()
        self._result, self._columns = result, columns
        self.candidates_ = result.candidates
        self.curve_ = result.curve()
        self.ranks_ = result.ranks()
        self.notices_ = [*notices, *rounding, *plan.notices, *result.notices]
        self._adopt(chosen)

    def _adopt(self, candidate: Candidate) -> None:
        self.candidate_ = candidate
        self.__dict__.pop("_evidence", None)
        self.confidence_ = self._result.confidence(candidate)

    def _decoded(self, codes: np.ndarray) -> np.ndarray:
        return codes.astype(np.int64)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = self.metric != "precomputed"
        tags.input_tags.pairwise = self.metric == "precomputed" or self.input == "edges"
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "candidate_")


@dataclass(repr=False, eq=False)
class PCut(ClusterMixin, _Sweep):
    """Clustering for data whose groups differ greatly in size.

    Parameters
    ----------
    n_clusters : int, optional
        K. Left out, it is chosen from the data, and is 1 if they show no groups.
    preset : "auto" or "paper", default "auto"
        "auto" is our best method, and "paper" the procedure of Qian and Saligrama as published.
    min_cluster_fraction : float from 0 to 1, optional
        δ, the least share of the rows in any cluster. If it cannot be met, `fit` raises
        `NoFeasiblePartition`.
    metric : "euclidean", "cosine", "haversine" or "precomputed", default "euclidean"
        The distance between rows. "haversine" takes a latitude and a longitude in degrees. With
        "precomputed", X holds the distances.
    scale : "auto", "none", "standard" or "robust", default "auto"
        How columns are brought to comparable ranges: only if their units seem to differ, not at
        all, by their standard deviations, or by their interquartile ranges.
    transform : "auto", "none", "log", "arcsinh" or "counts", default "auto"
        What is done to values before that. "counts" compares rows by their mix, as TF-IDF does.
    cofactor : float, optional
        The c of arcsinh(x / c). Left out, it is measured for each column.
    compare_by : "auto", "values", "profile", "shape" or "changes", default "auto"
        For rows that are series: whether to take out each one's level and size, also to allow for
        shifts and stretches, or to compare the steps from one value to the next.
    text_model : str, optional
        For texts: the name of a sentence model, or "words". Left out, it suits their language.
    input : "rows" or "edges", default "rows"
        With "edges", X is a graph's adjacency matrix, and its nodes are labelled.
    edge_values : "similarity", "distance" or "signed", default "similarity"
        What an edge's value means. A negative "signed" one keeps its nodes apart.
    sample_size : int, optional
        The most rows in the graphs; 20,000 under "auto". The others follow their nearest rows.
    random_state : int, RandomState or None, default 0
        The same number gives the same labels. None draws a new one for each fit.
    graph : "rmd", "knn", "epsilon", "full_rbf", "full_arbf" or "b_matching", default "rmd"
        The family of graphs to sweep. This and the next five are seldom needed, and None takes the
        preset's value.
    lambdas : sequence of floats from 0 to 1, optional
        The graphs' λ. The lower it is, the fewer edges rows in sparse places have.
    neighbors : sequence of ints, optional
        The graphs' k, the mean number of a row's neighbours.
    sigma_scales : sequence of floats, optional
        The graphs' σ, the width of an edge's Gaussian, as multiples of a neighbour distance.
    weights : "rbf", "binary", "local" or "adaptive", optional
        How an edge's length becomes its weight.
    baseline_neighbors : int, optional
        k₀, the degree of the graph on which candidates are compared.
    objective : "ncut" or "rcut", default "ncut"
        The cut that spectral clustering relaxes: the normalised cut, or the ratio cut.

    Attributes
    ----------
    labels_ : int (n_rows,), clusters numbered from 0 by falling size.
    confidence_, ranks_ : float (n_rows,), from 0 to 1; a rank is near 1 where rows are dense.
    outlier_ : float (n_rows,), from 0 to 1, how unusual a row is.
    evidence_ : str (n_clusters,), "distinct", "segment" or "doubtful". Worked out when read.
    stability_ : float (n_clusters,), from 0 to 1, how much of each comes back. Likewise.
    tree_ : the groups within groups as "nodes", and the natural "levels"; None with preset="paper".
    n_clusters_, cluster_counts_ : K and, if it was chosen, its score and those of the runners-up.
    candidates_, candidate_ : every partition of the sweep, and the one in `labels_`.
    curve_ : the least cut against δ, as "points" and "plateaus".
    notices_ : whatever was approximated; each was also issued as a `PCutWarning`.

    References
    ----------
    Jing Qian and Venkatesh Saligrama, "Spectral Clustering with Imbalanced Data".

    Examples
    --------
    >>> random = np.random.default_rng(0)
    >>> X = np.vstack([random.normal(0, 1, (900, 2)), random.normal(8, 1, (30, 2))])
    >>> np.bincount(PCut().fit_predict(X)).tolist()
    [900, 30]
    """

    n_clusters: int | None = None
    _: KW_ONLY
    objective: str = "ncut"

    def fit(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        batches: ArrayLike | None = None,
    ) -> Self:
        """Cluster the rows of X, of shape (n_rows, n_features). `y` is ignored.

        X may be sparse, an AnnData or a list of texts. With metric="precomputed" it holds the
        distances between the rows, and with input="edges" the values of a graph's edges.
        `sample_weight` is how many observations each row stands for. `batches` has each row's run
        or sample, whose differences are taken out.
        """
        features = checked_rows(self, X)
        self._sweep(features, None, sample_weight, [], batches)
        self.cluster_counts_ = self._result.cluster_counts
        _warn(self.notices_)
        return self

    @property
    def tree_(self) -> dict[str, Any] | None:
        check_is_fitted(self)
        return self._result.tree() if self._result.has_tree else None

    def _adopt(self, candidate: Candidate) -> None:
        super()._adopt(candidate)
        self.labels_ = self._decoded(self._result.labels(candidate))
        self.n_clusters_ = len(candidate.cluster_sizes)


@dataclass(kw_only=True, repr=False, eq=False)
class PCutClassifier(ClassifierMixin, _Sweep):
    """Spreads a few given labels to all rows, when classes differ greatly in size.

    Parameters
    ----------
    method : "auto", "grf" or "gtam", default "auto"
        How labels spread: by our blends of three estimates, by the harmonic solution of Zhu,
        Ghahramani and Lafferty, or by the greedy labelling of Wang, Jebara and Chang.
    mu : float, default 0.05
        GTAM's μ: how firmly it holds to the labels so far, against smoothness on the graph.
    preset : "auto" or "paper", default "auto"
        "auto" is our best method, and "paper" the procedure of Qian and Saligrama as published.
    min_cluster_fraction : float from 0 to 1, optional
        δ, the least share of the rows in any cluster. If it cannot be met, `fit` raises
        `NoFeasiblePartition`.
    metric : "euclidean", "cosine", "haversine" or "precomputed", default "euclidean"
        The distance between rows. "haversine" takes a latitude and a longitude in degrees. With
        "precomputed", X holds the distances.
    scale : "auto", "none", "standard" or "robust", default "auto"
        How columns are brought to comparable ranges: only if their units seem to differ, not at
        all, by their standard deviations, or by their interquartile ranges.
    transform : "auto", "none", "log", "arcsinh" or "counts", default "auto"
        What is done to values before that. "counts" compares rows by their mix, as TF-IDF does.
    cofactor : float, optional
        The c of arcsinh(x / c). Left out, it is measured for each column.
    compare_by : "auto", "values", "profile", "shape" or "changes", default "auto"
        For rows that are series: whether to take out each one's level and size, also to allow for
        shifts and stretches, or to compare the steps from one value to the next.
    text_model : str, optional
        For texts: the name of a sentence model, or "words". Left out, it suits their language.
    input : "rows" or "edges", default "rows"
        With "edges", X is a graph's adjacency matrix, and its nodes are labelled.
    edge_values : "similarity", "distance" or "signed", default "similarity"
        What an edge's value means. A negative "signed" one keeps its nodes apart.
    sample_size : int, optional
        The most rows in the graphs; 20,000 under "auto". The others follow their nearest rows.
    random_state : int, RandomState or None, default 0
        The same number gives the same labels. None draws a new one for each fit.
    graph : "rmd", "knn", "epsilon", "full_rbf", "full_arbf" or "b_matching", default "rmd"
        The family of graphs to sweep. This and the next five are seldom needed, and None takes the
        preset's value.
    lambdas : sequence of floats from 0 to 1, optional
        The graphs' λ. The lower it is, the fewer edges rows in sparse places have.
    neighbors : sequence of ints, optional
        The graphs' k, the mean number of a row's neighbours.
    sigma_scales : sequence of floats, optional
        The graphs' σ, the width of an edge's Gaussian, as multiples of a neighbour distance.
    weights : "rbf", "binary", "local" or "adaptive", optional
        How an edge's length becomes its weight.
    baseline_neighbors : int, optional
        k₀, the degree of the graph on which candidates are compared.

    Attributes
    ----------
    classes_ : the class values, sorted.
    transduction_ : (n_rows,), each fitted row's class. A given label is never changed.
    unreached_ : bool (n_rows,), rows in groups apart from every labelled row.
    confidence_, outlier_, ranks_, evidence_, stability_ : as in `PCut`.
    candidates_, candidate_, curve_, notices_ : likewise.

    Examples
    --------
    >>> random = np.random.default_rng(0)
    >>> X = np.vstack([random.normal(0, 1, (900, 2)), random.normal(8, 1, (30, 2))])
    >>> y = ["common"] + [None] * 928 + ["rare"]
    >>> int(np.sum(PCutClassifier().fit(X, y).transduction_ == "rare"))
    30
    """

    method: Method = "auto"
    mu: float = 0.05

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """`y` holds each row's class, and -1, None or NaN where that is unknown."""
        if self.method == "sc":
            raise InputError("invalid_settings", "method='sc' takes no labels. Use PCut for it.")
        features = checked_rows(self, X)
        classes, known, notices = read_targets(y)
        check_consistent_length(features, known)
        self.classes_ = classes
        self._sweep(features, known, sample_weight, notices)
        self.unreached_ = self._result.unreached()
        _warn(self.notices_)
        return self

    def _adopt(self, candidate: Candidate) -> None:
        super()._adopt(candidate)
        self.transduction_ = self._decoded(self._result.labels(candidate))

    def _decoded(self, codes: np.ndarray) -> np.ndarray:
        return self.classes_[codes]


def _warn(notices: list[Notice]) -> None:
    for notice in notices:
        warnings.warn(notice.detail, PCutWarning, stacklevel=3)
