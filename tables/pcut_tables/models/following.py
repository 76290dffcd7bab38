"""The plan of a job that follows a model. Its table is read and prepared as the model's was."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pcut.errors import InputError, Notice
from pcut.interface import (
    BOILERPLATE,
    EMBEDDING,
    FOLLOWED,
    FOLLOWED_CLASSIFIER,
    Batches,
    Imputation,
    Input,
    Plan,
    Preparation,
    SettledRows,
    SparseRows,
    Texts,
    WithColumns,
    batch_values,
    corrected,
    known_batches,
    side_preparation,
)
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings, parse_settings
from pcut_tables.base.source import source_values
from pcut_tables.base.table import Matrix, Table
from pcut_tables.base.wording import listed
from pcut_tables.columns.attached import matrix_column
from pcut_tables.columns.column import Column, Reading
from pcut_tables.columns.decimal_mark import guess_decimal_mark
from pcut_tables.columns.features import Features
from pcut_tables.columns.samples import new_batches
from pcut_tables.columns.texts import clustered_texts, empty_texts
from pcut_tables.columns.weights import read_drawn, read_weights
from pcut_tables.job.new_points import in_job_columns
from pcut_tables.job.new_rows import (
    MOST_DONORS,
    donor_rows,
    encode_new_rows,
    ids_of,
    name_by_position,
    read_new_table,
)
from pcut_tables.job.planning import matrix_head, plan_for
from pcut_tables.job.submission import Submission, plan_features, read_submission
from pcut_tables.models.keeping import learned
from pcut_tables.models.model import Model
from pcut_tables.models.profile import PREFIX
from pcut_tables.read.files import read_table

# The model has settled what these would.
SETTLED = {
    *("n_clusters", "min_cluster_fraction", "preset", "method", "input", "metric", "scale"),
    *("transform", "cofactor", "text_model", "columns", "exclude", "categorical", "label_column"),
    *("text_columns", "group_by", "batch_column", "column_weights", "compare_by", "time_column"),
}


def read_request(
    body: bytes,
    raw_settings: Mapping[str, Any],
    limits: ReadLimits,
    find_model: Callable[[str], Model],
) -> Submission:
    """As `read_submission`, for a request that may name a model to follow."""
    name = parse_settings({"follows": raw_settings.get("follows")}).follows
    if not name and b'"follows"' in body:  # A JSON request has settings of its own.
        name = read_table(body, raw_settings, limits)[1].follows
    if not name:
        submission = read_submission(body, raw_settings, limits)
        if not (name := submission.settings.follows):  # It may have been compressed.
            return submission
    return _read_following(body, raw_settings, limits, find_model(name))


def _read_following(
    body: bytes, raw_settings: Mapping[str, Any], limits: ReadLimits, model: Model
) -> Submission:
    if model.encoding.embedded_role == "distances":
        detail = "A model of distances cannot be followed: new rows would have no place in it."
        raise InputError("cannot_follow", detail)
    table, given = read_new_table(body, raw_settings, limits, model.values)
    if table.labels is not None:
        raise InputError("invalid_settings", "Send either labels or follows, not both.")
    if table.header is None and model.encoding.embedded_role != "matrix":
        named = name_by_position(table, model.encoding)
        table = replace(table, columns=named.columns, header=named.header)
    kept = given.model_dump(exclude_defaults=True, exclude=SETTLED)
    settings = Settings(**kept, metric=model.classifier.metric)
    features = _features(table, settings, model)
    features.notices.extend(_ignored(given, model))
    batches, notices = new_batches(table, model.values)
    features.notices.extend(notices)
    plan_for = partial(_plan, model=model, batches=batches)
    submission = plan_features(features, settings, plan_for=plan_for)
    values = submission.values | source_values(table, body, settings.sheet)
    if known_batches(values):  # Corrected points cannot be worked out again from the table.
        values = {name.replace("work/outer/", "outer/"): one for name, one in values.items()}
    return replace(submission, settings=Settings(**kept), values=values)


def _ignored(given: Settings, model: Model) -> list[Notice]:
    same = {
        "n_clusters": len(model.about.clusters),
        "metric": model.classifier.metric,
        "text_columns": model.encoding.text_columns,
    }
    named = given.model_dump(include=SETTLED, exclude_defaults=True)
    ignored = [name for name, value in named.items() if value != same.get(name)]
    detail = (
        f"{listed(ignored)} had no effect, since the model settles the columns, their preparation "
        "and the clusters. To change those, send the table without follows."
    )
    return [Notice("setting_ignored", detail)] if ignored else []


def _features(table: Table, settings: Settings, model: Model) -> Features:
    """As `extract_features` gives them, with the model's columns under this table's names."""
    old, values, attached, texts = model.encoding, model.values, table.matrix, None
    decimal = settings.decimal or guess_decimal_mark(table, old.decimal)[0]
    if old.embedded_role == "matrix":
        rows, lacking = in_job_columns(table, settings, old, values)
        head, used = matrix_head(values), old.features
        attached, matrix = Matrix(head["kind"], rows, head["names"]), np.empty((table.n_rows, 0))
        notices = table.notices + lacking
    else:
        donors = partial(donor_rows, values)
        read = encode_new_rows(table, settings, old, _reading_preparation(model), donors)
        matrix, notices = read.features, read.notices
        used = [replace(one, name=table.names[table.find(one.name, "")]) for one in old.features]
    if words := [table.names.index(one.name) for one in used if one.role == "text"]:
        texts = clustered_texts([table.columns[at] for at in words], old)
        notices += empty_texts(texts)
    weights, rounding = read_weights(table, Reading.of(table, settings, decimal))
    ids = ids_of(table, settings.id_column, old)
    id_column = None
    if ids is not None:
        id_column = table.names[table.matches(settings.id_column or old.id_column or "")[0]]
    encoding = replace(
        old,
        features=used,
        names=table.names,
        id_column=id_column,
        label_column=None,
        classes=None,
        decimal=decimal,
        missing=settings.missing,
        missing_values=settings.missing_values,
        n_rows=table.n_rows,
        has_holes=any(notice.code == "missing_values_filled" for notice in notices),
        follows=True,
        described=[],
    )
    roles = {id_column: "id", settings.weight_column: "weight"} | {a.name: a.role for a in used}
    actions = {"excluded": "left out, as the model does not use it", "id": "returned with labels"}
    columns = [
        Column(name, role, actions=[actions.get(role, "read as the model reads it")])
        for name in table.names
        for role in [roles.get(name, "excluded")]
    ]
    if attached is not None:
        columns.append(matrix_column(attached, is_used=old.embedded_role == "matrix"))
    notices += rounding
    return Features(
        table.format,
        matrix,
        None,
        weights,
        ids,
        columns,
        encoding,
        notices,
        texts,
        attached,
        drawn=read_drawn(table),
    )


def _reading_preparation(model: Model) -> Preparation:
    """That of the ordinary columns."""
    return side_preparation(model.values) if model.encoding.embedded_role else model.preparation


def _plan(features: Features, settings: Settings, model: Model, batches: Batches | None) -> Plan:
    plan = plan_for(features, settings, _input(features, model, batches))
    values = plan.values | FOLLOWED.write(model.about) | FOLLOWED_CLASSIFIER.write(model.classifier)
    values |= {name: one for name, one in model.values.items() if name.startswith(PREFIX)}
    if EMBEDDING.name not in values:
        return replace(plan, values=learned(model.values) | values)
    # The workers embed it with what the model has learned.
    embedding = replace(EMBEDDING.read(values), recipe=EMBEDDING.read(model.values).recipe)
    values.pop(BOILERPLATE.name, None)
    values |= learned(model.values) | EMBEDDING.write(embedding)
    return replace(plan, values=values | batch_values(batches) if batches else values)


def _input(features: Features, model: Model, batches: Batches | None) -> Input:
    preparation = _reading_preparation(model)
    if features.encoding.has_holes and not preparation.imputation and preparation.order is not None:
        # The gaps are filled, but summaries read the rows again from the table.
        donors = donor_rows(model.values, MOST_DONORS)[:, preparation.order]
        owners = np.unique(features.encoding.feature_names(), return_inverse=True)[1]
        imputation = Imputation.fit(donors, owners[preparation.order], len(features.matrix))
        preparation = replace(preparation, steps=(imputation, *preparation.steps))
    correct = partial(corrected, model.values, batches=batches)
    rows = SettledRows(features.matrix, settled=preparation, correct=correct)
    if features.texts is not None:
        keys = model.values.get(BOILERPLATE.name, np.empty(0, np.uint32))
        texts = Texts(features.texts, np.asarray(keys), features.encoding.text_weights())
        return WithColumns(texts, rows) if rows.matrix.size else texts
    if features.attached is not None and model.encoding.embedded_role:
        return SparseRows(features.attached.rows, features.attached.kind == "cells")
    return rows
