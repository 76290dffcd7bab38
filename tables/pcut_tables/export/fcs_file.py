"""Write FCS 3.1. FlowIO's writer miscounts text that is not ASCII, and always delimits with `/`."""

from collections.abc import Mapping

import numpy as np

# The standard doubles a delimiter within a value, which flowCore's reader refuses by default. So
# the delimiter is one that values can do without: the form feed, as in BD's files.
DELIMITER = "\f"
HEADER_BYTES, MOST_HEADER_OFFSET = 58, 99_999_999


def fcs_file(events: np.ndarray, keywords: Mapping[str, str]) -> bytes:
    """`events` are rows of floats. `keywords` give at least each channel's $PnN and $PnR."""
    layout: dict[str, object] = {"$MODE": "L", "$BYTEORD": "1,2,3,4", "$NEXTDATA": 0}
    layout |= {"$DATATYPE": "F" if events.itemsize == 4 else "D"}
    layout |= {"$TOT": len(events), "$PAR": events.shape[1]}
    layout |= dict.fromkeys(["$BEGINANALYSIS", "$ENDANALYSIS", "$BEGINSTEXT", "$ENDSTEXT"], 0)
    for number in range(1, events.shape[1] + 1):
        layout |= {f"$P{number}B": 8 * events.itemsize, f"$P{number}E": "0,0"}

    def text(first: int, last: int) -> bytes:
        """Its length does not depend on the offsets."""
        pairs = {"$BEGINDATA": f"{first:012}", "$ENDDATA": f"{last:012}", **layout, **keywords}
        words = [str(one) for pair in pairs.items() if "" not in pair for one in pair]
        return DELIMITER.join(["", *(one.replace(DELIMITER, " ") for one in words), ""]).encode()

    first = HEADER_BYTES + len(text(0, 0))
    last = first + events.nbytes - 1
    offsets = [HEADER_BYTES, first - 1, *((first, last) if last <= MOST_HEADER_OFFSET else (0, 0))]
    header = "FCS3.1    " + "".join(f"{offset:8}" for offset in [*offsets, 0, 0])
    data = events.astype(f"<f{events.itemsize}", copy=False).tobytes()
    return b"".join([header.encode(), text(first, last), data, b"00000000"])  # no checksum
