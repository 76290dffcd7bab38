"""Names for texts, search, a user's own vocabulary, and unusual rows."""

from functools import cache

import anndata
import numpy as np
import pandas as pd
import pytest

from pcut.errors import InputError
from pcut_tables.explain.describe import Description
from pcut_tables.explain.matches import matches
from pcut_tables.explain.members import listed_rows
from pcut_tables.explain.names.phrases import in_words
from pcut_tables.explain.search import find_rows
from pcut_tables.models.keeping import keep
from pcut_tables.models.model import Model
from pcut_tables.report.anonymous import AnonymousDescription
from pcut_tables.report.html import HtmlReport
from tests.models.jobs import customers, run_job
from tests.support.tables import cell_counts

REQUESTS = ["close my account", "exchange rate is wrong", "card was stolen"]
TOPIC = np.repeat(range(3), [90, 60, 30])


def tickets(seed=0):
    """Each asks for one thing, among words that say nothing of it."""
    random = np.random.default_rng(seed)
    noise = [
        f"{one}{other}"
        for one in ("ba", "de", "ki", "mo", "zu")
        for other in ("lax", "rem", "tiv", "pon")
    ]
    said = (random.choice(noise, 2) for _ in TOPIC)
    return [f"{a}, {REQUESTS[topic]}. {b}" for topic, (a, b) in zip(TOPIC, said, strict=True)]


def about(data, kind=Description, **settings):
    job = run_job(data, **settings)
    return kind(job, job.result.select())


@cache
def of_tickets():
    return about(
        pd.DataFrame({"text": tickets()}), text_columns="text", text_model="words", n_clusters=3
    )


def test_a_cluster_of_texts_is_named_by_a_phrase_that_they_use():
    assert of_tickets().suggested_names == [one.capitalize() for one in REQUESTS]


@pytest.mark.parametrize("as_list", [True, False])
def test_an_embedding_is_described_by_the_text_beside_it(as_list):
    random = np.random.default_rng(0)
    vectors = 3 * random.normal(size=(3, 20))[TOPIC] + random.normal(size=(len(TOPIC), 20))
    frame = (
        pd.DataFrame({"embedding": list(vectors)})
        if as_list
        else pd.DataFrame(vectors).add_prefix("e")
    )
    clusters = about(frame.assign(text=tickets())).clusters()
    assert [one["suggested_name"].lower() for one in clusters] == REQUESTS
    assert {one["role"] for one in clusters[0]["distinguishing_columns"]} == {"word"}
    assert REQUESTS[0] in clusters[0]["typical_rows"][0]["values"]["text"]


def test_a_survey_with_comments_is_still_described_by_its_questions():
    random = np.random.default_rng(0)
    answers = 4 * random.integers(2, size=(3, 20))[TOPIC] + random.integers(
        3, size=(len(TOPIC), 20)
    )
    clusters = about(pd.DataFrame(answers).add_prefix("q").assign(text=tickets())).clusters()
    assert {one["role"] for one in clusters[0]["distinguishing_columns"]} == {"numeric"}


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ("NumDealsPurchases", "deals purchases"),
        ("MntWines", "wines amount"),
        ("totalDayCharge", "total day charge"),
        ("Annual_Income", "annual income"),
        *((same, same) for same in ("pH", "CD45RA", "BMI", "FoxP3", "num")),
    ],
)
def test_columns_become_words(column, words):
    assert in_words(column) == words


def test_a_followed_cluster_keeps_its_suggested_name():
    first = about(customers())
    model = Model.load(
        keep(first.job, first.candidate, {}, suggested=["Young", "Like cust-1"]).file()
    )
    names = about(customers(1), model=model).suggested_names
    assert names[0] == "Young" and b"cust-1" not in model.file() and names[1] != "Like cust-1"


def test_search_finds_texts_by_any_form_of_their_words():
    job = of_tickets().job
    assert sorted(find_rows(job, "Closing accounts", None).rows) == list(range(90))
    assert not len(find_rows(job, "lasagne (", None).rows)


def test_search_finds_cells_and_whole_numbers_and_like_finds_neighbours():
    frame = customers().assign(visits=[3, 13, 30] * 40)
    job = run_job(frame)
    assert sorted(find_rows(job, "MAX", None).rows) == list(np.flatnonzero(frame.plan == "max"))
    assert find_rows(job, "cust-0-7", None).rows[0] == 7
    assert sorted(
        find_rows(
            run_job(frame[["visits", "age"]].round(-1).assign(visits=frame.visits)), "3", None
        ).rows
    ) == list(range(0, 120, 3))
    points = job.result.points()
    nearest = np.argsort(np.linalg.norm(points - points[100], axis=1))[1:11]
    assert find_rows(job, None, 100).rows[:10].tolist() == nearest.tolist()
    for query, row in (("max", 3), (None, 120)):
        with pytest.raises(InputError):
            find_rows(job, query, row)


def test_topics_and_columns_match_their_clusters_or_none():
    found = matches(
        of_tickets(), {"Theft": ["stolen card"], "Exchange rate": [], "Food": ["lasagne"]}
    )
    assert [one["match"] for one in found["clusters"]] == [None, "Exchange rate", "Theft"]
    found = matches(about(customers()), {"Old": ["age", "max"], "Frugal": ["spend-", "nothing"]})
    assert [one["match"] for one in found["clusters"]] == ["Frugal", "Old"]
    assert found["unknown_terms"] == ["nothing"]


def test_genes_match_their_types_and_upkeep_genes_name_none():
    counts, _ = cell_counts((120, 60, 30))
    genes = [f"RPL{at}" if at % 20 < 14 else f"G{at}" for at in range(300)]
    cells = about(anndata.AnnData(counts, var=pd.DataFrame(index=pd.Index(genes, dtype=object))))
    found = matches(
        cells, {"B": ["g35", "G36"], "A": ["G15", "ABSENT"], "Neither": ["G299", "G298"]}
    )
    assert [one["match"] for one in found["clusters"]] == ["A", "B", None]
    assert all(name.startswith("G") and "RPL" not in name for name in cells.suggested_names)


def test_unusual_rows_come_first_with_their_reasons_also_in_the_report():
    frame = customers(sizes=(200, 100)).rename(columns={"spend": "TotalSpend"})
    frame.loc[7, "age"], frame.loc[20, "TotalSpend"] = 140, 200
    shown = about(
        pd.concat([frame, frame[100:130].assign(id=lambda at: at.id + "b")]), AnonymousDescription
    )
    first, second = listed_rows(shown.job, shown.candidate, None, "unusual", None, slice(2), False)[
        "rows"
    ]
    assert (first["row"], second["row"]) == (7, 20)
    assert first["reasons"][0]["summary"].startswith("age is 140, where most")
    assert "most of its cluster has" in second["reasons"][0]["summary"]
    job = {"file_name": "a", "finished_at": "", "refined_from": None, "warnings": []}
    page = HtmlReport(shown, job | {"dataset": {"columns": [], "n_rows": 1}}, None).html().decode()
    assert "Age is 140" in page and "30 rows repeat another" in page and "Total spend is" in page
    for cluster in shown.clusters():
        assert len({str(one) for one in cluster["typical_rows"]}) == 3
