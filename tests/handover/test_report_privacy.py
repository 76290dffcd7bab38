"""A report is passed round, so no part of it may point to a person."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from pcut_client import Client
from pcut_tables.report.personal import masked

RANDOM = np.random.default_rng(0)
TRUTH = np.repeat([0, 1, 2], [60, 40, 20])
# Each secret has these letters or digits, however a report might shorten or capitalise it.
SECRET = re.compile(r"(?i)zq|7,?7,?7,?3,?1")
EMAILS = [f"zq_{at}@example.com" for at in range(120)]
POINTS = RANDOM.normal(12 * np.eye(3)[TRUTH])
PLAIN = pd.DataFrame({"spend": 100 + POINTS[:, 0], "visits": 50 + POINTS[:, 1]})
TOPICS = [
    "refund payment invoice charged",
    "password login locked reset",
    "parcel late courier lost",
]
NAMES = np.array(["Ann Zqa", "Bo Zqb", "Cy Zqc"])[TRUTH]
TEXTS = [
    f"{' '.join(RANDOM.permutation(TOPICS[group].split()))} says {name} of zq{group}@example.com "
    f"and Zq{at}"
    for at, (group, name) in enumerate(zip(TRUTH, NAMES, strict=True))
]
JOBS = {
    "ids": (PLAIN.assign(email=EMAILS), {}),
    "numbers as ids": (PLAIN.assign(ref=7773100 + np.arange(120)), {"id_column": "ref"}),
    "addresses that recur": (PLAIN.assign(to=np.array(EMAILS)[TRUTH]), {}),
    "names that recur": (PLAIN.assign(account_manager=NAMES), {}),
    "two names": (PLAIN.assign(sold_by=NAMES.take(TRUTH.clip(0, 1) * 60)), {}),
    "telephones": (PLAIN.assign(mobile=7773100 + 7 * TRUTH + RANDOM.integers(3, size=120)), {}),
    "excluded numbers": (PLAIN.assign(ssn=7773100 + TRUTH), {"exclude": ["ssn"]}),
    "a stray cell": (PLAIN.astype(str).assign(spend=["Ann Zq", *map(str, PLAIN.spend[1:])]), {}),
    "classes": (PLAIN.assign(owner=NAMES), {"label_column": "owner"}),
    "texts": (pd.DataFrame({"name": NAMES, "text": TEXTS}), {"text_columns": ["text"]}),
    "distances": (
        pd.DataFrame(cdist(POINTS, POINTS), *[[f"zq{at}" for at in range(120)]] * 2),
        {"metric": "precomputed"},
    ),
    "a graph": (
        pd.DataFrame(np.array(EMAILS)[np.argwhere(np.triu(cdist(POINTS, POINTS) < 3, 1))]),
        {"input": "edges"},
    ),
}
QUICK = ("ids", "addresses that recur", "a stray cell")


def words_of(report):
    return html.unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]*>", " ", report.decode()))


@pytest.mark.parametrize(
    "kind", [pytest.param(one, marks=[] if one in QUICK else pytest.mark.slow) for one in JOBS]
)
def test_a_report_shows_no_personal_value(service, kind):
    data, settings = JOBS[kind]
    with Client(service.url) as client:
        job = client.cluster(data, **({} if kind == "classes" else {"n_clusters": 3}), **settings)
        words = words_of(job.report())
        assert SECRET.search(str(list(job.rows())))
    assert not SECRET.search(words), words
    assert {"texts": "invoice is in", "distances": "Group 2", "a graph": "Group 2"}.get(
        kind, "Example 1"
    ) in words


def test_the_title_and_adopted_names_are_masked_and_plain_values_stay(service, tmp_path):
    plans = np.array(["Basic", "Family 2024", "10000-20000"])[TRUTH]
    table = PLAIN.assign(
        id=[f"zq{at}" for at in range(120)],
        card=np.array(["Visa", "Cash", "None"])[TRUTH],
        plan_name=plans,
    )
    table.to_csv(path := tmp_path / "for zq@example.com.csv", index=False)
    with Client(service.url) as client:
        job = client.cluster(path, n_clusters=3)
        job.name({0: "Like zq7", 1: "Ask zq@example.com"})
        words = words_of(job.report())
    assert not SECRET.search(words), words
    assert all(f"Plan name is {plan} in 100%" in words for plan in set(plans))
    assert "Card is Visa in 100%" in words


def test_what_is_shaped_like_a_personal_value_is_masked():
    personal = ["a.b+c@mail.example.org", "+44 20 7946 0958", "(555) 010-4477", "020 7946 0958"]
    personal += ["192.0.2.17", "078-05-1120", "4111 1111 1111 1111", "GB82 WEST 1234 5698 7654"]
    personal += ["123e4567-e89b-12d3-a456-426614174000", "https://example.org/u/ann", "5550104477"]
    assert [masked(f"at {one} now") for one in personal] == ["at … now"] * len(personal)
    plain = "2024-01-31, 01/02/2024, 0.123456789012, 1,234,567,890, ENSG00000141510, 10000-20000"
    assert masked(plain) == plain
