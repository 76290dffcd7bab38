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


def shops(shift=40):
    """Six files from two runs with their sheet, and each row's group. Offers favour group 1."""
    generator, files, truth = np.random.default_rng(0), {}, []
    for at, size in enumerate([8, 10, 12, 46, 50, 54]):
        truth.append(groups := generator.permutation(np.arange(100) < size).astype(int))
        rows = generator.normal(100, 1, (100, 3)) + 14 * np.outer(groups, [1, 0, 1])
        rows[:, 1] += shift * (at % 2)
        lines = (",".join(map(str, row)) for row in rows.round(3))
        files[f"shop{at}.csv"] = "\n".join(["spend,visits,items", *lines, ""])
    design = (f"shop{at},{'yes' if at > 2 else 'no'},r{at % 2}\n" for at in range(6))
    return files | {"sheet.csv": "file,offer,run\n" + "".join(design)}, np.concatenate(truth)


def cells_in_a_state(state):
    """Counts of one type, of which a third has much of ten telling genes. And the genes."""
    telling = {
        "mitochondria": "MT-ND1 MT-ND2 MT-ND3 MT-ND4 MT-ND5 MT-ND6 MT-CO1 MT-CO2 MT-CO3 MT-CYB",
        "cell_cycle": "Mki67 Top2a Cdk1 Ccnb1 Birc5 Ube2c Nusap1 Tpx2 Cenpf Aurka",
    }[state].split()
    rates = np.ones((150, 200))
    rates[:50, :10] = 12
    counts = np.random.default_rng(0).poisson(rates).astype(np.float32)
    return counts, [*telling, *(f"GENE{at}" for at in range(190))]


def shoppers():
    """As CSV: 150 who are young, 120 who are old, and 12 of the old who spend much and pay cash."""
    random, group = np.random.default_rng(0), np.repeat([0, 1, 2], [150, 120, 12])
    ages, visits, spends = (
        random.normal(np.take(means, group), spread).round(1)
        for means, spread in [([25, 70, 70], 3), ([30, 10, 10], 2), ([50, 50, 90], 3)]
    )
    rows = zip(ages, visits, spends, np.take(["cash", "card", "cash"], group), strict=True)
    return "age,visits,spend,pays\n" + "".join("{},{},{},{}\n".format(*row) for row in rows)
