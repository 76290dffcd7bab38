"""Flow and mass cytometry: FCS files, as linear and compensated values under the markers' names."""

import numpy as np
import pyarrow as pa

from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.settings import Settings
from pcut_tables.base.table import Table
from pcut_tables.columns.channels import Channel, aliases, column_names, set_aside
from pcut_tables.read.formats.failures import reading
from pcut_tables.read.formats.parts import chosen_part
from pcut_tables.read.instruments.fcs_segments import DataSet, data_sets
from pcut_tables.read.instruments.spillover import compensated

# After P1, P2, ...: our exports hold linear values, and say so which amplifiers were logarithmic.
WAS_LOGARITHMIC = "logarithmic"


def read_fcs(body: bytes, settings: Settings, limits: ReadLimits) -> Table:
    with reading("FCS"), np.errstate(all="ignore"):
        found = {str(number): one for number, one in enumerate(data_sets(body), 1)}
        number, notices = chosen_part(list(found), "data set", settings)
        data = found[number]
        columns = linear_events(data, limits)
        channels = [channel(data, at) for at in range(len(columns))]
    table = Table("fcs", [pa.chunked_array([one]) for one in columns], column_names(channels))
    table.notices, table.aliases, table.aside = notices, aliases(channels), set_aside(channels)
    if settings.compensate is False:
        return table
    return compensated(table, channels, data.text, is_asked=bool(settings.compensate))


def linear_events(data: DataSet, limits: ReadLimits) -> list[np.ndarray]:
    return [_linear(data, at, values) for at, values in enumerate(data.events(limits))]


def channel(data: DataSet, at: int) -> Channel:
    detector, marker = data.of_channel(at, "n"), data.of_channel(at, "s")
    is_logarithmic = _amplifier(data, at)[0] > 0 or bool(data.of_channel(at, WAS_LOGARITHMIC))
    return Channel(detector or f"P{at + 1}", marker, is_logarithmic)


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
    # A clock's ticks may need more digits than single precision has.
    is_long = data.data_type(at) == "I" and stored.max(initial=0) > 2**24
    return values.astype(np.float64 if is_long or data.data_type(at) == "D" else np.float32)
