"""Partial labels for the nodes of a list of edges."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut.errors import InputError
from pcut_tables.base.cells import TEXT, as_text, mask
from pcut_tables.base.wording import name_all, quote


def of_sources(labels: pa.ChunkedArray, starts: np.ndarray, names: pa.Array) -> pa.ChunkedArray:
    """A row's label is that of its source."""
    if pa.types.is_nested(labels.type):
        raise InputError("invalid_labels", "Each label must be text, a number, or null if unknown.")
    text = as_text(labels)
    is_given = mask(text.is_valid()) & (starts >= 0)
    is_unknown = mask(pc.equal(text, "-1"))  # It gives way to any other label.
    places = np.full(len(names), -1)
    for rows in map(np.flatnonzero, (is_given & is_unknown, is_given & ~is_unknown)):
        places[starts[rows]] = rows
    differs = mask(pc.not_equal(text.take(rows), text.take(places[starts[rows]])))
    if differs.any():
        raise InputError(
            "invalid_labels",
            f"Node {quote(names[starts[rows[differs][0]]].as_py())} has different labels. With "
            "input=edges, a row's label is the class of its source.",
        )
    return labels.take(pa.array(places, mask=places < 0))


def by_name(labels: pa.ChunkedArray, labelled: list[str], names: pa.Array) -> pa.ChunkedArray:
    given, nodes = pa.array(labelled, TEXT), names.cast(TEXT)
    if unknown := given.filter(pc.invert(pc.is_in(given, nodes))).to_pylist():
        raise InputError("invalid_labels", f"The labels name {name_all(unknown)}, as no edge does.")
    return labels.take(pc.index_in(nodes, given))
