"""Objects in S3, or in a store that speaks its protocol.

Through botocore, since pyarrow's own client follows a redirect to any bucket or host, and can
neither insist on one version of an object nor refuse to overwrite one.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import pyarrow as pa

from pcut.errors import InputError
from pcut_tables.lake.addresses import Address, is_plain
from pcut_tables.lake.storage import File, Outage, changed, denied, full

CONNECTIONS, TIMEOUT_SECONDS = 16, 15


@cache
def _client() -> Any:
    """Its credentials, region and endpoint come from the environment, as for any AWS program."""
    try:
        from botocore.config import Config
        from botocore.session import get_session
    except ImportError:
        detail = "For s3:// addresses, the workers need: pip install 'pcut[remote]'"
        raise InputError("missing_library", detail) from None
    config = Config(
        connect_timeout=TIMEOUT_SECONDS,
        read_timeout=TIMEOUT_SECONDS,
        retries={"mode": "standard", "total_max_attempts": 2},
        max_pool_connections=CONNECTIONS,
        # Many other stores do not know the newer checksums.
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
    )
    return get_session().create_client("s3", config=config)


class S3:
    def files(self, address: Address) -> list[File]:
        bucket, key = address.path[0], _at(address)["Key"]
        prefix = f"{key}/" if key else ""
        with _explained(address):
            pages = (
                _client().get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=prefix)
            )
            found = [
                File(one["Key"].removeprefix(prefix), one["Size"], one["ETag"])
                for page in pages
                for one in page.get("Contents", [])
                if not one["Key"].endswith(("/", "_$folder$"))
            ]
        if odd := [one.name for one in found if not is_plain(one.name) or "//" in f"/{one.name}"]:
            detail = f"{address} holds an object whose name has .. or // in it: {odd[0]!r}."
            raise InputError("location_not_allowed", detail)
        if found or not key:
            return found
        with suppress(_Unexpected), _explained(address, _Unexpected):
            head = _client().head_object(**_at(address))
            if "directory" not in head.get("ContentType", "") and head["ContentLength"]:
                return [File("", head["ContentLength"], head["ETag"])]
        return []

    @contextmanager
    def open(self, address: Address, file: File) -> Iterator[pa.NativeFile]:
        with pa.PythonFile(_Ranges(address, file), "r") as opened:
            yield opened

    def get(self, address: Address) -> bytes:
        with _explained(address):
            return bytes(_client().get_object(**_at(address))["Body"].read())

    def put(self, address: Address, content: bytes, scratch: Address) -> None:
        with suppress(_Unexpected), _explained(address, _Unexpected):
            _client().put_object(**_at(address), Body=content, IfNoneMatch="*")

    def remove(self, folder: Address, names: list[str]) -> None:
        with _explained(folder):
            for name in names:
                _client().delete_object(**_at(folder / name))


class _Ranges(io.RawIOBase):
    """One version of an object, as a file that fetches only what is read."""

    def __init__(self, address: Address, file: File) -> None:
        self._address, self._file, self._place = address, file, 0

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._place = offset + (0, self._place, self._file.size)[whence]
        return self._place

    def read(self, size: int = -1) -> bytes:
        start, end = self._place, self._file.size
        if (end := end if size < 0 else min(end, start + size)) <= start:
            return b""
        with _explained(self._address):
            answer = _client().get_object(
                **_at(self._address), Range=f"bytes={start}-{end - 1}", IfMatch=self._file.version
            )
            self._place = end
            return bytes(answer["Body"].read())


class _Unexpected(Exception):
    """The object is not as the request presumed: it is missing, or for a new one, present."""


def _at(address: Address) -> dict[str, str]:
    return {"Bucket": address.path[0], "Key": "/".join(address.path[1:])}


@contextmanager
def _explained(address: Address, unexpected: Any = changed) -> Iterator[None]:
    """Only a status and a code are passed on. A message may quote the access key."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise _explanation(address, error, unexpected) from None


def _explanation(address: Address, error: Exception, unexpected: Any) -> Exception:
    from botocore.exceptions import (
        ClientError,
        ConnectionError,
        HTTPClientError,
        IncompleteReadError,
    )

    if isinstance(error, ConnectionError | HTTPClientError | IncompleteReadError):
        return Outage(address, type(error).__name__)
    if not isinstance(error, ClientError):
        return denied(address, type(error).__name__)
    status, code = error.response["ResponseMetadata"]["HTTPStatusCode"], error.response["Error"]
    code = code["Code"] if str(code.get("Code")).isalpha() else ""
    cause = f"it answered {status} {code}".rstrip()
    if status == 507 or "Quota" in code or "StorageFull" in code:
        return full(address)
    if status >= 500 or status in (408, 409, 429):
        return Outage(address, cause)
    if status < 400:
        detail = f"{address} answered with a redirect, and the workers follow none."
        return InputError("location_not_allowed", detail)
    if code == "NoSuchBucket":
        return InputError("bucket_not_found", f"There is no bucket for {address}.")
    return unexpected(address) if status in (404, 412, 416) else denied(address, cause)
