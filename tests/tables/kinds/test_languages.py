"""Texts in other languages, and the choice among sentence models."""

from pathlib import Path

import numpy as np
import pytest
from huggingface_hub import hf_hub_download

from pcut.errors import InputError
from pcut.inputs import text_models
from pcut.inputs.bert import Bert
from pcut.inputs.languages import language_of, other_languages
from pcut.inputs.sentences import SentenceModel
from pcut.inputs.text_choice import settled_model
from tests.support.models import ENGLISH, write_model
from tests.support.tables import topics
from tests.tables.reading import csv_of, finished, notices, predicted, refusal

TEXTS, TRUTH = topics((30, 15))
RANDOM = np.random.default_rng(0)
# No two texts share a noun, but those of a topic share the first part of each.
STEMS = [["Apfel", "Kirsch", "Birnen"], ["Bahnhof", "Schienen", "Fahrkarten"]]
GERMAN = [
    "Das ist nicht "
    + " und ".join(stem + "".join(RANDOM.choice([*"aeklmu"], 5)) for stem in STEMS[topic])
    for topic in TRUTH
]


@pytest.mark.parametrize(
    ("text", "language"),
    [
        ("Meine Karte ist noch nicht angekommen", "German"),
        ("Je n'ai pas reçu ma carte", "French"),
        ("El pedido llegó tarde y está roto", "Spanish"),
        ("Ik heb mijn pakket niet ontvangen", "Dutch"),
        ("Siparişim hala gelmedi ve çok geç", "Turkish"),
        ("Paket saya belum sampai dan tidak ada kabar", "Indonesian or Malay"),
        ("Моя карта ещё не пришла", "Cyrillic script"),
        ("我的卡还没到", "Chinese script"),
        ("The café in Los Angeles is closed", "English"),
        ("superbowl commercial doritos pepsi", "English"),
        ("I die a bit when α is over 5 μm, see x.de/la/el", "English"),
    ],
)
def test_a_texts_language_is_told(text, language):
    assert language_of(text) == language


def test_a_few_foreign_texts_call_for_no_other_model():
    assert other_languages([*TEXTS, *GERMAN[:3], "", ""]) == ""
    assert other_languages([*TEXTS, *GERMAN[:15]]) == "About 25% of the texts are in German"


@pytest.fixture
def offer(tmp_path, monkeypatch):
    write_model(tmp_path / "english", ENGLISH)
    write_model(tmp_path / "multilingual", f"{ENGLISH} werden zwischen")

    def offered(*names):
        monkeypatch.setenv("PCUT_TEXT_MODEL", ",".join(str(tmp_path / name) for name in names))

    return offered


def run(texts, **settings):
    return finished(csv_of(text=texts), n_clusters=2, **settings)


def test_the_first_model_that_knows_the_language_is_used(offer):
    offer("english", "multilingual")
    assert notices(run(TEXTS)[1])["text_embedded"].endswith("with english.")
    values, result = run(GERMAN)
    assert "in German" in (said := notices(result)["text_embedded"]) and "multilingual." in said
    assert "text_not_english" not in notices(result)
    assert predicted(values, result, csv_of(text=GERMAN)) == result.labels(result.select()).tolist()


def test_a_request_chooses_only_among_the_offered_models(offer, tmp_path):
    offer("english", "multilingual")
    assert "multilingual." in notices(run(TEXTS, text_model="multilingual")[1])["text_embedded"]
    assert "text_embedded" not in notices(run(TEXTS, text_model="words")[1])
    unfit = {one.code: one for one in run(GERMAN, text_model="english")[1].notices}
    assert unfit["text_not_english"].remedy.settings == {"text_model": "multilingual"}
    refused = refusal(csv_of(text=TEXTS), text_model=str(tmp_path / "english"))
    assert "Choose english or multilingual or words." in refused.detail


@pytest.mark.parametrize(
    ("names", "texts"), [(["absent", "english"], TEXTS), (["english", "absent"], GERMAN)]
)
def test_a_model_that_cannot_be_loaded_fails_the_job(offer, names, texts):
    offer(*names)
    with pytest.raises(InputError, match="absent could not be fetched or loaded") as raised:
        run(texts)
    assert raised.value.code == "text_model_unavailable"
    assert run(texts, text_model="words")[1].select().cluster_sizes == [30, 15]


def test_without_a_multilingual_model_runs_of_letters_serve(offer):
    offer("english")
    values, result = run(GERMAN)
    assert result.labels(result.select()).tolist() == TRUTH.tolist()
    assert "in German" in (said := notices(result)["text_not_english"]) and "n-grams" in said
    assert predicted(values, result, csv_of(text=["Am Hauptbahnhof", "Ein Apfelbaum"])) == [1, 0]


def test_both_spellings_of_the_pooling_count_and_the_digest_covers_them(tmp_path, monkeypatch):
    configs = [{}, {"pooling_mode_cls_token": True}, {"pooling_mode": "cls"}]
    folders = [write_model(tmp_path / str(at), ENGLISH, one) for at, one in enumerate(configs)]
    mean, older, newer = (SentenceModel("m", folder) for folder in folders)
    assert older.embed(TEXTS).tolist() == newer.embed(TEXTS).tolist() != mean.embed(TEXTS).tolist()
    assert older.digest == newer.digest != mean.digest
    # Format 2 overlooked the newer spelling, and its jobs go on as they began.
    monkeypatch.setenv("PCUT_TEXT_MODEL", str(folders[2]))
    began = settled_model("m", newer.weights_digest)
    assert began.embed(TEXTS).tolist() == mean.embed(TEXTS).tolist()


def test_the_digest_covers_weights_beside_the_graph(tmp_path):
    folder, digests = write_model(tmp_path, ENGLISH), set()
    for content in (b"1", b"2"):
        (folder / "model.onnx_data").write_bytes(content)
        digests.add(SentenceModel("m", folder).digest)
    assert len(digests) == 2


@pytest.mark.slow
def test_our_bert_gives_what_onnx_runtime_gives(monkeypatch):
    monkeypatch.delenv("PCUT_TEXT_MODEL", raising=False)
    model, twin = (
        text_models.load_model("all-MiniLM-L6-v2"),
        "sentence-transformers/all-MiniLM-L6-v2",
    )
    ours = Bert(*(Path(hf_hub_download(twin, one)) for one in ("model.safetensors", "config.json")))
    ids = np.array([model._tokens(TEXTS[0])])
    np.testing.assert_allclose(ours(ids), model._network(ids), atol=0.02)


@pytest.mark.slow
def test_the_multilingual_model_joins_translations(monkeypatch):
    monkeypatch.delenv("PCUT_TEXT_MODEL", raising=False)
    values, result = run(TEXTS, text_model="paraphrase-multilingual-MiniLM-L12-v2")
    assert predicted(values, result, csv_of(text=["Поезд опаздывает", "Una pera madura"])) == [1, 0]
