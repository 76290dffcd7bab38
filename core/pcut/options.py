"""The settings of the mathematics, shared by the service, the estimators and the command line."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Method = Literal["auto", "sc", "grf", "gtam"]
Family = Literal["rmd", "knn", "epsilon", "full_rbf", "full_arbf", "b_matching"]
Weights = Literal["rbf", "binary", "local", "adaptive"]
Metric = Literal["euclidean", "cosine", "haversine", "precomputed"]
Input = Literal["rows", "edges"]
EdgeValues = Literal["similarity", "distance", "signed"]
Scale = Literal["auto", "none", "standard", "robust"]
Transform = Literal["auto", "none", "log", "arcsinh", "counts"]
CompareBy = Literal["auto", "values", "profile", "shape", "changes"]

Lambda = Annotated[float, Field(ge=0, le=1)]
Degree = Annotated[int, Field(ge=1, le=10_000)]
SigmaScale = Annotated[float, Field(ge=1e-6, le=1e6)]


class Options(BaseModel):
    """A field left as None takes the preset's value."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    n_clusters: int | None = Field(
        None, ge=1, le=1000, description="K. Left out, it is chosen from the data or the labels."
    )
    preset: Literal["auto", "paper"] = Field(
        "auto", description="`auto` is our best; `paper` is the published procedure."
    )
    method: Method = Field(
        "auto", description="`auto` clusters without labels and propagates with them."
    )
    min_cluster_fraction: float | None = Field(
        None, ge=0, le=1, description="δ, the least share of rows in any cluster: a hard bound."
    )
    graph: Family = Field("rmd", description="The family of graphs to sweep.")
    lambdas: list[Lambda] | None = Field(
        None, min_length=1, description="The grid's λ. At 1, density does not modulate degrees."
    )
    neighbors: list[Degree] | None = Field(
        None, min_length=1, description="The grid's k, the mean number of neighbours."
    )
    sigma_scales: list[SigmaScale] | None = Field(
        None, min_length=1, description="The grid's σ, as multiples of a neighbour distance."
    )
    baseline_neighbors: Degree | None = Field(
        None, description="k₀, the degree of the graph on which candidates are compared."
    )
    weights: Weights | None = Field(None, description="How an edge's length becomes its weight.")
    objective: Literal["ncut", "rcut"] = Field("ncut", description="The cut that `sc` relaxes.")
    mu: float = Field(0.05, ge=1e-4, le=1e4, description="GTAM's μ.")
    input: Input = Field("rows", description="`edges` for a graph, whose nodes are then labelled.")
    edge_values: EdgeValues = Field(
        "similarity", description="What an edge's value is. A negative `signed` one keeps apart."
    )
    metric: Metric = Field("euclidean", description="The distance between rows.")
    scale: Scale = Field("auto", description="How columns are brought to comparable ranges.")
    transform: Transform = Field(
        "auto", description="What is done to values before scaling, such as taking logarithms."
    )
    cofactor: float | None = Field(
        None, ge=1e-100, le=1e100, description="The c of arcsinh(x / c). Left out, it is measured."
    )
    compare_by: CompareBy = Field(
        "auto",
        description="`values`; `profile`, without each row's own level and size; `shape`, which "
        "also allows for shifts and stretches; or `changes`, the steps from one value to the next.",
    )
    text_model: str | None = Field(
        None,
        max_length=200,
        description="The short name of a sentence model that the operator offers, or `words` for "
        "none. Left out, it is the first that knows the texts' language.",
    )
    sample_size: int | None = Field(
        None,
        ge=100,
        description="The most rows in the graphs. Other rows follow their nearest sampled rows.",
    )
    seed: int = Field(0, ge=0, lt=2**32, description="The same seed gives the same labels.")


def resolved_transform(options: Options) -> Transform:
    """A cofactor asks for arcsinh. Whoever wants the columns unscaled wants them untouched."""
    if options.transform != "auto":
        return options.transform
    if options.cofactor is not None:
        return "arcsinh"
    return "none" if options.scale == "none" or options.preset == "paper" else "auto"
