"""Flow and mass cytometry: FCS files, as linear and compensated values under the markers' names."""

import numpy as np
import pyarrow as pa

from pcut.errors import Notice, Remedy
from pcut_tables.formats.channels import Channel, aliases, bookkeeping, column_names
from pcut_tables.formats.failures import reading
from pcut_tables.formats.fcs_segments import DataSet, data_sets
from pcut_tables.formats.parts import chosen_part
from pcut_tables.limits import ReadLimits
from pcut_tables.settings import Settings
from pcut_tables.table import Table
from pcut_tables.wording import count, name_all

# No arcsinh or logicle of an intensity is larger, while some raw intensity always is.
LARGEST_TRANSFORMED = 12


def read_fcs(body: bytes, settings: Settings, limits: ReadLimits) -> Table:
    with reading("FCS"), np.errstate(all="ignore"):
        found = {str(number): one for number, one in enumerate(data_sets(body), 1)}
        number, notices = chosen_part(list(found), "data set", settings)
        data = found[number]
        columns = linear_events(data, limits)
        channels = [_channel(data, at) for at in range(len(columns))]
    if settings.compensate is not False:
        notices += _compensate(columns, channels, data.text, is_asked=bool(settings.compensate))
    table = Table("fcs", [pa.chunked_array([one]) for one in columns], column_names(channels))
    table.notices, table.aliases = notices, aliases(channels)
    table.aside = dict.fromkeys(bookkeeping(channels), "bookkeeping")
    return table


def linear_events(data: DataSet, limits: ReadLimits) -> list[np.ndarray]:
    return [_linear(data, at, values) for at, values in enumerate(data.events(limits))]


def _channel(data: DataSet, at: int) -> Channel:
    detector, marker = data.of_channel(at, "n"), data.of_channel(at, "s")
    return Channel(detector or f"P{at + 1}", marker, is_logarithmic=_amplifier(data, at)[0] > 0)


def _amplifier(data: DataSet, at: int) -> tuple[float, float]:
    """A logarithmic one's decades and least value. Floats are linear whatever the file says."""
    stated = data.of_channel(at, "e") if data.data_type(at) == "I" else ""
    decades, least = map(float, (stated or "0,0").split(","))
    return decades, least or 1


def _linear(data: DataSet, at: int, stored: np.ndarray) -> np.ndarray:
    (decades, least), values = _amplifier(data, at), stored.astype(np.float64)
    gain = float(data.of_channel(at, "g") or 1)
    if decades > 0:
        values = least * 10 ** (decades * values / float(data.of_channel(at, "r")))
    elif gain > 0 and data.of_channel(at, "n").lower() != "time":
        values /= gain
    return values.astype(np.float64 if data.data_type(at) == "D" else np.float32)


def _compensate(
    columns: list[np.ndarray], channels: list[Channel], text: dict[str, str], is_asked: bool
) -> list[Notice]:
    """Takes out of each detector what the other dyes spill into it."""
    if not (stated := text.get("spillover") or text.get("spill")):
        return []
    try:
        places, spillover = _spillover(stated, channels)
        if np.array_equal(spillover, np.eye(len(places))):
            return []
        mixed = np.array([columns[place] for place in places], np.float64)
    except ValueError as reason:
        detail = f"The file's spillover matrix was not applied, since {reason}."
        return [Notice("not_compensated", detail)]
    # Programs keep the matrix in what they export. Only flowCore says that it changed the values.
    is_marked = text.get("transformation", "").lower() == "custom"
    if not is_asked and (is_marked or np.abs(mixed).max(initial=0) < LARGEST_TRANSFORMED):
        summary = (
            "The file's spillover matrix was not applied, since its values are transformed, which "
            "is done after compensating."
        )
        advice = "If they are raw, set compensate=true."
        remedy = Remedy("Compensate", {"compensate": True})
        return [Notice.warning("not_compensated", summary, advice, remedy)]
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
