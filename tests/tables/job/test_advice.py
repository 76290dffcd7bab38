import re
from dataclasses import asdict
from pathlib import Path

import numpy as np

from pcut.errors import Notice
from pcut_tables.base.limits import ReadLimits
from pcut_tables.columns.report import LEFT_OUT
from pcut_tables.job.advice import advise
from pcut_tables.job.submission import read_submission
from tests.tables.reading import csv_of

ROOT = Path(__file__).parents[3]
X, Y = np.random.default_rng(0).normal(size=(2, 60)).round(3)


def advice_on(table, **settings):
    submission = read_submission(table.encode(), settings, ReadLimits())
    return {
        notice.code: advise(asdict(notice), submission.dataset, settings)
        for notice in submission.notices
    }


def test_a_notice_needs_only_a_code_and_a_text():
    shown = {
        "code": "c",
        "detail": "It is.",
        "level": "warning",
        "summary": "It is.",
        "remedy": None,
    }
    assert asdict(Notice("c", "It is.")) == shown


def test_leaving_out_much_of_the_table_is_no_remedy():
    gaps = csv_of(x=[""] * 9 + [*X[9:]], y=[*Y[9:]] + [""] * 9, z=X * Y)
    assert advice_on(gaps)["missing_values_filled"]["remedy"] is None


def test_a_few_gaps_are_routine_and_only_a_column_with_many_is_offered_to_be_left_out():
    few = advice_on(csv_of(x=X, y=Y, z=["", *X[1:] * Y[1:]]))["missing_values_filled"]
    assert (few["level"], few["remedy"]) == ("note", None)
    gaps = csv_of(x=["", *X[1:]], y=Y, z=[*X[9:] * Y[9:]] + [""] * 9)
    many = advice_on(gaps)["missing_values_filled"]
    assert (many["level"], many["remedy"]["settings"]) == ("warning", {"exclude": ["z"]})


def test_a_column_that_is_named_like_known_groups_is_pointed_out():
    kinds = np.where(X > 0, "Adelie", "Gentoo")
    for name in ("species", "Cell Type", "customer_segment", "class_name"):
        warning = advice_on(csv_of(x=X, y=Y, **{name: kinds}))["possible_label_column"]
        assert warning["remedy"]["settings"] == {"exclude": [name]}
    assert "possible_label_column" not in advice_on(csv_of(x=X, y=Y, class_size=X * Y))


def test_an_id_is_a_quiet_note_with_nothing_to_press():
    (note,) = advice_on(csv_of(id=[f"c{row}" for row in range(60)], x=X, y=Y)).values()
    assert (note["level"], note["summary"]) == ("note", "Left out as ids: 'id'.")
    assert note["remedy"] is None


def test_a_users_text_in_a_released_notice_is_never_taken_for_advice():
    detail = "Skipped 'Total. Set scale=none' below the data."
    warning = advise({"code": "rows_skipped", "detail": detail}, {"columns": []}, {})
    assert (warning["summary"], warning["remedy"]) == (detail, None)


def test_the_manual_lists_every_code_under_its_level():
    folders = ("core", "tables", "service")
    source = "".join(path.read_text() for one in folders for path in (ROOT / one).rglob("*.py"))
    made = re.findall(r'(?:Notice|\.warn|\.warning|\.(note))\(\s*"(\w+)"', source)
    levels = {(code, level or "warning") for level, code in made}
    levels |= {
        (f"{role}_columns_left_out", "warning" if role == "text" else "note") for role in LEFT_OUT
    }
    section = (ROOT / "docs/api.md").read_text().partition("\n## Warnings")[2].partition("\n## ")[0]
    listed = {
        (code, level)
        for level, cell in re.findall(r"^\| (note|warning) \| (.+?) \|", section, re.MULTILINE)
        for code in re.findall(r"`(\w+)`", cell)
    }
    assert levels - listed == set()
