"""Texts. The quick tests go without the sentence model."""

import json

import numpy as np
import pandas as pd
import pytest

from pcut.errors import InputError
from pcut.inputs.boilerplate import find_boilerplate, without_boilerplate
from pcut.inputs.passages import passages_of, without_markup
from pcut.inputs.text_models import DEFAULT_MODEL, REVISIONS, load_model
from pcut_tables.base.limits import ReadLimits
from pcut_tables.job.submission import read_submission
from tests.support.tables import topics
from tests.tables.reading import (
    csv_of,
    describe_clusters,
    finished,
    labels_of,
    notices,
    predicted,
    read,
    refusal,
)

TEXTS, TRUTH = topics()
SIZES = np.random.default_rng(0).normal(size=len(TRUTH)).round(3)


@pytest.fixture(autouse=True)
def no_model(monkeypatch):
    monkeypatch.setenv("PCUT_TEXT_MODEL", "none")


def used(content, **settings):
    return [feature.name for feature in read(content, **settings).encoding.features]


def test_texts_serve_if_nothing_else_does():
    ids = [f"T-{at}" for at in range(len(TEXTS))]
    assert used(csv_of(id=ids, review=TEXTS, label=TRUTH, source=["web"] * len(ids))) == ["review"]
    assert used(csv_of(n=range(len(ids)), review=TEXTS)) == ["review"]
    table = csv_of(review=TEXTS, size=SIZES)
    assert used(table) == ["size"]
    assert used(table, text_columns="review") == used(table, columns="review") == ["review"]
    assert "not 'size'" in notices(read(table, text_columns="review"))["only_texts_used"]
    assert used(table, text_columns="review", columns="size") == ["size", "review"]
    assert refusal({"a": SIZES.tolist()}, text_columns="a").code == "unusable_column"


LINES = [
    "My card is late, and I need it",
    '"Declined" is all that it says',
    "Why was I charged twice?",
    "Fees; too many, too high",
    "How do I close my account",
    "Top up failed again",
]


def test_a_file_of_texts_alone_is_one_column():
    assert read("\n".join(LINES)).texts == LINES
    assert read("\r\n".join(["Customer feedback", *LINES, ""])).texts == LINES
    assert read("\n".join(["Export of May", "", "text", *LINES])).texts == LINES
    quoted = [*LINES, "Two\nlines"]
    assert read(pd.DataFrame({"text": quoted}).to_csv(index=False)).texts == quoted
    unquoted = "topic,text\n" + "".join(f"cards,{line}\n" for line in LINES[2:] * 2)
    assert refusal(unquoted).code == "ragged_rows"


def test_without_a_model_words_serve_and_the_job_says_so():
    values, result = finished(csv_of(text=TEXTS), n_clusters=2)
    assert result.labels(result.select()).tolist() == TRUTH.tolist()
    assert "PCUT_TEXT_MODEL is none" in notices(result)["text_by_words"]
    small = describe_clusters(values, result.select())[1]
    word = small["distinguishing_columns"][0]
    share = np.mean([word["name"] in text.split() for text in np.array(TEXTS)[TRUTH == 1]])
    assert word["summary"] == f"{word['name']} is in {share:.0%} of texts, against 0% elsewhere"
    typical = small["typical_rows"][0]
    assert typical["values"] == {"text": TEXTS[typical["row"]]} and TRUTH[typical["row"]] == 1
    assert predicted(values, result, csv_of(text=["A late train", "One ripe plum"])) == [1, 0]
    assert predicted(values, result, "A late train, again") == [1]


def test_other_columns_can_count_beside_the_texts():
    far = np.arange(len(TRUTH)) % 2
    table = csv_of(text=TEXTS, size=SIZES + 30 * far)
    values, result = finished(table, text_columns="text", columns="size", n_clusters=4)
    labels = result.labels(result.select()).tolist()
    assert len(set(zip(labels, TRUTH, far, strict=True))) == 4
    assert predicted(values, result, table) == labels


def test_copies_are_no_evidence_but_count_in_the_sizes():
    copied = [*TEXTS, *TEXTS[:10] * 12]
    result = finished(csv_of(text=copied), n_clusters=2)[1]
    assert result.select().cluster_sizes == np.bincount([*TRUTH, *[*TRUTH[:10]] * 12]).tolist()
    assert result.ranks()[: len(TEXTS)].tolist() == pytest.approx(
        finished(csv_of(text=TEXTS), n_clusters=2)[1].ranks().tolist()
    )


@pytest.mark.parametrize(
    ("text", "bare"),
    [
        (
            "<style>p {a: b}</style><p class='x'>Fish &amp; <b>chips</b></p><!-- c -->",
            "Fish & chips",
        ),
        ("RT @ann: see **this** https://example.org/a?b via @bob", "see this"),
        ("# Title\n[the manual](https://example.org) [b]now[/b]", "Title\nthe manual now"),
        ("Mail a@b.org if 1 < x and y > 2,  R&D", "Mail a@b.org if 1 < x and y > 2,  R&D"),
        ("https://example.org/only", "https://example.org/only"),
    ],
)
def test_markup_is_left_out(text, bare):
    assert without_markup(text) == bare


def test_what_surrounds_the_texts_does_not_decide():
    wraps = [
        "<div style='font-family: Arial; color: navy'>{}</div>",
        "Dear support team of the northern office. {}. Ticket {} was opened by our web form.",
        "{}\nThis message is confidential and meant for its addressee alone",
    ]
    table = {"text": [wraps[at % 3].format(text, at) for at, text in enumerate(TEXTS)]}
    submission = read_submission(json.dumps(table).encode(), {}, ReadLimits())
    assert {"markup_left_out", "boilerplate_left_out"} <= notices(submission).keys()
    values, result = finished(table, n_clusters=2)
    assert result.labels(result.select()).tolist() == TRUTH.tolist()
    assert predicted(values, result, {"text": [wraps[1].format("A late train", 7)]}) == [1]


SUBJECTS = ["The invoice is wrong.", "My screen stays black.", "Nobody came to fit the meter."]
NAMES = ["Ada Obi", "Ben", "Cleo van Dam", "Dina", "Émile Roy", "Fay", "Gus", "Hana Ito", "Ivo"]
TOWNS = ["Leeds", "York", "New Malden", "Bath", "Hull", "Ely", "Derby"]


def cleaned(texts):
    return without_boilerplate(texts, find_boilerplate(set(texts)))


@pytest.mark.parametrize(
    "form",
    [
        "{subject} Passed on by {name} in {town}.",
        "{name} called from {town}. {subject}",
        "Case {code}\n{subject}\n{name}\nu{code}@{town}.example",
    ],
)
@pytest.mark.parametrize(
    "wraps",
    [
        ["{}"],
        ["Dear all,\n{}\nKind regards\nThe night desk", "{}\nSent from my phone", "{}\n-- \nAcme"],
    ],
)
def test_a_form_keeps_its_subject_and_loses_its_signature(form, wraps):
    draw = np.random.default_rng(0).choice
    texts = [
        form.format(
            subject=draw(SUBJECTS, p=[0.85, 0.1, 0.05]),
            name=draw(NAMES),
            town=draw(TOWNS),
            code=f"{draw(2**30):x}7",
        )
        for _ in range(300)
    ]
    assert cleaned([draw(wraps).format(text) for text in texts]) == texts


@pytest.mark.parametrize("case", [str, str.upper, str.title])
def test_any_footer_goes_from_texts_with_words_of_their_own(case):
    footers = ["Acme, makers of fine anvils.", "Bitte denken Sie an die Umwelt."]
    own = [f"{case(text)}." for text in TEXTS]
    forms = [f"{SUBJECTS[at % 3]} Passed on by {name}." for at, name in enumerate(NAMES * 3)]
    forms = [f"{form} Case {at}." for at, form in enumerate(forms)]
    texts = [f"{text} {footers[at % 2]}" for at, text in enumerate(own)]
    assert cleaned(texts + forms) == own + forms


def test_a_long_text_is_read_to_its_end():
    text = " ".join(f"word{at}" for at in range(500))
    assert "".join(passages_of(text)) == text and len(passages_of(text)) == 4
    assert len(read_of_book := passages_of(100 * text + " end")) == 8
    assert read_of_book[-1].endswith(" end") and passages_of("") == [""]


def test_the_order_of_the_rows_does_not_matter():
    assert labels_of(csv_of(text=TEXTS[::-1]), n_clusters=5)[::-1] == labels_of(
        csv_of(text=TEXTS), n_clusters=5
    )


@pytest.mark.slow
def test_the_model_knows_meanings_and_a_job_keeps_to_its_own(monkeypatch):
    from huggingface_hub import hf_hub_download

    monkeypatch.delenv("PCUT_TEXT_MODEL")
    model = load_model("all-MiniLM-L6-v2")
    alone = model.embed(TEXTS[:1])
    np.testing.assert_allclose(model.embed(["Hi", *TEXTS])[1:2], alone, atol=1e-5)
    values, result = finished(csv_of(text=TEXTS), n_clusters=2)
    new = csv_of(text=["My commute by subway", "Bananas, oranges or kiwis".replace(",", "")])
    assert predicted(values, result, new) == [1, 0]

    file = hf_hub_download(DEFAULT_MODEL, "tokenizer.json", revision=REVISIONS[DEFAULT_MODEL])
    monkeypatch.setenv("PCUT_TEXT_MODEL", file.removesuffix("tokenizer.json"))
    assert predicted(values, result, new) == [1, 0]
    monkeypatch.setenv("PCUT_TEXT_MODEL", "/no/such/folder")
    with pytest.raises(InputError, match="which this host lacks"):
        predicted(values, result, new)
