"""The user's FCS files with a cluster channel, as FlowIO writes them."""

import io
import re
import zipfile
from array import array

import numpy as np
import pyarrow as pa

from pcut.errors import InputError
from pcut_tables.formats import unpacked_files
from pcut_tables.formats.extras import writer
from pcut_tables.formats.fcs import linear_events
from pcut_tables.formats.fcs_segments import DataSet, data_sets
from pcut_tables.job_table import TableResult
from pcut_tables.limits import ReadLimits

# Keywords on how the values were stored, which the writer sets anew.
LAYOUT = re.compile(
    r"p\d+(?:[begns]|datatype)|(?:begin|end)(?:analysis|data|stext)|byteord|datatype|mode|nextdata"
    r"|par|tot"
)
PASSED = ReadLimits(*[2**62] * 5)  # The upload met the limits when it came.


def write_fcs(job: TableResult, labels: np.ndarray, extras: pa.Table) -> bytes:
    """One file, or a zip of several. Values are linear and uncompensated, as the keywords say."""
    source = job.source
    if source.head["format"] != "fcs":
        raise InputError("invalid_parameter", "format=fcs is for jobs that came as FCS files.")
    if (upload := source.upload()) is None or not source.head["is_whole"]:
        detail = (
            "The job does not keep its events as they came. Send them again, or use format=csv."
        )
        raise InputError("no_table", detail)
    numbers = {name: extras[name].to_numpy() for name in extras.column_names}
    channels = {"cluster": labels} | {n: v for n, v in numbers.items() if not v.dtype.hasobject}
    rows = np.arange(len(labels)) if source.subset is None else source.subset
    sizes, sheet = source.head["files"], source.head["sheet"]
    classes = enumerate(job.encoding.classes or [])
    keywords = {f"cluster_{at}": str(name) for at, name in classes}
    if not sizes:
        bodies = unpacked_files(upload, PASSED)
        named = [name for name in bodies if sheet in (name, name.rpartition("/")[2])]
        if len(bodies) > 1:  # `sheet` chose the file, and not a data set in it.
            bodies, sheet = {"": bodies[named[0] if named else list(bodies)[int(sheet) - 1]]}, None
        return _written(_data_set(next(iter(bodies.values())), sheet), rows, channels, keywords)
    bodies, sink, start = unpacked_files(upload, PASSED), io.BytesIO(), 0
    with zipfile.ZipFile(sink, "w") as archive:
        for name, size in sizes:
            if (own := (rows >= start) & (rows < start + size)).any():
                more = {channel: values[own] for channel, values in channels.items()}
                file = _written(_data_set(bodies[name], sheet), rows[own] - start, more, keywords)
                path = re.sub(r"(?:^|[/\\])[./\\]+", "_", name.removesuffix(".gz"))
                archive.writestr(path, file)
            start += size
    return sink.getvalue()


def _data_set(body: bytes, sheet: str | None) -> DataSet:
    if not body.startswith(b"FCS"):
        raise InputError("invalid_parameter", "format=fcs needs every file to be a plain FCS file.")
    return list(data_sets(body))[int(sheet or 1) - 1]


def _written(
    data: DataSet, rows: np.ndarray, more: dict[str, np.ndarray], keywords: dict[str, str]
) -> bytes:
    flowio = writer("flowio", "cytometry", "FCS")
    columns = [values[rows] for values in linear_events(data, PASSED)]
    names = [data.of_channel(at, "n") or f"P{at + 1}" for at in range(len(columns))]
    markers = [data.of_channel(at, "s") for at in range(len(columns))]
    text = {key: one for key, one in data.text.items() if one and not LAYOUT.fullmatch(key)}
    for at, values in enumerate(columns):
        if not data.of_channel(at, "e").startswith(("0,", "0.0")) and data.data_type(at) == "I":
            text[f"p{at + 1}r"] = str(int(np.ceil(values.max())) + 1)
    names = [f"{name}_before" if name in more else name for name in names]
    for name, values in more.items():
        names, columns = [*names, name], [*columns, values]
        text[f"p{len(names)}r"] = str(int(values.max()) + 1)
    events, sink = array("f"), io.BytesIO()
    events.frombytes(np.column_stack(columns).astype(np.float32).tobytes())
    # The writer counts characters where it needs bytes.
    flowio.create_fcs(
        sink,
        events,
        list(map(_ascii, names)),
        list(map(_ascii, [*markers, *more])),
        {_ascii(key): _ascii(one) for key, one in (text | keywords).items()},
    )
    return sink.getvalue()


def _ascii(text: str) -> str:
    return text.encode("ascii", "namereplace").decode()
