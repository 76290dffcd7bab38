"""Generated files of every kind that PCut reads, in any size, for `benchmarks.growth`."""

import io
import itertools
import zipfile

import flowio
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import cdist


def _random() -> np.random.Generator:
    return np.random.default_rng(0)


def csv(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False).encode()


def numbers(n_rows: int, n_columns: int = 10, n_groups: int = 4) -> pd.DataFrame:
    """Gaussians that touch. As in every table here, row i is of group i modulo their number."""
    random = _random()
    centers = 2 * random.normal(size=(n_groups, n_columns))
    rows = centers[np.arange(n_rows) % n_groups] + random.normal(size=(n_rows, n_columns))
    return pd.DataFrame(rows.round(3)).add_prefix("x")


def gaps(n_rows: int, n_columns: int = 10) -> pd.DataFrame:
    return numbers(n_rows, n_columns).mask(_random().random((n_rows, n_columns)) < 0.1)


def duplicates(n_rows: int) -> pd.DataFrame:
    """Each row comes about 50 times."""
    return numbers(n_rows // 50).sample(n_rows, replace=True, random_state=0)


def events(n_events: int, first: int = 0) -> bytes:
    """An FCS file of raw intensities."""
    values = 150 * np.sinh(numbers(first + n_events).to_numpy()[first:] / 2 + 2)
    channels, markers = ([f"{kind}{at + 1}" for at in range(10)] for kind in ("FL", "CD"))
    flowio.create_fcs(file := io.BytesIO(), values.ravel().tolist(), channels, markers)
    return file.getvalue()


def samples(n_files: int) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for at in range(n_files):
            archive.writestr(f"donor{at}.fcs", events(25, first=25 * at))
    return file.getvalue()


def _codes(n_rows: int, n_columns: int, n_levels: int, n_groups: int = 4) -> np.ndarray:
    """Each group draws most of its values from a part of the levels that is its own."""
    random, shape = _random(), (n_rows, n_columns)
    own = random.integers(n_levels // n_groups, size=shape) * n_groups
    own += np.arange(n_rows)[:, None] % n_groups
    return np.where(random.random(shape) < 0.8, own, random.integers(n_levels, size=shape))


def _words(count: int) -> np.ndarray:
    syllables = [first + second for first in "bdfgklmnprt" for second in "aeiou"]
    return np.array(
        list(map("".join, itertools.islice(itertools.permutations(syllables, 3), count)))
    )


def categories(n_rows: int, n_columns: int = 8, n_levels: int = 8) -> pd.DataFrame:
    return pd.DataFrame(_words(n_levels)[_codes(n_rows, n_columns, n_levels)]).add_prefix("kind")


def mixed(n_rows: int, n_columns: int = 10) -> pd.DataFrame:
    return gaps(n_rows, n_columns // 2).join(categories(n_rows, n_columns // 2))


def labelled(n_rows: int, n_classes: int) -> pd.DataFrame:
    """One row of each class has its label."""
    known = [f"class {row}" if row < n_classes else "" for row in range(n_rows)]
    return numbers(n_rows, n_groups=n_classes).assign(known=known)


def batches(n_rows: int, n_batches: int) -> pd.DataFrame:
    batch = np.arange(n_rows) * n_batches // n_rows
    shifts = _random().normal(size=(n_batches, 10))[batch].round(3)
    return (numbers(n_rows) + shifts).round(3).assign(run=_words(n_batches)[batch])


def purchases(n_rows: int, n_customers: int, n_columns: int = 4) -> pd.DataFrame:
    return mixed(n_rows, n_columns).assign(customer=np.arange(n_rows) % n_customers)


def texts(n_rows: int, n_words: int = 20) -> pd.DataFrame:
    n_levels = 4 * round((n_rows * n_words) ** 0.6)  # A vocabulary grows with its corpus.
    words = _words(n_levels)[_codes(n_rows, n_words, n_levels)]
    return pd.DataFrame({"text": [f"the {' '.join(row)} is in it" for row in words]})


def counts(n_rows: int, n_columns: int = 1000) -> bytes:
    """A sparse matrix with about 3% of its cells filled."""
    columns = _codes(n_rows, n_columns // 30, n_columns)
    rows = np.indices(columns.shape)[0]
    entries = _random().geometric(0.5, columns.size), (rows.ravel(), columns.ravel())
    sparse.save_npz(file := io.BytesIO(), sparse.csr_array(entries), compressed=False)
    return file.getvalue()


def distances(n_cells: int) -> bytes:
    rows = numbers(round(n_cells**0.5)).to_numpy()
    np.save(file := io.BytesIO(), cdist(rows, rows, "cityblock"))
    return file.getvalue()


def edges(shape: str, n_nodes: int) -> pd.DataFrame:
    random, nodes = _random(), np.arange(n_nodes)
    corners, side, several = nodes[1:-2:3], round(n_nodes**0.5), np.repeat(nodes, 4)
    anywhere = random.integers(n_nodes, size=len(several))
    is_inner = random.random(len(several)) < 0.8
    pairs = {
        "four groups": [(several, np.where(is_inner, anywhere // 4 * 4 + several % 4, anywhere))],
        "groups of 8": [(several, np.where(is_inner, several // 8 * 8 + anywhere % 8, anywhere))],
        "random": [(several, anywhere)],
        "hub and triangles": [
            (0 * corners, corners),
            *[(corners + a, corners + b) for a, b in itertools.combinations(range(3), 2)],
        ],
        "star": [(0 * nodes[1:], nodes[1:])],
        "five hubs": [(several[20:], anywhere[20:] % 5)],
        "power law": [(several, (several * random.random(len(several)) ** 3).astype(int))],
        "path": [(nodes[:-1], nodes[1:])],
        "tree": [(nodes[1:] // 2, nodes[1:])],
        "grid": [(nodes[:-1], nodes[1:]), (nodes[:-side], nodes[side:])],
        "pairs": [(nodes[:-1:2], nodes[1::2])],
    }[shape]
    sources, targets = np.concatenate(pairs, axis=1)
    return pd.DataFrame({"source": sources, "target": targets})


def labelled_edges(n_nodes: int, n_classes: int) -> pd.DataFrame:
    """Groups of 8, in which the first node of a class's first group has its label."""
    table = edges("groups of 8", n_nodes)
    size = n_nodes // n_classes
    return table.assign(
        known=[f"class {at // size}" if at % size == 0 else "" for at in table.source]
    )
