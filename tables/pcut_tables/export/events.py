"""The user's FCS files with a cluster channel."""

import io
import re
import zipfile
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from pcut.errors import InputError
from pcut_tables.columns.channels import Channel
from pcut_tables.export.cells import out_of_the_way
from pcut_tables.export.fcs_file import fcs_file
from pcut_tables.export.sent import PASSED, SentFile, sent_files
from pcut_tables.job.table_job import TableJob
from pcut_tables.read.instruments.fcs import WAS_LOGARITHMIC, channel, linear_events
from pcut_tables.read.instruments.fcs_segments import DataSet, data_sets

# Keywords on how the values were stored, which the writer sets anew.
LAYOUT = re.compile(
    r"(?i)\$?(?:p\d+(?:[begnrs]|datatype)|(?:begin|end)(?:analysis|data|stext)|byteord|datatype"
    r"|mode|nextdata|par|tot|unicode|cluster_\d+)"
)


def write_fcs(
    job: TableJob, labels: np.ndarray, extras: pa.Table, names: Mapping[int, object]
) -> bytes:
    """One file, or a zip of several. `names` are those of the clusters that have one."""
    source = job.source
    if source.head["format"] != "fcs":
        raise InputError("invalid_parameter", "format=fcs is for jobs that came as FCS files.")
    if not (files := sent_files(source)):
        detail = (
            "The job does not keep its events as they came. Send them again, or use format=csv."
        )
        raise InputError("no_table", detail)
    channels = {"cluster": labels} | {name: extras[name].to_numpy() for name in extras.column_names}
    keywords = {f"CLUSTER_{at}": str(name) for at, name in names.items()}
    if not source.head["files"]:
        return _written(_data_set(files[0]), files[0].rows, channels, keywords)
    with zipfile.ZipFile(sink := io.BytesIO(), "w") as archive:
        for file in files:
            more = {name: values[file.places] for name, values in channels.items()}
            path = re.sub(r"(?:^|[/\\])[./\\]+", "_", file.name.removesuffix(".gz"))
            archive.writestr(path, _written(_data_set(file), file.rows, more, keywords))
    return sink.getvalue()


def _data_set(file: SentFile) -> DataSet:
    if not (isinstance(file.content, bytes) and file.content.startswith(b"FCS")):
        raise InputError("invalid_parameter", "format=fcs needs every file to be a plain FCS file.")
    return data_sets(file.content)[int(file.settings.sheet or 1) - 1]


def _written(
    data: DataSet, rows: np.ndarray, more: dict[str, np.ndarray], keywords: dict[str, str]
) -> bytes:
    """The values are linear, and no more compensated than they came."""
    columns = [values[rows] for values in linear_events(data, PASSED)]
    channels = [channel(data, at) for at in range(len(columns))]
    moves = out_of_the_way([one.detector for one in channels], more)
    channels += [Channel(name, name) for name in more]
    columns += [values.astype(np.float32) for values in more.values()]
    text = {key: one for key, one in data.keywords.items() if not LAYOUT.fullmatch(key)}
    for at, (one, values) in enumerate(zip(channels, columns, strict=True)):
        is_own, start = at < len(channels) - len(more), f"P{at + 1}"
        name = moves.get(one.detector, one.detector) if is_own else one.detector
        largest = int(values[np.isfinite(values)].max(initial=0))
        stated = is_own and not one.is_logarithmic and data.of_channel(at, "r")
        text |= {f"${start}N": name, f"${start}R": stated or str(largest + 1)}
        text[f"${start}S"] = name if one.marker == one.detector else one.marker
        if one.is_logarithmic:
            text[f"{start}{WAS_LOGARITHMIC.upper()}"] = "TRUE"
    return fcs_file(np.column_stack(columns), text | keywords)
