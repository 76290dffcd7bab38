"""Generated tables whose groups show only if their cells are read for what they mean."""

import numpy as np
import pandas as pd

SHARES = [0.55, 0.33, 0.12]


def groups(random, n_rows):
    return random.choice(3, n_rows, p=SHARES)


def measures(random, truth, width, distance=8):
    centres = np.linalg.qr(random.normal(size=(width, 3)))[0].T * distance / np.sqrt(2)
    rows = 30 + centres[truth] + random.normal(size=(len(truth), width))
    return pd.DataFrame(rows.round(3)).add_prefix("m")


def scattered_gaps(random, n_rows):
    table = measures(random, truth := groups(random, n_rows), random.integers(12, 40), 14)
    return table.mask(random.random(table.shape) < random.uniform(0.1, 0.35)), truth


def half_the_questions(random, n_rows):
    truth, width = groups(random, n_rows), 30
    usual = np.array([random.permutation([1.5, 3, 4.5]) for _ in range(width)]).T
    answers = (usual[truth] + random.normal(0, 0.8, (n_rows, width))).round().clip(1, 5)
    return pd.DataFrame(answers).add_prefix("q").mask(random.random(answers.shape) < 0.5), truth


def skipped_block(random, n_rows):
    table = measures(random, truth := groups(random, n_rows), 12, 14)
    table.iloc[random.random(n_rows) < 0.3, :3] = np.nan
    return table, truth


def not_applicable(random, n_rows):
    truth = groups(random, n_rows)
    table = pd.DataFrame(random.normal([40, 5e4, 9e3, 6, 48], [9, 9e3, 2e3, 1, 8], (n_rows, 5)))
    table.columns = ["age", "income", "loan", "rate", "months"]
    table.loc[truth == 0, ["loan", "rate", "months"]] = np.nan
    table.loc[truth == 2, ["loan", "months"]] += [2e4, 70]
    return table.round(1), truth


def lists(random, n_rows):
    truth, table = groups(random, n_rows), {}
    for name, separator in (("sports", ", "), ("media", "|")):
        options = np.array([f"{name} {letter}" for letter in "abcdefghijklmno"])
        ticks = random.random((n_rows, 15)) < np.where(
            np.arange(15) % 3 == truth[:, None], 0.7, 0.06
        )
        table[name] = [separator.join(random.permutation(options[row])) for row in ticks]
    return pd.DataFrame(table), truth


def many_words(random, n_rows):
    truth, size = groups(random, n_rows), n_rows // 30
    homes = np.where(random.random((6, n_rows)) < 0.94, truth, random.integers(0, 3, (6, n_rows)))
    words = np.char.add("w", (homes * size + random.integers(0, size, homes.shape)).astype(str))
    return pd.DataFrame(words.T).add_prefix("word_"), truth


def wide_flags(random, n_rows):
    truth, width = groups(random, n_rows), random.integers(80, 400)
    chances = np.where(np.arange(width) % 3 == truth[:, None], 1, 0.08) * 60 / width
    flags = random.random(chances.shape) < chances * random.lognormal(0, 0.6, (n_rows, 1))
    table = pd.DataFrame(flags.astype(int)).add_prefix("used_")
    return table.assign(age=random.integers(18, 80, n_rows)), truth


def counts_with_a_code(random, n_rows):
    truth = groups(random, n_rows)
    sizes = random.lognormal(5, 0.8, n_rows).astype(int) + 20
    counts = random.multinomial(sizes, random.dirichlet(np.full(40, 0.5), 3)[truth])
    counts[random.random(counts.shape) < 0.002] = -999
    return pd.DataFrame(counts).add_prefix("n"), truth


def numeric_codes(random, n_rows):
    table = measures(random, truth := groups(random, n_rows), 4)
    table["outlet"] = random.choice([101, 102, 205, 206, 410, 412, 730], n_rows)
    return table.assign(product_code=random.choice([7, 8, 40, 41, 90], n_rows)), truth


def beyond_limits(random, n_rows):
    truth = groups(random, n_rows)
    usual = np.array([[0.6, 0.4, 0.7, 9, 8], [25, 9, 0.6, 9, 9], [1, 0.5, 170, 150, 9]])
    values = (usual[truth] * random.lognormal(0, 0.45, (n_rows, 5))).round(2)
    cells = np.select([values < 0.5, values > 200], ["< 0.5", ">200"], values.astype(str))
    return pd.DataFrame(cells).add_prefix("ion_"), truth


def around_midnight(random, n_rows):
    truth = groups(random, n_rows)
    hours = np.rint(np.array([0, 8, 16])[truth] + random.normal(0, 1, n_rows)) % 24
    fares = np.array([28, 12, 14])[truth] + random.normal(0, 2, n_rows)
    return pd.DataFrame({"pickupHour": hours.astype(int), "fare": fares.round(2)}), truth


def clock_times(random, n_rows):
    table, truth = around_midnight(random, n_rows)
    minutes = (60 * table.pop("pickupHour") + random.integers(0, 60, n_rows)) % 1440
    return table.assign(start_time=[f"{at // 60}:{at % 60:02}" for at in minutes]), truth


def ends_at_360(random, n_rows):
    truth = random.random(n_rows) < 0.07
    days = np.where(truth, 360 - random.exponential(6, n_rows), random.gamma(1.3, 30, n_rows))
    days[:2], truth[:2] = (0, 360), (False, True)
    table = {"days_late": days.clip(0, 360), "amount": random.normal(50, 15, n_rows)}
    return pd.DataFrame(table).round(1), truth


def gatherings(random, n_rows):
    truth = groups(random, n_rows)
    days = np.array([0, 20, 45])[truth] + random.normal(0, 0.5, n_rows)
    seen = pd.Timestamp("2023-05-01") + pd.to_timedelta(days, "D")
    places = np.array([[52.5, 13.4], [52.6, 13.3], [52.5, 13.4]])[truth]
    table = pd.DataFrame(places + random.normal(0, 0.005, places.shape), columns=["lat", "lon"])
    return table.assign(seen=seen.strftime("%d.%m.%Y %H:%M")), truth


KINDS = [
    *(scattered_gaps, half_the_questions, skipped_block, not_applicable, lists, many_words),
    *(wide_flags, counts_with_a_code, numeric_codes, beyond_limits, around_midnight, clock_times),
    *(ends_at_360, gatherings),
]
