"""Small tables whose right answer is known."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from scipy import sparse


def blobs(sizes=(60, 20), n_features=2, seed=0, distance=12):
    """Shuffled rows around distant centres, and each row's blob."""
    generator = np.random.default_rng(seed)
    truth = generator.permutation(np.repeat(np.arange(len(sizes)), sizes))
    rows = generator.normal(size=(len(truth), n_features))
    return rows + truth[:, None] * distance / np.sqrt(n_features), truth


def cell_counts(sizes=(150, 30), n_genes=300, seed=0):
    """Sparse counts of cells that differ in depth, and each one's type. Type t has much of the 20
    genes from 20 t on."""
    generator = np.random.default_rng(seed)
    truth = generator.permutation(np.repeat(np.arange(len(sizes)), sizes))
    rates = 0.2 + 4 * (np.arange(n_genes) // 20 == truth[:, None])
    depths = generator.uniform(1, 3, (len(truth), 1))
    return sparse.csr_array(generator.poisson(rates * depths).astype(np.float32)), truth


def topics(sizes=(60, 20), seed=0):
    """Texts about fruit, trains and so on, and each one's topic."""
    words = [
        "apple pear plum cherry peach grape melon lemon mango berry",
        "train ticket station platform railway delay carriage timetable conductor track",
    ]
    generator = np.random.default_rng(seed)
    truth = generator.permutation(np.repeat(np.arange(len(sizes)), sizes))
    drawn = (generator.choice(words[topic].split(), 6, replace=False) for topic in truth)
    return [f"The {' and '.join(some)}" for some in drawn], truth


def planted_edges(sizes=(120, 40, 10), seed=0):
    """The edges between communities of nodes, each once, and each node's community."""
    generator, truth = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    chances = np.where(truth == truth[:, None], np.minimum(14 / np.array(sizes), 0.9)[truth], 0.004)
    return np.argwhere(np.triu(generator.random(chances.shape) < chances, 1)), truth


def as_csv(rows):
    header = ",".join(f"x{column}" for column in range(rows.shape[1]))
    return "\n".join([header, *(",".join(map(repr, row)) for row in rows.tolist()), ""]).encode()


def as_parquet(rows):
    file = io.BytesIO()
    pq.write_table(pa.table({f"x{at}": column for at, column in enumerate(rows.T)}), file)
    return file.getvalue()


def sweep_of(n_lambdas):
    """A table and settings that take the longer, the more λ there are: 1 gives a moment's work."""
    rows, _ = blobs((1200, 300), n_features=8, distance=4)
    lambdas = ",".join(f"{value:.4f}" for value in np.linspace(1, 0.2, n_lambdas))
    return as_parquet(rows), {"n_clusters": 2, "preset": "paper", "lambdas": lambdas}


def purchases(sizes=(40, 20), each=15):
    """A row for each purchase, and each customer's kind. The kinds favour other departments."""
    random, truth = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    who = np.tile(np.arange(len(truth)), each)
    table = {
        "customer_id": [f"C{at}" for at in who],
        "date": np.datetime64("2024-01-01") + random.integers(0, 300, len(who)),
        "department": [f"shelf {at}" for at in 3 * truth[who] + random.integers(0, 4, len(who))],
        "amount": random.lognormal(3, 0.5, len(who)).round(2),
    }
    return pd.DataFrame(table), truth
