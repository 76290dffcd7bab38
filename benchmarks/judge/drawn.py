"""Generated tables for the judge: one population, plain groups, rare ones, many, and shapes.

Real classes overlap and are made of clumps. These tables teach what is certain: that a cloud is one
group however long or skewed, that outliers are none, and that a gap parts two.
"""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import normalize

from benchmarks import one_population
from benchmarks.discovery_sets import Labelled, generated
from benchmarks.judge import series, shapes

Random = np.random.Generator


def between(random: Random, low: float, high: float) -> float:
    """Evenly on a logarithmic scale."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def cloud_maker(random: Random, width: int) -> Callable[[int], np.ndarray]:
    """For a table's clouds, which are of one kind. Their usual deviation is 1."""
    kind = random.choice(
        ["round", "long", "heavy", "skewed", "even"], p=[0.4, 0.25, 0.15, 0.12, 0.08]
    )

    def cloud(n_rows: int) -> np.ndarray:
        rows = random.normal(size=(n_rows, width))
        if kind == "even":
            rows = random.uniform(-1.7, 1.7, rows.shape)
        if kind == "heavy":
            freedom = random.uniform(3, 8)
            rows /= np.sqrt(
                random.chisquare(freedom, (n_rows, random.choice([1, width]))) / freedom
            )
        if kind == "skewed":
            skew = random.uniform(0.2, 0.6)
            rows = (np.exp(skew * rows) - 1.1) / (1.2 * skew)
        if kind == "long" or (kind != "round" and random.random() < 0.4):
            for axis in normalize(random.normal(size=(random.integers(1, 4), width))):
                rows += random.normal(0, between(random, 0.7, 4), (n_rows, 1)) * axis
        return rows

    return cloud


def direction(random: Random, width: int) -> np.ndarray:
    """In all columns, or in a few."""
    some = random.permutation(width) < random.choice([width, random.integers(1, 4)])
    return normalize([random.normal(size=width) * some])[0]


def joined(random: Random, groups: list[np.ndarray]) -> Labelled:
    """Sometimes with outliers, which are of the nearest group, or rounded, or with a flag."""
    rows, truth = np.vstack(groups), np.repeat(range(len(groups)), list(map(len, groups)))
    if random.random() < 0.25 and len(rows) > 100:
        count = min(int(len(rows) * between(random, 0.004, 0.07)) + 1, 150)
        reach = between(random, 0.5, 3) * np.ptp(rows, axis=0).max()
        outliers = rows.mean(axis=0) + random.uniform(-reach, reach, (count, rows.shape[1]))
        if random.random() < 0.3:  # Each is wild in one column only.
            is_wild = random.integers(rows.shape[1], size=(count, 1)) == range(rows.shape[1])
            outliers = np.where(is_wild, outliers, random.choice(rows, count))
        truth = np.append(truth, KNeighborsClassifier(1).fit(rows, truth).predict(outliers))
        rows = np.vstack([rows, outliers])
    if random.random() < 0.12:
        rows = np.round(rows * between(random, 0.7, 10))
    if random.random() < 0.08:  # Equal rows: a group if they lie apart, and else a frequent value.
        at, count = random.integers(len(rows)), int(between(random, 10, 15 + len(rows) / 4))
        is_apart = len(groups) > 1 and random.random() < 0.6
        row = rows[at] + is_apart * 1.2 * np.linalg.norm(np.ptp(rows, axis=0)) * direction(
            random, rows.shape[1]
        )
        rows = np.vstack([rows, np.tile(row, (count, 1))])
        truth = np.append(truth, [len(groups) if is_apart else truth[at]] * count)
    table = generated(rows, truth).table
    for at in range(random.integers(1, 4) * (random.random() < 0.15)):
        shares = random.dirichlet([0.7] * random.integers(2, 7))
        words = random.choice(len(shares), len(rows), p=shares)
        if random.random() < 0.4:  # It mostly goes with the group.
            words = np.where(random.random(len(rows)) < between(random, 0.02, 0.4), words, truth)
        table = table.append_column(f"kind{at}", pa.array([f"word {word}" for word in words]))
    return Labelled(table, truth)


def width_of(random: Random, most: int = 100) -> int:
    return 1 if random.random() < 0.03 else int(between(random, 2, most))


def population(random: Random, n_rows: int = 0) -> Labelled:
    is_large, n_rows = n_rows > 0, n_rows or int(between(random, 30, 3000))
    if random.random() < 0.55:
        kind, seed = random.choice(list(one_population.KINDS)), random.integers(1000, 2**31)
        table = one_population.draw(kind, n_rows, not is_large and random.random() < 0.3, seed)
        return Labelled(table, np.zeros(n_rows, int))
    rows = cloud_maker(random, width_of(random, 30 if is_large else 300))(n_rows)
    if random.random() < 0.2:
        rows[:, 0] *= between(random, 2, 10)
    if random.random() < 0.15:  # A bent cloud.
        rows[:, -1] += random.uniform(0.2, 0.6) * rows[:, 0] ** 2 / rows[:, 0].std()
    return joined(random, [rows])


def plain_groups(random: Random) -> Labelled:
    width, count = width_of(random), int(between(random, 2, 13))
    shares = random.dirichlet([random.choice([0.5, 2, 20])] * count)
    sizes = np.maximum(shares * between(random, 25, 3000), random.integers(8, 25)).astype(int)
    apart = between(random, 3.7, 14) if random.random() < 0.85 else between(random, 14, 200)
    centers = random.normal(size=(count, width))
    centers[:, random.choice([width, width, random.integers(1, 4)]) :] = 0
    gaps = np.linalg.norm(centers[:, None] - centers, axis=2)[np.triu_indices(count, 1)]
    centers *= apart / gaps.min()
    cloud, unevenness = cloud_maker(random, width), random.choice([0, 0.3, 1])
    groups = [
        center + cloud(size) * np.exp(-unevenness * random.random())
        for center, size in zip(centers, sizes, strict=True)
    ]
    if random.random() < 0.15:  # A handful of rows is a group only if it is tight and very far.
        far = np.ptp(np.vstack(groups), axis=0).max() + 10 * width**0.5
        for size in random.integers(4, 9, random.integers(1, 4)):
            groups.append(cloud(size) + far * between(random, 0.7, 2) * direction(random, width))
    return joined(random, groups)


def rare_groups(random: Random, n_rows: int = 0) -> Labelled:
    width, most = int(between(random, 2.5, 70 if not n_rows else 30)), 300 if n_rows else 130
    least, n_rows = 20 if n_rows else 10, n_rows or int(between(random, 500, 4000))
    cloud, shares = cloud_maker(random, width), random.dirichlet([3] * random.integers(1, 4))
    hosts = [at * between(random, 6, 14) * direction(random, width) for at in range(len(shares))]
    groups = [host + cloud(int(n_rows * share)) for host, share in zip(hosts, shares, strict=True)]
    for _ in range(random.choice([1, 1, 2, 4])):
        size, host = int(between(random, least, most)), groups[random.integers(len(hosts))]
        spread = random.choice(
            [between(random, 0.6, 1.2), between(random, 0.02, 0.5), between(random, 1.5, 3)],
            p=[0.65, 0.2, 0.15],
        )
        line, apart = direction(random, width), between(random, 1, 2.2) * (3.5 + 15 / size)
        apart *= (host @ line).std() * (0.65 + 0.35 * spread) * (1 + width / 200)
        groups.append(host.mean(axis=0) + apart * line + spread * random.normal(size=(size, width)))
    return joined(random, groups)


def many_groups(random: Random) -> Labelled:
    count, width = int(between(random, 15, 350)), int(between(random, 5, 200))
    sizes = random.integers(1, 3, count) * int(between(random, 3, max(4, 1500 / count)))
    if random.random() < 0.4:
        sizes += (between(random, 50, 600) / np.arange(1, count + 1)).astype(int)
    centers = random.normal(size=(count, width)) * between(random, 1, 5) * max(1, 25 / width)
    groups = [
        random.normal(center, size=(size, width))
        for center, size in zip(centers, sizes, strict=True)
    ]
    return joined(random, groups)


def coarse(random: Random) -> Labelled:
    """Many rows in one or two columns, often so rounded that few are distinct."""
    count, width = random.choice([1, 2, 2, 3, 4]), random.choice([1, 1, 2])
    n_rows, cloud = between(random, 200, 30_000 if width == 1 else 3000), cloud_maker(random, width)
    sizes = np.maximum(n_rows * random.dirichlet([0.7] * count), 10).astype(int)
    clouds = [cloud(size) for size in sizes]
    places = np.cumsum([between(random, 4.5, 14) * rows[:, 0].std() for rows in clouds])
    rows = np.vstack(
        [rows + place * np.eye(width)[0] for rows, place in zip(clouds, places, strict=True)]
    )
    return generated(rows.round(random.choice([0, 1, 6])), np.repeat(range(count), sizes))


def nested(random: Random) -> Labelled:
    """Far groups, whose rows combine the same few details, as the texts of a form do."""
    count, width = random.integers(2, 8), int(between(random, 8, 400))
    truth = random.choice(count, int(between(random, 150, 1500)), p=random.dirichlet([4] * count))
    rows = random.normal(0, between(random, 0.02, 0.4), (len(truth), width))
    for n_values in random.integers(2, 13, random.integers(2, 5)):
        effects = random.normal(size=(n_values, width))
        effects = effects + random.uniform(0, 0.6) * random.normal(size=(count, n_values, width))
        rows += between(random, 0.4, 1) * effects[truth, random.integers(n_values, size=len(truth))]
    rows += between(random, 1, 3.5) * rows.std() * random.normal(size=(count, width))[truth]
    return generated(rows, np.unique(truth, return_inverse=True)[1])


def far_rows(random: Random) -> Labelled:
    """One cloud or two, and far from them a row that is repeated, or a handful of lone ones."""
    width, count = int(between(random, 2, 30)), random.integers(1, 3)
    cloud = cloud_maker(random, width)
    sizes = [int(between(random, 100, 1500)) for _ in range(count)]
    rows = np.vstack([cloud(n) + 14 * at * direction(random, width) for at, n in enumerate(sizes)])
    truth, reach = np.repeat(range(count), sizes), np.linalg.norm(np.ptp(rows, axis=0))
    if random.random() < 0.5:
        far = np.tile(
            between(random, 1, 5) * reach * direction(random, width), (random.integers(12, 100), 1)
        )
        return generated(np.vstack([rows, far]), np.append(truth, [count] * len(far)))
    far = random.normal(
        0, between(random, 1, 10) * reach / width**0.5, (random.integers(3, 12), width)
    )
    nearest = KNeighborsClassifier(1).fit(rows, truth).predict(far)
    return generated(np.vstack([rows, far]), np.append(truth, nearest))


def beside(random: Random) -> Labelled:
    """A small round group, only just far enough from a round host."""
    width, size = int(between(random, 5, 70)), int(between(random, 15, 150))
    sizes = [int(between(random, 800, 2500)) for _ in range(random.integers(1, 3))]
    apart = between(random, 1, 1.4) * (3.7 + 20 / size) * (1 + width / 200)
    centers = [*[0, 10 * direction(random, width)][: len(sizes)], apart * direction(random, width)]
    truth = np.repeat(range(len(centers)), [*sizes, size])
    rows = [
        center + random.normal(size=(n, width))
        for center, n in zip(centers, [*sizes, size], strict=True)
    ]
    return generated(np.vstack(rows), truth)


def lopsided(random: Random) -> Labelled:
    """Clouds that are dense at one edge and thin out slowly, as amounts do, and stand apart."""
    width, count = int(between(random, 2, 7)), random.choice([1, 2, 2, 2, 3])
    shapes_of_gamma = random.choice([1, 1.5, 2.5, 5, 100], width)
    shapes_of_gamma[0] = between(random, 0.9, 3)
    sizes = np.maximum(between(random, 200, 2000) * random.dirichlet([0.6] * count), 20).astype(int)
    groups, start = [], 0.0
    for size in sizes:
        rows = random.gamma(shapes_of_gamma, shapes_of_gamma**-0.5, (size, width))
        rows[:, 0] *= random.choice([1, 1, -1]) * between(random, 0.25, 1.5)
        rows[:, 0] += start - rows[:, 0].min()
        start = rows[:, 0].max() + between(random, 2, 8)
        groups.append(rows)
    return generated(np.vstack(groups), np.repeat(range(count), sizes))


def shape(random: Random) -> Labelled:
    labelled = shapes.shape(random.integers(1000, 2**31))
    rows, truth = labelled.prepared(), labelled.truth
    kept = (
        random.random(len(rows))
        < random.uniform(random.choice([0.3, 1]), 1, truth.max() + 1)[truth]
    )
    if random.random() < 0.15:
        rows = np.c_[rows, random.normal(0, 0.01 * rows.std(), (len(rows), random.integers(1, 6)))]
    rows = rows @ np.linalg.qr(random.normal(size=(rows.shape[1],) * 2))[0]
    return generated(rows[kept], truth[kept])


def like(random: Random, points: np.ndarray) -> Labelled:
    """One population with a real set's covariance, so that looking real is no sign of groups."""
    points = random.permutation(points)[: int(between(random, 150, 2000))]
    _, lengths, axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    rows = random.normal(size=(len(points), len(lengths)))
    if random.random() < 0.3:
        rows /= np.sqrt(random.chisquare(6, (len(rows), 1)) / 6)
    return generated(rows * lengths @ axes, np.zeros(len(rows), int))


# How many of each kind. The large ones are clustered by a sample, to which remote rows are added.
KINDS: dict[str, tuple[int, Callable[[Random], Labelled]]] = {
    "population": (550, population),
    "plain": (640, plain_groups),
    "rare": (400, rare_groups),
    "coarse": (200, coarse),
    "many": (120, many_groups),
    "shape": (330, shape),
    "large_population": (50, lambda random: population(random, int(between(random, 2e4, 1e5)))),
    "large_rare": (70, lambda random: rare_groups(random, int(between(random, 2e4, 1e5)))),
    "nested": (120, nested),
    "far_rows": (120, far_rows),
    "beside": (120, beside),
    "lopsided": (260, lopsided),
    "series": (200, series.series),
}
# These turn on a group as a whole, which the pairs' network does not see.
FOR_GROUPS = ("drawn/nested", "drawn/far_rows", "drawn/beside", "drawn/lopsided")
