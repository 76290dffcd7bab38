"""Shorthand for reading a table as the service does."""

import io
import json
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pcut.errors import InputError
from pcut.run import run_plan
from pcut_tables.base.limits import ReadLimits
from pcut_tables.explain.describe import Description
from pcut_tables.job.new_rows import read_new_rows
from pcut_tables.job.rows import describe_rows as rows_of_job
from pcut_tables.job.submission import read_features, read_submission
from pcut_tables.job.table_job import TableJob


def as_body(content):
    if isinstance(content, pa.Table):
        return parquet(content)
    if isinstance(content, list | dict):
        content = json.dumps(content)
    return content.encode() if isinstance(content, str) else content


def read(content, limits=None, **settings):
    return read_features(as_body(content), settings, limits or ReadLimits())[0]


def refusal(content, limits=None, **settings):
    with pytest.raises(InputError) as raised:
        read_submission(as_body(content), settings, limits or ReadLimits())
    return raised.value


def finished(content, **settings):
    """A job's stored values, with its outcome, and its result."""
    submission = read_submission(as_body(content), settings, ReadLimits())
    result = run_plan(submission.plan)
    return {**submission.values, **result.values}, result


def describe_clusters(values, candidate):
    return Description(TableJob(values), candidate).clusters()


def describe_rows(values, indices):
    return rows_of_job(TableJob(values), indices)


def class_values(values):
    return TableJob(values).encoding.classes


def labels_of(content, **settings):
    result = finished(content, **settings)[1]
    return result.labels(result.select()).tolist()


def predicted(values, result, content, **settings):
    rows = read_new_rows(as_body(content), settings, ReadLimits(), values)
    return result.predict(rows.features, result.select()).labels.tolist()


def roles(features):
    return {column.name: column.role for column in features.columns}


def notices(features):
    return {notice.code: notice.detail for notice in features.notices}


def parquet(table, **options):
    file = io.BytesIO()
    pq.write_table(table, file, **options)
    return file.getvalue()


def npy(array, **options):
    file = io.BytesIO()
    np.save(file, array, **options)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def csv_of(delimiter=",", **columns):
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def decoded(features):
    """The matrix as lists, with each category in words. Their order in it follows the rows."""
    columns = []
    for feature in features.encoding.features:
        if feature.categories:
            places = feature.members(features.matrix).argmax(axis=1)
            columns.append([feature.categories[at] for at in places])
        else:
            columns += features.matrix[:, feature.start : feature.start + feature.width].T.tolist()
    return [list(row) for row in zip(*columns, strict=True)]
