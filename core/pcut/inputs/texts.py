"""Texts as items, and as points: by the sentence model or, without one, by their words."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcut.errors import InputError, Notice
from pcut.inputs import passages, sentences
from pcut.inputs.base import EMBEDDING, EmbeddedInput, Items, block_sizes, in_blocks
from pcut.inputs.matrix import REDUCTION
from pcut.inputs.sentences import NoModel, SentenceModel, load_model
from pcut.inputs.words import word_counts
from pcut.options import Options
from pcut.preprocessing import reduction
from pcut.preprocessing.reduction import Recipe
from pcut.slots import Array, Arrays, Document, Values, Written

BY_WORDS = Recipe(transform="counts", directions=True)
BLOCK_TOKENS = 8000  # Two or three seconds of the model.
LETTERS_PER_TOKEN = 4
MOST_FITTED_BYTES = 10_000_000
JUDGED_TEXTS = 1000
USUAL_WIDTH, MODEL_BYTES = 384, 2**28


@dataclass(frozen=True)
class TextBlock:
    letters: np.ndarray  # UTF-8.
    ends: np.ndarray


@dataclass(frozen=True)
class TextModel:
    """With no digest, texts are compared by their words."""

    name: str
    digest: str | None


TEXT_BLOCK = Arrays("work/embed/texts/{}", TextBlock)
TEXT_MODEL = Document("embed/model", TextModel)
# A job without it is from a release that read only the start of each text, as it stood.
BOILERPLATE = Array("embed/boilerplate")


@dataclass(frozen=True)
class Texts(EmbeddedInput):
    kind, counts_copies = "texts", False

    texts: Sequence[str]

    def items(self, options: Options) -> Items:
        bare = list(map(passages.without_markup, self.texts))
        boilerplate = passages.find_boilerplate(set(bare))
        texts = passages.without_boilerplate(bare, boilerplate)
        distinct = sorted(set(texts), key=lambda text: (len(text), text))
        numbers = {text: number for number, text in enumerate(distinct)}
        places = np.fromiter(map(numbers.__getitem__, texts), np.int64, len(texts))
        lengths = np.fromiter(map(len, distinct), np.int64, len(distinct))
        most_tokens = passages.MOST_PASSAGES * sentences.MOST_TOKENS
        tokens = np.minimum(lengths // LETTERS_PER_TOKEN + 3, most_tokens)
        blocks = block_sizes(tokens, BLOCK_TOKENS)
        values = BOILERPLATE.write(boilerplate)
        for at, members in enumerate(in_blocks(np.arange(len(distinct)), blocks)):
            encoded = [distinct[member].encode() for member in members]
            letters = np.frombuffer(b"".join(encoded), np.uint8)
            ends = np.cumsum([len(text) for text in encoded])
            values |= TEXT_BLOCK.write(TextBlock(letters, ends), at)
        axes_bytes = 4 * reduction.COMPONENTS * min(int(tokens.sum()), reduction.MOST_COLUMNS)
        notices = _cleaning_notices(self.texts, bare, texts)
        return Items(
            places, blocks, values, USUAL_WIDTH, MODEL_BYTES, axes_bytes, BY_WORDS, notices
        )

    def features(self, values: Values) -> np.ndarray:
        if BOILERPLATE.name not in values:
            return self.embed(values, self.texts)
        bare = map(passages.without_markup, self.texts)
        return self.embed(values, passages.without_boilerplate(bare, BOILERPLATE.read(values)))

    @staticmethod
    def read_block(values: Values, at: int) -> list[str]:
        block = TEXT_BLOCK.read(values, at)
        letters, ends = block.letters.tobytes(), block.ends.tolist()
        return [letters[start:end].decode() for start, end in zip([0, *ends], ends, strict=False)]

    @staticmethod
    def fit(values: Values) -> tuple[Written, list[Notice]]:
        """Settles the job's one model."""
        blocks = range(len(EMBEDDING.read(values).blocks))
        texts = [text for at in blocks for text in Texts.read_block(values, at)]
        try:
            model = load_model()
        except NoModel as reason:
            detail = (
                f"There is no sentence model ({reason}), so texts were compared by the words that "
                "they share (TF-IDF), not by their meaning."
            )
            return _fit_words(texts), [Notice("text_by_words", detail)]
        written = TEXT_MODEL.write(TextModel(model.name, model.digest))
        return written, _model_notices(model, texts[:: -(-len(texts) // JUDGED_TEXTS)])

    @staticmethod
    def embed(values: Values, texts: Sequence[str]) -> np.ndarray:
        settled = TEXT_MODEL.read(values)
        if settled.digest is None:
            return reduction.apply(word_counts(texts), BY_WORDS, REDUCTION.read(values))
        try:
            if (model := load_model()).digest != settled.digest:
                raise NoModel(f"it has another, {model.name}")
        except NoModel as reason:
            raise InputError(
                "text_model_unavailable",
                f"The job's texts are embedded by {settled.name}, which this host lacks "
                f"({reason}). Give the API and every worker the same PCUT_TEXT_MODEL, or send a "
                "new job.",
            ) from None
        return _mean_of_passages(model, texts) if BOILERPLATE.name in values else model.embed(texts)


def _mean_of_passages(model: SentenceModel, texts: Sequence[str]) -> np.ndarray:
    split = list(map(passages.passages_of, texts))
    vectors = model.embed([passage for parts in split for passage in parts])
    sums = np.add.reduceat(vectors, np.cumsum([0, *map(len, split[:-1])]))
    return np.asarray(sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-20))


def _cleaning_notices(given: Sequence[str], bare: list[str], kept: list[str]) -> list[Notice]:
    notices = []
    if n_marked := sum(map(str.__ne__, given, bare)):
        detail = f"Markup, links and handles were left out of {n_marked:,} of the texts."
        notices.append(Notice.note("markup_left_out", detail))
    if n_cut := sum(map(str.__ne__, bare, kept)):
        detail = (
            "Sentences that many texts repeat, such as greetings and signatures, were left out "
            f"of {n_cut:,} of the texts."
        )
        notices.append(Notice.note("boilerplate_left_out", detail))
    return notices


def _fit_words(texts: list[str]) -> Written:
    counts = word_counts(texts[:: 1 + sum(map(len, texts)) // MOST_FITTED_BYTES])
    fitted = reduction.fit(lambda: iter([counts]), counts.shape[0], BY_WORDS)[0]
    return TEXT_MODEL.write(TextModel("TF-IDF", None)) | REDUCTION.write(fitted)


def _model_notices(model: SentenceModel, some: list[str]) -> list[Notice]:
    notices = [Notice.note("text_embedded", f"Texts were compared by meaning, with {model.name}.")]
    if share := np.mean([passages.n_passages(text) > passages.MOST_PASSAGES for text in some]):
        detail = (
            f"About {max(share, 0.01):.0%} of the texts are too long to be read whole. Of each, "
            f"{passages.MOST_PASSAGES} passages of some 170 words were read, from start to end."
        )
        notices.append(Notice("texts_cut_short", detail))
    letters = "".join(re.findall(r"[^\W\d_]", " ".join(text[:200] for text in some)))
    is_latin = len(re.findall("[\x00-\u024f]", letters)) >= len(letters) / 2
    if model.name == sentences.DEFAULT_MODEL and not is_latin:
        detail = (
            "The model knows English, and these texts are in another script. The operator can "
            "name a multilingual model in PCUT_TEXT_MODEL."
        )
        notices.append(Notice("text_not_english", detail))
    return notices
