"""How often groups are invented: python -m benchmarks.one_population

Each table is drawn from one population, whole or with gaps. It lists those that went wrong, as
(rows, with gaps, seed).
"""

import argparse
from collections.abc import Callable
from itertools import product

import numpy as np
import pyarrow as pa

from benchmarks.discovery_sets import Labelled
from pcut.run import run_plan
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission

Random = np.random.Generator
GAP_SHARE = 0.08


def correlated(random: Random, n_rows: int) -> np.ndarray:
    """Gaussian, in 2 to 30 columns that share up to three factors."""
    width, n_factors = int(np.exp(random.uniform(0.7, 3.4))), random.integers(1, 4)
    shared = random.normal(size=(n_rows, n_factors)) @ random.normal(size=(n_factors, width))
    rows = shared + random.uniform(0.4, 1.5) * random.normal(size=(n_rows, width))
    return rows / rows.std(axis=0)


def skewed(random: Random, n_rows: int) -> np.ndarray:
    rows = correlated(random, n_rows)
    return np.exp(rows * random.uniform(0.3, 1.2, rows.shape[1]))


def heavy_tailed(random: Random, n_rows: int) -> np.ndarray:
    freedom = random.uniform(2.5, 5)
    return correlated(random, n_rows) / np.sqrt(random.chisquare(freedom, (n_rows, 1)) / freedom)


def uniform(random: Random, n_rows: int) -> np.ndarray:
    return random.random((n_rows, random.integers(2, 9)))


def ring(random: Random, n_rows: int) -> np.ndarray:
    angles = random.uniform(0, 2 * np.pi, n_rows)
    noise = random.normal(0, random.uniform(0.03, 0.15), (n_rows, 2))
    return np.c_[np.cos(angles), np.sin(angles)] + noise


def likert(random: Random, n_rows: int) -> np.ndarray:
    width = random.integers(5, 21)
    leaning = random.normal(size=(n_rows, 1)) * random.uniform(0, 0.9, width)
    answers = random.uniform(2.5, 3.8, width) + leaning + random.normal(0, 0.9, (n_rows, width))
    return np.clip(np.rint(answers), 1, 5).astype(int)


def counts(random: Random, n_rows: int) -> np.ndarray:
    means = random.lognormal(1, 1, random.integers(3, 25))
    return random.poisson(means * random.gamma(5, 0.2, (n_rows, 1)))


def categories(random: Random, n_rows: int) -> list[np.ndarray]:
    sizes = random.integers(2, 7, random.integers(3, 11))
    words = np.array(["red", "green", "blue", "black", "white", "grey"])
    return [random.choice(words[:size], n_rows, p=random.dirichlet([3] * size)) for size in sizes]


def survey(random: Random, n_rows: int) -> list[np.ndarray]:
    """Age, an income that rises with it, and two unrelated flags."""
    age = np.clip(np.rint(random.normal(44, 13, n_rows)), 18, 90).astype(int)
    income = np.round(np.exp(random.normal(10.2 + age / 100, 0.5)), -2)
    flags = [np.where(random.random(n_rows) < share, "yes", "no") for share in (0.5, 0.3)]
    return [age, income, *flags]


KINDS: dict[str, Callable] = {
    kind.__name__: kind
    for kind in (
        *(correlated, skewed, heavy_tailed, uniform, ring),
        *(likert, counts, categories, survey),
    )
}


def draw(kind: str, n_rows: int, with_gaps: bool, seed: int) -> pa.Table:
    random = np.random.default_rng([seed, n_rows, with_gaps, list(KINDS).index(kind)])
    drawn = KINDS[kind](random, n_rows)
    columns = list(drawn.T) if isinstance(drawn, np.ndarray) else drawn
    gaps = random.random((len(columns), n_rows)) < GAP_SHARE * with_gaps
    return pa.table({f"x{at}": pa.array(one, mask=gaps[at]) for at, one in enumerate(columns)})


def outcome(table: pa.Table, n_clusters: int | None) -> bool:
    """Without K, whether the table is split. With K, whether any cluster is called distinct."""
    body = Labelled(table, np.zeros(len(table), int)).as_file()
    result = run_plan(read_submission(body, {"n_clusters": n_clusters}, ReadLimits()).plan)
    if n_clusters is None:
        return len(result.select().cluster_sizes) > 1
    return any(one.verdict == "distinct" for one in result.evidence(result.select()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, nargs="+", default=[80, 200, 600, 2500])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--kinds", nargs="+", default=list(KINDS), choices=list(KINDS))
    parser.add_argument(
        "--k", type=int, help="give K, and count the tables with a distinct cluster"
    )
    arguments, every = parser.parse_args(), []
    for kind in arguments.kinds:
        draws = list(product(arguments.rows, (False, True), arguments.seeds))
        wrong = [one for one in draws if outcome(draw(kind, *one), arguments.k)]
        print(f"{kind:13} {len(wrong)} of {len(draws)}", *wrong, flush=True)
        every += [one in wrong for one in draws]
    print(f"{'all':13} {sum(every)} of {len(every)}: {np.mean(every):.1%}")


if __name__ == "__main__":
    main()
