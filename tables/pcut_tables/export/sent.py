"""The files of cells or events that a job keeps, and which of its rows came from each."""

from dataclasses import dataclass

import numpy as np

from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.source import Source
from pcut_tables.read.formats.archive import Archive, gunzip, open_archive
from pcut_tables.read.instruments.cells import folders_in
from pcut_tables.read.instruments.members import samples_in

PASSED = ReadLimits(*[2**62] * 5)  # The upload met the limits when it came.


@dataclass
class SentFile:
    name: str
    content: bytes | Archive  # A 10x folder is an archive.
    settings: Settings  # Its `sheet` chooses a data set, modality or genome.
    rows: np.ndarray  # Those of the file that the job has,
    places: np.ndarray  # and their places in the job.


def sent_files(source: Source) -> list[SentFile]:
    """Empty if the job does not keep them."""
    if (upload := source.upload()) is None:
        return []
    body, settings = gunzip(upload, PASSED), Settings(sheet=source.head["sheet"])
    rows = np.arange(source.n_rows) if source.subset is None else source.subset
    if (archive := open_archive(body, PASSED)) is None:
        return [SentFile("", body, settings, rows, np.arange(len(rows)))]
    samples = samples_in(archive)
    if not source.head["files"]:
        return [SentFile("", *_only(archive, samples, settings), rows, np.arange(len(rows)))]
    files, start = [], 0
    for name, size in source.head["files"]:
        if len(places := np.arange(*np.searchsorted(rows, [start, start + size]))):
            content = _content(samples[name])
            files.append(SentFile(name, content, settings, rows[places] - start, places))
        start += size
    return files


def _only(
    archive: Archive, samples: dict[str, Archive], settings: Settings
) -> tuple[bytes | Archive, Settings]:
    if settings.sheet in samples:
        return _content(samples[settings.sheet]), Settings()
    if folders_in(archive):
        return archive, settings
    if len(samples) == 1 and settings.sheet is None:
        return _content(*samples.values()), settings
    return archive.only_table(settings)[:2]


def _content(sample: Archive) -> bytes | Archive:
    return sample if sample.names[1:] else sample.read(sample.names[0])
