"""A model's file: a zip of `model.json`, which has the documents, and an npy file for each array.

Nothing in it is pickled, and nothing in it is trusted.
"""

import io
import json
import math
import zipfile
from typing import Any

import numpy as np

from pcut.errors import InputError
from pcut.slots import Values, Written

FORMAT = "pcut-model"
VERSION = 1  # Raise it when earlier code would misread a file. Every earlier version must open.
HEAD = "model.json"
MOST_MEMBERS = 1000
# We compress nothing. A file that was zipped again may still unpack to this much.
MOST_RATIO, ANY_FILES_BYTES = 30, 2**20
PLAIN_KINDS = "biufSU"


def write_file(values: Values) -> bytes:
    """The same values give the same bytes."""
    arrays = {name: one for name, one in sorted(values.items()) if isinstance(one, np.ndarray)}
    documents = {name: one for name, one in sorted(values.items()) if name not in arrays}
    head = {"format": FORMAT, "version": VERSION, "arrays": list(arrays), "documents": documents}
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w") as archive:
        text = json.dumps(head, default=lambda array: array.tolist())
        archive.writestr(zipfile.ZipInfo(HEAD), text)
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, np.asarray(array, order="C"), allow_pickle=False)
    return sink.getvalue()


def read_file(content: bytes, most_bytes: float = math.inf) -> Written:
    """A damaged file may raise any error: `Model.load` turns those into one."""
    check_size(len(content), most_bytes)
    if not content.startswith(b"PK\x03\x04"):
        raise not_a_model("is no zip archive")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # A member is never unpacked past its stated size, and must match its checksum.
        check_size(size := sum(member.file_size for member in archive.infolist()), most_bytes)
        if size > ANY_FILES_BYTES + MOST_RATIO * len(content):
            raise not_a_model(f"unpacks to over {MOST_RATIO} times its size")
        if HEAD not in archive.namelist():
            raise not_a_model(f"has no {HEAD}")
        head = json.loads(_member(archive, HEAD))
        if head["format"] != FORMAT or len(head["arrays"]) > MOST_MEMBERS:
            raise not_a_model(f"has another program's {HEAD}")
        if head["version"] > VERSION:
            detail = "A later version of PCut wrote this model's file. Upgrade PCut to read it."
            raise InputError("newer_model", detail)
        arrays = {name: _array(_member(archive, f"{name}.npy")) for name in set(head["arrays"])}
    return {name: dict(document) for name, document in head["documents"].items()} | arrays


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    member = archive.getinfo(name)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise not_a_model("is compressed in an unusual way")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


def _array(content: bytes) -> np.ndarray:
    """Not `np.load`, which takes as much memory as the header asks for."""
    file = io.BytesIO(content)
    np.lib.format.read_magic(file)
    shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(file)
    if dtype.kind not in PLAIN_KINDS:
        raise not_a_model("holds pickled objects, which are never loaded")
    order: Any = "F" if is_fortran else "C"
    flat = np.frombuffer(content, dtype, offset=file.tell())
    return flat.reshape(shape, order=order).astype(dtype.newbyteorder("="), order="C")


def check_size(n_bytes: int, most_bytes: float) -> None:
    if n_bytes > most_bytes:
        raise InputError(
            "limit_exceeded",
            f"The model takes at least {n_bytes:,} bytes, and PCUT_MAX_MODEL_BYTES allows "
            f"{most_bytes:,}. Make it from a job with a smaller sample_size, or raise the limit.",
        )


def not_a_model(finding: str) -> InputError:
    detail = f"The file {finding}. A model's file comes from GET /models/NAME/file: fetch it again."
    return InputError("invalid_model", detail)
