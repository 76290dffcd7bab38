"""Gzip, zip and tar. Nothing is ever unpacked to a disk."""

import gzip
import io
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass

from pcut.errors import InputError, Notice
from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.wording import name_all, quote
from pcut_tables.read.formats.failures import reading

# What operating systems add to an archive, and the papers that come with a data set.
LITTER = re.compile(r"(?i)(?:^|/)(?:__MACOSX/|\.[^/.]|~\$|thumbs\.db$|desktop\.ini$)|/$")
PAPERS = re.compile(r"(?i)(?:^|/)(?:read.?me|licen[cs]e|index$)|\.(?:md|pdf|html?|docx?|names)$")


@dataclass(frozen=True)
class Archive:
    names: list[str]
    _read: Callable[[str], bytes]
    _limits: ReadLimits

    def read(self, name: str) -> bytes:
        with reading("archive"):
            return gunzip(self._read(name), self._limits)

    def only_table(self, settings: Settings) -> tuple[bytes, Settings, list[Notice]]:
        """Among several, `sheet` chooses. The settings that come back are for that file."""
        tables = [name for name in self.names if not PAPERS.search(name)] or self.names
        if len(tables) > 1 and settings.sheet is not None:
            by_name = {str(number): name for number, name in enumerate(tables, 1)}
            by_name |= {key: name for name in tables for key in (name.rpartition("/")[2], name)}
            if settings.sheet in by_name:
                rest = settings.model_copy(update={"sheet": None})
                return self.read(by_name[settings.sheet]), rest, []
        if len(tables) != 1:
            raise InputError(
                "unsupported_format",
                f"The archive holds {name_all(tables)}. Send one table, or name it in sheet."
                if tables
                else "The archive holds no file.",
            )
        others = [name for name in self.names if name != tables[0]]
        detail = f"Read {quote(tables[0])} from the archive, not {name_all(others)}."
        return self.read(tables[0]), settings, [Notice("file_guessed", detail)] if others else []


def open_archive(body: bytes, limits: ReadLimits) -> Archive | None:
    if body.startswith(b"PK\x03\x04"):
        with reading("zip or xlsx"):
            zipped = zipfile.ZipFile(io.BytesIO(body))
        if any(member.flag_bits & 1 for member in zipped.infolist()):
            raise InputError("unsupported_format", "The archive has a password. Unpack it first.")
        sizes = {member.filename: member.file_size for member in zipped.infolist()}

        def read(name: str) -> bytes:
            with zipped.open(name) as member:
                return member.read(sizes[name])

    elif body[257:263] in (b"ustar\0", b"ustar ") and b"\0" in body[:257]:
        with reading("tar"):
            tarred = tarfile.open(fileobj=io.BytesIO(body), mode="r:")  # noqa: SIM115
            members = {member.name: member for member in tarred if member.isfile()}
        sizes = {name: member.size for name, member in members.items()}

        def read(name: str) -> bytes:
            member = tarred.extractfile(members[name])
            assert member
            return member.read()

    else:
        return None
    limits.check_decompressed(sum(sizes.values()))
    return Archive([name for name in sizes if not LITTER.search(name)], read, limits)


def gunzip(body: bytes, limits: ReadLimits) -> bytes:
    """If it is gzip, unpack once to learn the size, keeping nothing, and then for the content."""
    if not body.startswith(b"\x1f\x8b"):
        return body
    try:
        size = 0
        with gzip.GzipFile(fileobj=io.BytesIO(body)) as stream:
            while piece := stream.read(2**20):
                size += len(piece)
                limits.check_decompressed(size)
            stream.rewind()
            return stream.read(size)
    except (OSError, EOFError, zlib.error):
        raise InputError(
            "unreadable_file",
            "The gzip file is damaged or cut short. With curl, send it by --data-binary.",
        ) from None
