"""A model's file from outside is tried before it is trusted.

No list of checks could foresee every way in which its parts may disagree. So it is given a
made-up table of its own kind, with gaps, and must label that and plan a job that follows it.
"""

import json
import math

import numpy as np
from pydantic import TypeAdapter

from pcut.errors import InputError
from pcut.interface import (
    BY_NGRAMS,
    REDUCTION,
    SIDE_FACTOR,
    TEXT_MODEL,
    Reduction,
    TextModel,
    side_preparation,
)
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import parse_settings
from pcut_tables.columns.encoding import ENCODING, Encoding
from pcut_tables.job.new_rows import read_new_rows
from pcut_tables.job.output import write_labels
from pcut_tables.job.planning import MATRIX, matrix_head
from pcut_tables.models.drift import measure_drift
from pcut_tables.models.file import not_a_model
from pcut_tables.models.following import read_request
from pcut_tables.models.made_up import made_up_table
from pcut_tables.models.model import Model
from pcut_tables.models.profile import stored_profiles
from pcut_tables.models.sample import new_sample

# The made-up table is read as it stands, however the model's own was.
AS_IT_STANDS = {"missing": "fill", "transpose": False}
INDICES = ("reduction/columns", "Counts/columns", "/labels", "/groups", "/leaves")
# Sound models give these too.
NO_FAULT = ("cannot_follow", "too_few_rows", "too_few_distinct_rows")


def tried_model(content: bytes, most_bytes: float = math.inf, most_columns: int = 0) -> Model:
    """As `Model.load`. `most_columns` is the service's limit, which may be above the usual."""
    model = Model.load(content, most_bytes)
    limits = ReadLimits(max_columns=max(most_columns, ReadLimits.max_columns))
    try:
        with np.errstate(all="ignore"):
            _check_documents(model)
            _check_arrays(model)
            _try(_without_sentence_model(model), limits)
    except MemoryError:
        raise
    except Exception as error:  # Damage can show as an error of any kind.
        raise not_a_model("is damaged: its parts do not fit each other") from error
    return model


def _require(condition: object) -> None:
    if not condition:
        raise ValueError


def _check_documents(model: Model) -> None:
    """For the fields that only some tables or routes would use."""
    encoding, clusters = model.encoding, model.about.clusters
    TypeAdapter(Encoding).validate_json(json.dumps(model.values[ENCODING]), strict=True)
    parse_settings({"missing": encoding.missing, "decimal": encoding.decimal})
    parse_settings(encoding.file_settings)
    json.dumps(model.describe(), allow_nan=False, ensure_ascii=False).encode()
    _require([one.label for one in clusters] == (encoding.classes or [*range(len(clusters))]))
    _require(min(one.size for one in clusters) >= 0)
    if MATRIX in model.values and (head := matrix_head(model.values))["names"] is not None:
        TypeAdapter(list[str]).validate_json(json.dumps(head["names"]))
        _require(len(head["names"]) == head["width"])


def _check_arrays(model: Model) -> None:
    """For the indices that compiled code trusts, and the weights of words that the trial lacks."""
    for name, value in model.values.items():
        array = np.asarray(value)
        if name.endswith(INDICES):
            _require(array.ndim == 1 and array.dtype.kind in "iu" and array.dtype != np.uint64)
        elif name.endswith("reduction/caps"):
            _require((array > -np.inf).all())
        elif name.startswith(("embed/reduction/", SIDE_FACTOR.name)):
            _require(np.isfinite(array.astype(np.float32)).all())


def _try(model: Model, limits: ReadLimits) -> None:
    body = made_up_table(model, limits)
    rows = read_new_rows(body, AS_IT_STANDS, limits, model.values)
    points = model.points(rows)
    _require(points.shape[1] == model.classifier.points.shape[1] and np.isfinite(points).all())
    write_labels(model.label(rows, ["confidence", "outlier"])[0], "json")
    if profiles := stored_profiles(model.values):
        _require(all(one.is_sound(model.encoding) for one in profiles))
        measure_drift(new_sample(rows, model.encoding, model.values), profiles, model.encoding)
    try:
        read_request(body, AS_IT_STANDS | {"follows": "it"}, limits, lambda _: model)
    except InputError as error:
        if error.code not in NO_FAULT:
            raise


def _without_sentence_model(model: Model) -> Model:
    """This host need not have it. Counts of letters, in as many dimensions, stand in for it."""
    values = model.values
    if model.encoding.embedded_role != "text" or not TEXT_MODEL.read(values).digest:
        return model
    n_beside = len(model.encoding.indicators())
    if n_beside:
        n_beside = side_preparation(values).apply(np.ones((1, n_beside))).shape[1]
    one, axes = np.ones(1, np.float32), np.ones((1, model.preparation.n_features - n_beside - 1))
    counts = Reduction(np.zeros(1, int), one, one, axes, axes[0])
    return Model(values | TEXT_MODEL.write(TextModel(BY_NGRAMS, None)) | REDUCTION.write(counts))
