"""Every remedy, once applied, removes its warning."""

import ast
import io
import traceback
from dataclasses import asdict
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from pcut.errors import Notice
from pcut.run import run_plan
from pcut_tables.base.limits import ReadLimits
from pcut_tables.explain.samples.diagnosis import diagnose
from pcut_tables.job.advice import advise
from pcut_tables.job.submission import read_submission
from pcut_tables.job.table_job import TableJob
from tests.support.instruments import fcs, h5ad, npz, tenx_folder
from tests.support.tables import blobs, cell_counts, cells_in_a_state, purchases, shops
from tests.tables.reading import as_body, csv_of, zipped

pytestmark = pytest.mark.filterwarnings("ignore:The 'future.infer_string' option")
ROOT = Path(__file__).parents[3]
RANDOM = np.random.default_rng(0)
N = 300
X, Y, Z = RANDOM.normal(size=(3, N)).round(3)
COUNTS = cell_counts((45, 15), n_genes=120)[0]
AMOUNTS = np.exp(RANDOM.normal(3, 1.5, (N, 3))).round(2)
SENTENCES = [f"The parcel number {at} came{at % 4 * ' very'} late and was wet." for at in range(N)]
NOUNS = [start + end for start in ("Haus", "Baum", "Zug") for end in ("tür", "dach", "weg", "tag")]
DYES = {"FL1-A": X + 90, "FL2-A": Y + 90}


@pytest.fixture(autouse=True)
def no_model(monkeypatch):
    monkeypatch.setenv("PCUT_TEXT_MODEL", "none")


def table(rows):
    return pd.DataFrame(rows).add_prefix("v").to_csv(index=False)


def beside(**columns):
    return csv_of(x=X, y=Y, **columns)


def workbook():
    with pd.ExcelWriter(file := io.BytesIO()) as writer:
        for name in ("a", "b"):
            pd.DataFrame({"x": X[:20], "y": Y[:20]}).to_excel(writer, sheet_name=name, index=False)
    return file.getvalue()


def two_data_sets():
    return fcs(DYES, NEXTDATA=f"{len(fcs(DYES, NEXTDATA='0' * 8)):08}") + fcs(DYES)


def near_tie():
    """Two groups are moved together until they are on the point of merging."""
    third = np.random.default_rng(1).normal(size=(300, 4)) + 9
    for distance in np.arange(3.6, 2.4, -0.05):
        body = table(np.r_[blobs((400, 400), 4, distance=distance)[0], third])
        if warnings_of("near_tie", as_body(body), {"scale": "none"}, runs=True):
            break
    return body


def case(code, content, choice=None, **settings):
    """`content` may be a function. `choice` is the user's, where the remedy leaves one."""
    return code, content, choice, settings


CASES = [
    case("encoding_guessed", beside(größe=Z).encode("cp1252"), "cp1252"),
    case("delimiter_guessed", "size\n" + "".join(f"{at},{at % 7}\n" for at in range(30)), ";"),
    case("header_guessed", "x,2023,2024\n" + csv_of(x=X, y=Y, z=Z).partition("\n")[2]),
    case("header_guessed", "".join(f"{'ab'[at % 2]},{x}\n" for at, x in enumerate(X))),
    case("header_guessed", "\n".join(SENTENCES)),
    case("rows_skipped", "Exported in May\n\nreview\n" + "\n".join(SENTENCES)),
    case("rows_skipped", "Sales in May\n\n" + beside(z=Z), 2),
    case("sheet_guessed", workbook, "b"),
    case("sheet_guessed", two_data_sets, "2"),
    case("sheet_guessed", zipped(tenx_folder(COUNTS, "raw/") | tenx_folder(COUNTS, "b/")), "2"),
    case("possible_batch_column", zipped(shops()[0])),
    case("split_by_mitochondria", lambda: h5ad(*cells_in_a_state("mitochondria")), n_clusters=2),
    case("split_by_cell_cycle", lambda: h5ad(*cells_in_a_state("cell_cycle")), n_clusters=2),
    case("compensated", fcs(DYES, SPILLOVER="2,FL1-A,FL2-A,1,0.1,0.2,1")),
    case("not_compensated", fcs(DYES, SPILL="2,FL1-A,FL2-A,1,0.1,0.2,1", TRANSFORMATION="custom")),
    case(
        "ambiguous_decimal",
        csv_of("\t", a=[f"{1 + at % 9},{100 + at}" for at in range(N)], b=N * [1]),
    ),
    case("minus_one_label", beside(c=[0, 1, -1] * 100), label_column="c"),
    case("possible_label_column", beside(z=Z, target=X > 0), exclude=["y"]),
    case("possible_row_numbers", csv_of(x0=range(N), x1=X, x2=Y)),
    case("text_columns_left_out", beside(remark=[SENTENCES[at % 200] for at in range(N)])),
    case("missing_values_filled", beside(z=[""] * 30 + [*Z[30:]])),
    case("missing_values_filled", beside(z=[""] * 30 + [*Z[30:]]), columns=["x", "y", "z"]),
    case("non_numeric_value", beside(z=["broken", *Z[1:]])),
    case("mixed_units", beside(z=[f"{'$€'[int(z > 0)]}{z + 9:.2f}" for z in Z])),
    case("categories_pooled", beside(town=[f"town {at}" for at in RANDOM.zipf(1.3, N) % 120])),
    case("possible_missing_code", beside(z=[*10 * [1234567], *Z[10:]])),
    case("possible_missing_code", beside(z=[*10 * [-77.125], *Z[10:]]), missing_values=["n/k"]),
    case("missing_code_filled", beside(z=[*10 * [-999], *Z[10:]])),
    case(
        "columns_not_applicable",
        beside(a=np.where(Z > 0, X[::-1], np.nan), b=np.where(Z > 0, Y[::-1], np.nan)),
    ),
    case(
        "time_used",
        beside(
            z=Z + 5 * (X > 0),
            seen=np.datetime64("2024-03-01T12:00") + (9e4 * (X > 0) + 300 * Y).astype(int),
        ),
    ),
    case("circle_closed", csv_of(heading=(12 * X % 360).round(1), y=9 * Y)),
    case(
        "counts_as_shares",
        table(cell_counts((150, 30), 40)[0].toarray() * RANDOM.integers(1, 9, (180, 1))),
    ),
    case("counts_as_shares", npz(COUNTS)),
    case("counts_normalized", lambda: h5ad(COUNTS)),
    case("counts_normalized", lambda: h5ad(COUNTS, [f"chr1:{at}-{at}500" for at in range(120)])),
    case("tails_compressed", table(AMOUNTS)),
    case("zeros_spread", table(AMOUNTS * (RANDOM.random((N, 3)) < 0.45))),
    case("columns_rescaled", beside(pay=1e4 * Z)),
    case("columns_rescaled", npz(np.c_[RANDOM.random((N, 150)) < 0.05, 50 * X])),
    case("steps_blurred", beside(score=(Y + Z / 2).round())),
    case("columns_discounted", beside(z=Z + 9 * (X > 1), flag=RANDOM.integers(0, 2, N))),
    case("text_not_english", csv_of(text=[f"Das ist nicht {one}" for one in NOUNS]), "words"),
    case("possible_transactions", purchases()[0].to_csv(index=False)),
    case("possible_transposed", pd.DataFrame(X.reshape(30, 10)).add_prefix("sample ").to_csv()),
    case("possible_bipartite", "user,item\n1,2\n2,3\n", input="edges"),
    case("possible_distances", "from,to,distance\na,b,1\nb,c,2\n", input="edges"),
    case("possible_signed", csv_of(a=range(N), b=range(1, N + 1), weight=X), input="edges"),
    case("sampled", beside(), sample_size=100),
    case("no_clear_groups", beside()),
    case("no_clear_groups", table(RANDOM.integers(0, 40, (N, 2))), input="edges"),
    case("near_tie", near_tie, scale="none"),
]


def warnings_of(code, body, settings, runs):
    """With `runs`, also those that come of running the job."""
    submission = read_submission(body, settings, ReadLimits())
    notices = list(submission.notices)
    if runs:
        job = TableJob({**submission.values, **run_plan(submission.plan).values})
        notices += [*job.result.notices, *diagnose(job)]
    shown = [advise(asdict(notice), submission.dataset, settings) for notice in notices]
    return [one for one in shown if one["code"] == code]


@cache
def first_run(number):
    """A case's file, its warning, whether that takes a run, and the source lines that gave it."""
    code, content, _, settings = CASES[number]
    body, lines, made = (
        as_body(content() if callable(content) else content),
        {},
        Notice.__post_init__,
    )

    def traced(notice):
        made(notice)
        stack = traceback.extract_stack(limit=5)
        lines.setdefault(notice.detail, {(Path(at.filename).resolve(), at.lineno) for at in stack})

    with mock.patch.object(Notice, "__post_init__", traced):
        for runs in (False, True):
            if found := warnings_of(code, body, settings, runs):
                return body, found[0], runs, lines[found[0]["detail"]]
    raise AssertionError(f"The case gives no {code}.")


@pytest.mark.parametrize("number", range(len(CASES)), ids=[one[0] for one in CASES])
def test_a_remedy_removes_its_warning(number):
    (code, _, choice, settings), (body, warning, runs, _) = CASES[number], first_run(number)
    assert warning["detail"].startswith(warning["summary"]) and "=" not in warning["summary"]
    changes = warning["remedy"]["settings"]
    assert (None in changes.values()) == (choice is not None)
    for name in changes.keys() & settings.keys():
        assert not isinstance(settings[name], list) or set(settings[name]) < set(changes[name])
    changes = {name: choice if value is None else value for name, value in changes.items()}
    assert not warnings_of(code, body, settings | changes, runs)


def test_every_notice_with_a_remedy_has_a_case():
    met = set().union(*(first_run(number)[3] for number in range(len(CASES))))
    sites = {
        (path.resolve(), call.lineno)
        for folder in ("core", "tables", "service")
        for path in (ROOT / folder).rglob("*.py")
        for call in ast.walk(ast.parse(path.read_text()))
        if isinstance(call, ast.Call)
        and getattr(call.func, "attr", "") in ("note", "warn", "warning")
        and (len(call.args) == 4 or any(one.arg == "remedy" for one in call.keywords))
        and not ast.unparse(call).startswith("log.")
    }
    assert len(sites) > 20
    unmet = sorted(f"{path.name}:{line}" for path, line in sites - met)
    assert unmet == []
