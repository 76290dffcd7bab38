import numpy as np
import pandas as pd

from pcut_tables.explain.describe import Description
from tests.models.jobs import customers, run_job


def names_of(job, n_clusters=None):
    return Description(job, job.result.choose(None, None, n_clusters)).suggested_names


def test_names_say_what_is_so_in_the_users_words():
    random, group = np.random.default_rng(0), np.repeat([0, 1, 2], [90, 60, 30])
    columns = {
        "total_spend": random.normal(np.array([100, 900, 900])[group], 30),
        "children": np.array([2, 2, 0])[group],
        "known": group,
    }
    names = names_of(run_job(pd.DataFrame(columns), label_column="known"))
    assert names[0].startswith("Low total spend") and names[2].startswith("No children")
    assert "total spend" in names[1].lower() and "low" not in names[1].lower()


def test_names_differ_at_every_level():
    job = run_job(customers(), n_clusters=2)
    for level in range(1, min(len(job.result.tree()["nodes"]) // 2 + 1, 12) + 1):
        names = names_of(job, level)
        assert len(set(names)) == level and all(0 < len(name) <= 80 for name in names)


def test_texts_are_named_by_what_only_they_say(monkeypatch):
    themes = ["the exchange rate is wrong", "my card never arrived"]
    texts = [f"{theme} since day {day}" for theme in themes for day in range(20)]
    frame = pd.DataFrame({"text": texts, "known": np.repeat([0, 1], 20)})
    monkeypatch.setenv("PCUT_TEXT_MODEL", "none")
    job = run_job(frame, label_column="known", text_columns=["text"])
    assert names_of(job) == ["Exchange rate is wrong", "Card never arrived"]
