"""Flow and mass cytometry: FCS files, as linear and compensated values under the markers' names."""

import io
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from pcut.errors import InputError, Notice, Remedy
from pcut_tables.formats.channels import Channel, aliases, bookkeeping, column_names
from pcut_tables.formats.extras import library
from pcut_tables.formats.failures import reading
from pcut_tables.limits import ReadLimits
from pcut_tables.settings import Settings
from pcut_tables.table import Table
from pcut_tables.wording import count, name_all, quote

MOST_DATA_SETS = 2000  # A plate's wells may share one file.
# Writers often miss the data's end by a byte, or state it twice and differently. The number of
# values that were read shows whether that did harm.
LENIENT = {"ignore_offset_error": True, "ignore_offset_discrepancy": True}


def read_fcs(body: bytes, settings: Settings, limits: ReadLimits) -> Table:
    flowio = library("flowio", "cytometry", "FCS")
    with reading("FCS"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start, notices = _chosen_data_set(flowio, body, settings)
        data = _events(flowio, body, start, limits)
        numbers = sorted(data.channels)
        specs = [data.channels[number] for number in numbers]
        channels = [Channel(spec["pnn"].strip(), spec["pns"].strip()) for spec in specs]
        events = np.asarray(data.events)[: data.event_count * len(specs)].reshape(-1, len(specs))
        columns = [_linear(*pair, data) for pair in zip(events.T, specs, strict=True)]
    if settings.compensate is not False:
        notices += _compensate(columns, channels, data.text)
    table = Table("fcs", [pa.chunked_array([one]) for one in columns], column_names(channels))
    table.notices, table.aliases = notices, aliases(channels)
    table.aside = dict.fromkeys(bookkeeping(channels), "bookkeeping")
    return table


def _open(flowio: Any, body: bytes, start: int, **options: bool) -> Any:
    return flowio.FlowData(io.BytesIO(body), nextdata_offset=start, **LENIENT, **options)


def _chosen_data_set(flowio: Any, body: bytes, settings: Settings) -> tuple[int, list[Notice]]:
    starts = [0]
    while len(starts) < MOST_DATA_SETS:
        text = _open(flowio, body, starts[-1], only_text=True, use_header_offsets=True).text
        step = int(text.get("nextdata", "0"))
        if step <= 0 or not body.startswith(b"FCS", starts[-1] + step):
            break
        starts.append(starts[-1] + step)
    if settings.sheet is None:
        summary = f"Read the first of the file's {len(starts)} data sets."
        advice = "Set sheet to choose."
        remedy = Remedy("Choose the sheet", {"sheet": None})
        return 0, [Notice.warning("sheet_guessed", summary, advice, remedy)] if len(
            starts
        ) > 1 else []
    if not (settings.sheet.isdecimal() and 1 <= int(settings.sheet) <= len(starts)):
        raise InputError(
            "invalid_settings",
            f"Setting sheet cannot be {quote(settings.sheet)}. The file has "
            f"{count(len(starts), 'data set')}, numbered from 1.",
        )
    return starts[int(settings.sheet) - 1], []


def _events(flowio: Any, body: bytes, start: int, limits: ReadLimits) -> Any:
    head = _open(flowio, body, start, only_text=True, use_header_offsets=True)
    limits.check_shape(head.event_count, head.channel_count)
    text, wanted = head.text, head.event_count * head.channel_count
    if head.data_type.upper() not in ("I", "F", "D") or text["mode"].upper() != "L":
        raise _unsupported("holds histograms or numbers as text")
    if text["byteord"] not in ("1,2,3,4", "1,2", "4,3,2,1", "2,1"):
        raise _unsupported(f"has the byte order {quote(text['byteord'])}")
    if any(int(text[f"p{number}b"]) not in (8, 16, 32, 64) for number in head.channels):
        raise _unsupported("packs its numbers in an odd number of bits")
    if any(text.get(f"p{at}datatype", head.data_type) != head.data_type for at in head.channels):
        raise _unsupported("mixes types of numbers")
    if len(head.channels) != head.channel_count:
        raise ValueError(f"it names {len(head.channels)} of its {head.channel_count} channels")
    for by_header in (False, True):
        with suppress(KeyError, ValueError, EOFError, flowio.exceptions.FCSParsingError):
            data = _open(flowio, body, start, use_header_offsets=by_header)
            if len(data.events) >= wanted:
                return data
    raise ValueError(f"it lacks some of its {head.event_count:,} events")


def _unsupported(finding: str) -> InputError:
    return InputError("unsupported_format", f"The FCS file {finding}. Export it as FCS 3.1.")


def _linear(values: np.ndarray, spec: dict[str, Any], data: Any) -> np.ndarray:
    """Older instruments amplify by a logarithm. Floats are linear whatever the file says."""
    (decades, least), values = spec["pne"], values.astype(np.float64)
    if decades > 0 and data.data_type.upper() == "I":
        values = least * 10 ** (decades * values / spec["pnr"])
    elif spec["png"] > 0:
        values /= spec["png"]
    return values.astype(np.float64 if data.data_type.upper() == "D" else np.float32)


def _compensate(
    columns: list[np.ndarray], channels: list[Channel], text: dict[str, str]
) -> list[Notice]:
    """Takes out of each detector what the other dyes spill into it."""
    if not (stated := text.get("spillover", text.get("spill", "")).strip()):
        return []
    try:
        places, spillover = _spillover(stated, channels)
        if np.array_equal(spillover, np.eye(len(places))):
            return []
        mixed = np.array([columns[place] for place in places], np.float64)
    except ValueError as reason:
        detail = f"The file's spillover matrix was not applied, since {reason}."
        return [Notice("not_compensated", detail)]
    # Not a matrix product, which rounds equal rows differently depending on where they stand.
    for place, shares in zip(places, np.linalg.inv(spillover).T, strict=True):
        unmixed = sum(share * values for share, values in zip(shares, mixed, strict=True))
        columns[place] = np.asarray(unmixed, columns[place].dtype)
    summary = f"The file's spillover matrix was applied to {count(len(places), 'channel')}."
    advice = "If the values are compensated already, set compensate=false."
    remedy = Remedy("Do not compensate", {"compensate": False})
    return [Notice.note("compensated", summary, advice, remedy)]


def _spillover(stated: str, channels: list[Channel]) -> tuple[list[int], np.ndarray]:
    first, *parts = [part.strip() for part in stated.strip(", ").split(",")]
    try:
        size = int(first)
        spillover = np.array(parts[size:], float).reshape(size, size)
    except ValueError:
        raise ValueError("its numbers are incomplete") from None
    known = {str(at + 1): at for at in range(len(channels))}
    known |= {channel.marker: at for at, channel in enumerate(channels)}
    known |= {channel.detector: at for at, channel in enumerate(channels)}
    if absent := [name for name in parts[:size] if name not in known]:
        raise ValueError(f"it names {name_all(absent)}, as an export of compensated values may")
    if size and not (np.isfinite(spillover).all() and np.linalg.cond(spillover) < 1e8):
        raise ValueError("it cannot be inverted")
    return [known[name] for name in parts[:size]], spillover
