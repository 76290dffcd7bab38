"""Malformed models, made by changing one part of a real one."""

import copy

import numpy as np

from pcut_tables.models.file import write_file


def _with_cell(value, at):
    def change(array):
        changed = array.astype(np.result_type(array, np.min_scalar_type(value)))
        changed.flat[at] = value
        return changed

    return change


ARRAY_CHANGES = {
    "dropped": lambda array: None,
    "shorter": lambda array: array[:-1],
    "longer": lambda array: np.concatenate([array, array]),
    "narrower": lambda array: array[..., :-1],
    "empty": lambda array: array[:0],
    "one": lambda array: array[:1],
    "deeper": lambda array: array[..., None],
    "scalar": lambda array: np.asarray(array.flat[0]),
    "turned": lambda array: array.T,
    "zeros": np.zeros_like,
    "document": lambda array: {},
    **{
        kind: lambda array, kind=kind: array.astype(kind)
        for kind in ["U", "S", "?", "f2", "f8", "g", "i1", "u8"]
    },
    **{
        f"{value} at {at}": _with_cell(value, at)
        for value in (np.nan, np.inf, 1e300, -1, 0, 10**6, 10**12)
        for at in (0, -1)
    },
}
DROPPED = object()
FIELDS = [DROPPED, None, True, -1, 0, 1.5, 10**9, 10**30, np.nan, "", "x", "\ud800"]
FIELDS += [[], [None], [[]], ["x"], [0, 0], {}, {"x": None}]


def _places(node, path=()):
    """Every field of a document, and the first and last item of each list."""
    yield path
    if isinstance(node, dict | list | tuple) and node:
        for key in node if isinstance(node, dict) else sorted({0, len(node) - 1}):
            yield from _places(node[key], (*path, key))


def damaged_files(values, count, seed=0):
    """What was done to each, and its file. Half have an array changed, and half a document."""
    random = np.random.default_rng(seed)
    arrays = sorted(name for name in values if isinstance(values[name], np.ndarray))
    documents = {name: values[name] for name in values if name not in arrays}
    places = list(_places(documents))[1:]
    while count:
        if count % 2:
            name, how = random.choice(arrays), random.choice(list(ARRAY_CHANGES))
            try:
                with np.errstate(all="ignore"):
                    changed = values | {name: ARRAY_CHANGES[how](values[name])}
            except (ValueError, IndexError, TypeError):  # This array cannot be changed so.
                continue
            what, changed = f"{name}: {how}", {a: b for a, b in changed.items() if b is not None}
        else:
            path, field = (one[random.integers(len(one))] for one in (places, FIELDS))
            node = changed = values | copy.deepcopy(documents)
            for key in path[:-1]:
                node = node[key]
            if field is DROPPED:
                del node[path[-1]]
            else:
                node[path[-1]] = field
            what = f"{path}: {'dropped' if field is DROPPED else ascii(field)}"
        count -= 1
        yield what, write_file(changed)
