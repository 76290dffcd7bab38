"""Receiving a table in any of the three request forms, within the limits, unparsed."""

import asyncio
import json
import tarfile
from collections.abc import AsyncGenerator, AsyncIterator, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from anyio import current_time
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect, Request

from pcut.errors import InputError
from pcut_service.config import Config
from pcut_service.problems import Problem, no_room
from pcut_service.readers.spool import Claim, Spool
from pcut_tables.read.samples.joining import MOST_FILES

# A body up to this size stays in memory, and a larger one goes to an unnamed temporary file.
SPOOL_BYTES = 2**16
FORM = "multipart/form-data"
MAX_FORM_FIELDS = 100
MAX_SETTINGS_BYTES = 2**20
MAX_FILE_NAME = 255


@dataclass(frozen=True)
class Upload:
    file: IO[bytes]
    size: int
    raw_settings: dict[str, Any]  # from the query and the form; a JSON body's are still inside it
    file_name: str | None = None

    def read(self) -> bytes:
        self.file.seek(0)
        return self.file.read()


@asynccontextmanager
async def receive_upload(request: Request, config: Config) -> AsyncIterator[Upload]:
    spool: Spool = request.app.state.service.spool
    declared = request.headers.get("content-length", "")
    if declared.isdecimal():
        _check_size(int(declared), config)
        if int(declared) > SPOOL_BYTES:
            spool.check_fits(int(declared))
    query = _gather(request.query_params.multi_items())
    async with AsyncExitStack() as held:
        claim = held.enter_context(spool.claim(request.state.owner))
        file = held.enter_context(SpooledTemporaryFile(SPOOL_BYTES))  # noqa: SIM115
        chunks, form = _limited_stream(request, config, spool, claim), None
        try:
            with claim.until_revoked():
                if request.headers.get("content-type", "").lower().startswith(FORM):
                    form = await _receive_form(request, chunks)
                    held.push_async_callback(form.close)
                else:
                    async for chunk in chunks:
                        file.write(chunk)  # Only as far as the page cache: quicker than a thread.
                    file.flush()
            if form is None:
                claim.is_firm, upload = True, Upload(file, file.tell(), query)
            else:
                sizes = [one.size or 0 for one in form.getlist("file") if not isinstance(one, str)]
                if claim.size and sizes[1:]:  # Each is on disk twice while it is bundled.
                    spool.grow(claim, claim.size + max(sizes))
                claim.is_firm = True
                upload = await _upload_from(form, query, file)
        except OSError:
            raise no_room() from None
        yield upload


def _check_size(size: int, config: Config) -> None:
    # A body is read whole, so one that would not fit in memory is refused before it is received.
    limit, name = min(
        (config.max_body_bytes, "PCUT_MAX_BODY_BYTES"),
        (config.max_memory_bytes, "PCUT_MAX_MEMORY_BYTES"),
    )
    if size > limit:
        detail = (
            f"The body is larger than {limit:,} bytes, the limit set by {name}. "
            "Send it as Parquet or gzip, or raise the limit."
        )
        raise Problem(413, "limit_exceeded", detail)


async def _limited_stream(
    request: Request, config: Config, spool: Spool, claim: Claim
) -> AsyncGenerator[bytes, None]:
    """A body that is on disk must keep growing, or a trickle would hold its room for ever."""
    size, stream, seconds = 0, request.stream(), config.upload_timeout_seconds
    deadline = current_time() + seconds
    while True:
        try:
            async with asyncio.timeout_at(deadline):
                chunk = await anext(stream, None)
        except TimeoutError:
            part = f"Less than {SPOOL_BYTES // 1024} KiB" if claim.size else "No part"
            detail = (
                f"{part} of the body came for {seconds:g} s, the limit set "
                "by PCUT_UPLOAD_TIMEOUT_SECONDS. Send it again."
            )
            raise Problem(408, "upload_timeout", detail) from None
        except ClientDisconnect:
            raise Problem(400, "incomplete_body", "The body was cut short.") from None
        if chunk is None:
            return
        before, size = size, size + len(chunk)
        _check_size(size, config)
        if size > SPOOL_BYTES:
            spool.grow(claim, size)
        yield chunk
        if not claim.size or size // SPOOL_BYTES > before // SPOOL_BYTES:
            deadline = current_time() + seconds


def _bad_form(detail: str) -> InputError:
    return InputError("invalid_form", detail)


class _FormParser(MultiPartParser):
    spool_max_size = SPOOL_BYTES
    is_whole = False

    def on_end(self) -> None:
        self.is_whole = True


async def _receive_form(request: Request, chunks: AsyncGenerator[bytes, None]) -> FormData:
    parser = _FormParser(
        request.headers,
        chunks,
        max_files=MOST_FILES + 1,  # and perhaps the settings
        max_fields=MAX_FORM_FIELDS,
        max_part_size=MAX_SETTINGS_BYTES,
    )
    try:
        form = await parser.parse()
    except (MultiPartException, ValueError) as error:
        reason = error.message if isinstance(error, MultiPartException) else "It is malformed."
        raise _bad_form(
            f"The form cannot be read. {reason} Send the table as in curl -F file=@table.csv."
        ) from None
    if not parser.is_whole:  # The parser would pass a file with its last rows missing.
        await form.close()
        raise _bad_form("The form ends before its closing boundary. Send it again, whole.")
    return form


async def _upload_from(form: FormData, query: dict[str, Any], spare: IO[bytes]) -> Upload:
    files = [file for file in form.getlist("file") if isinstance(file, UploadFile)]
    if not files or len(files) < len(form.getlist("file")):
        raise _bad_form("The form needs a file, named file, as in curl -F file=@table.csv.")
    fields, documents = [], []
    for name, value in form.multi_items():
        if name == "settings":
            text = value if isinstance(value, str) else await value.read(MAX_SETTINGS_BYTES)
            documents.append(_parse_settings(text))
        elif isinstance(value, str):
            fields.append((name, value))
        elif name != "file":
            raise _bad_form(f"The form has a file named {name[:60]!r}. Name each one file.")
    settings = _merge([query, _gather(fields), *documents])
    file, shown = files[0], _plain_name(files[0].filename or "")
    if files[1:]:
        await asyncio.to_thread(_bundle, files, spare)
        settings = {"all_files": True} | settings
        return Upload(
            spare, spare.tell(), settings, f"{shown or 'A file'} and {len(files) - 1} more"
        )
    file.file.flush()
    return Upload(file.file, file.size or 0, settings, shown)


def _bundle(files: list[UploadFile], sink: IO[bytes]) -> None:
    """Several files go to the reader as one archive."""
    taken = set[str]()
    with tarfile.open(fileobj=sink, mode="w") as archive:
        for number, file in enumerate(files, 1):
            parts = (file.filename or "").replace("\\", "/").split("/")
            name = "/".join(filter(None, (_plain_name(part.lstrip(".")) for part in parts)))
            name = name if name and name not in taken else f"{number}-{name or 'file'}"
            member = tarfile.TarInfo(name)
            member.size = file.size or 0
            archive.addfile(member, file.file)
            taken.add(name)
            file.file.close()
    sink.flush()


def _parse_settings(text: str | bytes) -> dict[str, Any]:
    try:
        settings = json.loads(text.strip() or "{}")
    except (ValueError, RecursionError):
        settings = None
    if not isinstance(settings, dict):
        detail = 'The form field settings must be a JSON object, such as {"n_clusters": 3}.'
        raise InputError("invalid_settings", detail)
    return settings


def _gather(pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """A name that is repeated with several values becomes a list."""
    values: dict[str, dict[str, None]] = {}
    for name, value in pairs:
        values.setdefault(name, {})[value] = None
    return {
        name: [*found] if len(found) > 1 else next(iter(found)) for name, found in values.items()
    }


def _merge(sources: list[dict[str, Any]]) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for source in sources:
        for name, value in source.items():
            if merged.get(name) in (None, ""):
                merged[name] = value
            elif value not in (None, "") and str(merged[name]) != str(value):
                detail = f"Setting {name[:60]!r} is given twice, with different values. Keep one."
                raise InputError("invalid_settings", detail)
    return merged


def _plain_name(name: str) -> str | None:
    last_part = name.replace("\\", "/").rpartition("/")[2]
    return "".join(filter(str.isprintable, last_part))[:MAX_FILE_NAME] or None


async def small_body(request: Request, config: Config, code: str) -> bytes:
    """`code` is that of the refusal of a larger one."""
    async with receive_upload(request, config) as upload:
        if upload.size > 2**20:
            raise InputError(code, "Send at most 1 MiB at a time.")
        upload.file.seek(0)
        return upload.file.read()
