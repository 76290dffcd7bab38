"""Texts as items, and as points: by the sentence model or, without one, by their words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pcut.errors import Notice
from pcut.inputs import passages, sentences
from pcut.inputs.base import EMBEDDING, EmbeddedInput, Items, block_sizes, in_blocks
from pcut.inputs.boilerplate import find_boilerplate, without_boilerplate
from pcut.inputs.languages import other_languages
from pcut.inputs.matrix import REDUCTION
from pcut.inputs.sentences import SentenceModel
from pcut.inputs.text_choice import choose_model, settled_model
from pcut.inputs.text_models import check_offered
from pcut.inputs.words import ngrams_of, term_counts, words_of
from pcut.options import Options
from pcut.preprocessing import reduction
from pcut.preprocessing.reduction import Recipe
from pcut.slots import Array, Arrays, Document, Values, Written

BY_WORDS = Recipe(transform="counts", directions=True)
# What is counted without a model, by the name under which a job stores it.
BY_WHOLE_WORDS, BY_NGRAMS = "TF-IDF", "TF-IDF of n-grams"
TERMS = {
    BY_WHOLE_WORDS: (words_of, BY_WORDS),
    BY_NGRAMS: (ngrams_of, replace(BY_WORDS, is_lsi=True)),
}
BLOCK_TOKENS = 8000  # Two or three seconds of the model.
LETTERS_PER_TOKEN = 4
MOST_FITTED_BYTES = 10_000_000
JUDGED_TEXTS = 1000
USUAL_WIDTH, MODEL_BYTES = 384, 2**28
# The multilingual model was trained on 128 tokens, and takes three times as long for each.
SHORT_REACH = 500, 3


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
CARRIED_MODEL = Document("work/embed/carried_model", TextModel)  # Of points that a job was given.
# If several columns have unlike weights, a text is theirs with this mark between them.
TEXT_WEIGHTS, COLUMN_MARK = Array("embed/text_weights"), "\x1e"
# A job without it is from a release that read only the start of each text, as it stood.
BOILERPLATE = Array("embed/boilerplate")


@dataclass(frozen=True)
class Texts(EmbeddedInput):
    kind, counts_copies = "texts", False

    texts: Sequence[str]
    boilerplate: np.ndarray | None = None  # Its keys, if they are not to be found from these.
    weights: np.ndarray | None = None  # Of the columns that each text is made of.

    def items(self, options: Options) -> Items:
        check_offered(options.text_model)
        parts = _parts(self.texts, self.weights)
        bare = list(map(passages.without_markup, parts))
        given = self.boilerplate
        boilerplate = find_boilerplate(set(bare)) if given is None else given
        texts = _wholes(cleaned := without_boilerplate(bare, boilerplate), self.weights)
        distinct = sorted(set(texts), key=lambda text: (len(text), text))
        numbers = {text: number for number, text in enumerate(distinct)}
        places = np.fromiter(map(numbers.__getitem__, texts), np.int64, len(texts))
        lengths = np.fromiter(map(len, distinct), np.int64, len(distinct))
        most_tokens = passages.MOST_PASSAGES * sentences.MOST_TOKENS
        tokens = np.minimum(lengths // LETTERS_PER_TOKEN + 3, most_tokens)
        blocks = block_sizes(tokens, BLOCK_TOKENS)
        values = BOILERPLATE.write(boilerplate)
        values |= {} if self.weights is None else TEXT_WEIGHTS.write(self.weights)
        for at, members in enumerate(in_blocks(np.arange(len(distinct)), blocks)):
            encoded = [distinct[member].encode() for member in members]
            letters = np.frombuffer(b"".join(encoded), np.uint8)
            ends = np.cumsum([len(text) for text in encoded])
            values |= TEXT_BLOCK.write(TextBlock(letters, ends), at)
        axes_bytes = 4 * reduction.COMPONENTS * min(int(tokens.sum()), reduction.MOST_COLUMNS)
        notices = _cleaning_notices(parts, bare, cleaned)
        return Items(
            places, blocks, values, USUAL_WIDTH, MODEL_BYTES, axes_bytes, BY_WORDS, notices
        )

    def features(self, values: Values) -> np.ndarray:
        if BOILERPLATE.name not in values:
            return self.embed(values, self.texts)
        bare = map(passages.without_markup, _parts(self.texts, weights := _weights(values)))
        cleaned = without_boilerplate(bare, BOILERPLATE.read(values))
        return self.embed(values, _wholes(cleaned, weights))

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
        some = texts[:: -(-len(texts) // JUDGED_TEXTS)]
        languages = other_languages(some)
        model, notices = choose_model(EMBEDDING.read(values).options.text_model, languages)
        if model is None:
            return _fit_terms(texts, BY_NGRAMS if languages else BY_WHOLE_WORDS), notices
        written = TEXT_MODEL.write(TextModel(model.name, model.digest))
        return written, notices + _length_notices(some, *_reach(model))

    @staticmethod
    def embed_plain(values: Values, phrases: Sequence[str]) -> np.ndarray:
        """For words that come from no row, and so have no columns and no boilerplate."""
        return _embedded(values, phrases)

    @staticmethod
    def embed(values: Values, texts: Sequence[str]) -> np.ndarray:
        if (weights := _weights(values)) is None:
            return _embedded(values, texts)
        parts = _parts(texts, weights)
        vectors = _embedded(values, parts) * np.array(list(map(bool, parts)))[:, None]
        return _unit(weights.astype(np.float32) @ vectors.reshape(len(texts), len(weights), -1))


def _weights(values: Values) -> np.ndarray | None:
    return TEXT_WEIGHTS.read(values) if TEXT_WEIGHTS.name in values else None


def _parts(texts: Sequence[str], weights: np.ndarray | None) -> list[str]:
    if weights is None:
        return list(texts)
    return [part for text in texts for part in text.split(COLUMN_MARK)]


def _wholes(parts: list[str], weights: np.ndarray | None) -> list[str]:
    count = 1 if weights is None else len(weights)
    return [COLUMN_MARK.join(parts[at : at + count]) for at in range(0, len(parts), count)]


def _embedded(values: Values, texts: Sequence[str]) -> np.ndarray:
    settled = TEXT_MODEL.read(values)
    if settled.digest is None:
        terms_of, recipe = TERMS[settled.name]
        return reduction.apply(term_counts(texts, terms_of), recipe, REDUCTION.read(values))
    model = settled_model(settled.name, settled.digest)
    return _mean_of_passages(model, texts) if BOILERPLATE.name in values else model.embed(texts)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-20))


def _reach(model: SentenceModel) -> tuple[int, int]:
    """The bytes in a passage, and the most passages that are read of one text."""
    return (
        SHORT_REACH
        if model.is_for_short_texts
        else (passages.PASSAGE_BYTES, passages.MOST_PASSAGES)
    )


def _mean_of_passages(model: SentenceModel, texts: Sequence[str]) -> np.ndarray:
    split = [passages.passages_of(text, *_reach(model)) for text in texts]
    vectors = model.embed([passage for parts in split for passage in parts])
    return _unit(np.add.reduceat(vectors, np.cumsum([0, *map(len, split[:-1])])))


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


def _fit_terms(texts: list[str], name: str) -> Written:
    terms_of, recipe = TERMS[name]
    counts = term_counts(texts[:: 1 + sum(map(len, texts)) // MOST_FITTED_BYTES], terms_of)
    fitted = reduction.fit(lambda: iter([counts]), counts.shape[0], recipe)[0]
    return TEXT_MODEL.write(TextModel(name, None)) | REDUCTION.write(fitted)


def _length_notices(some: list[str], n_bytes: int, most: int) -> list[Notice]:
    share = np.mean([passages.n_passages(text, n_bytes) > most for text in some])
    detail = (
        f"About {max(share, 0.01):.0%} of the texts are too long to be read whole. Of each, "
        f"{most} passages of some {round(n_bytes / 6, -1):.0f} words were read, from start to end."
    )
    return [Notice("texts_cut_short", detail)] if share else []
