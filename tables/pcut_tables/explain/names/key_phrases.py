"""For each cluster of texts, a phrase that its own texts use, and that sets them apart."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from pcut.interface import FILLERS, words_of

MOST_WORDS, MOST_LETTERS, MOST_READ_LETTERS = 6, 45, 1500
MOST_TEXTS, MOST_EMBEDDED, LEAST_OFFERED, MOST_OFFERED = 200, 900, 4, 16
CLAUSE = re.compile(r"[^.,;:!?()\[\]\"“”|\n…]+")
# A phrase may begin or end with these, as in "not working" and "top up".
NEGATIONS, PARTICLES = {"not", "no", "can't"}, {"up", "out", "off", "back"}
WEAK = FILLERS | {
    "need",
    "want",
    "like",
    "know",
    "help",
    "make",
    "tell",
    "still",
    "yet",
    "out",
    "up",
}
# From phrases to their likeness to each cluster, or None if the job has no sentence model.
Likeness = Callable[[list[str]], np.ndarray | None]


def key_phrases(
    texts: Sequence[str], labels: np.ndarray, n_clusters: int, likeness: Likeness
) -> list[str]:
    """Empty for a cluster that repeats no phrase. None is a single text's own words."""
    own: list[list[str]] = [[] for _ in range(n_clusters)]
    for label, text in dict.fromkeys(zip(labels.tolist(), texts, strict=True)):
        own[label].append(text)
    own = [
        [text[:MOST_READ_LETTERS] for text in sorted(some)[:: len(some) // MOST_TEXTS + 1]]
        for some in own
    ]
    room = int(np.clip(MOST_EMBEDDED / n_clusters, LEAST_OFFERED, MOST_OFFERED))
    offers = [_offers(*pair, room) for pair in zip(own, _word_weights(own), strict=True)]
    phrases = [phrase for some in offers for phrase in some]
    owners = np.repeat(np.arange(n_clusters), list(map(len, offers)))
    scores = np.array([worth for some in offers for worth in some.values()])
    if phrases and (alike := likeness(phrases)) is not None:
        ours = alike[at := (np.arange(len(phrases)), owners)].copy()
        alike[at] = -1
        scores = 0.15 * scores + ours - 0.6 * alike.max(axis=1)
    names, taken = [""] * n_clusters, set()
    for best in np.argsort(-scores.round(5), kind="stable").tolist():
        if not names[owners[best]] and (stems := _stems(phrases[best])) not in taken:
            names[owners[best]] = phrases[best]
            taken.add(stems)
    return names


def _stem(word: str) -> str:
    return re.sub(r"(?<=\w{3})(?:ing|ed|es|s|e)$", "", word)


@lru_cache(2**16)
def _word_stems(word: str) -> frozenset[str]:
    return _stems(word)


def _stems(text: str) -> frozenset[str]:
    return frozenset(map(_stem, words_of(text)))


def _word_weights(own: list[list[str]]) -> list[dict[str, float]]:
    """A word counts as far as the cluster's texts have it, and other clusters' do not."""
    counts = [Counter(stem for text in some for stem in _stems(text)) for some in own]
    shares = [
        {stem: n / len(some) for stem, n in one.items()}
        for one, some in zip(counts, own, strict=True)
    ]
    totals: dict[str, float] = defaultdict(float)
    for one in shares:
        for stem, share in one.items():
            totals[stem] += share

    def weight(share: float, total: float) -> float:
        elsewhere = (total - share) / max(len(own) - 1, 1)
        return float(max(share - elsewhere, 0) * (share / total) ** 0.35)

    return [{stem: weight(share, totals[stem]) for stem, share in one.items()} for one in shares]


def _offers(texts: list[str], weights: dict[str, float], room: int) -> dict[str, float]:
    """The cluster's best phrases by their words, each with its worth against the best one's."""
    counts: Counter[str] = Counter()
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    least = max(weights.values(), default=0) / 8
    for text in texts:
        spans = _spans(
            text, lambda word: any(weights.get(at, 0) > least for at in _word_stems(word))
        )
        counts.update(spans.keys())
        for key, spelling in spans.items():
            spellings[key][spelling] += 1
    worths: dict[frozenset[str], tuple[float, str]] = {}
    for key, count in counts.items():
        if count >= 2 + (len(texts) > 60):
            worth = sum(sorted(weights.get(stem, 0) for stem in _stems(key)))
            worth *= count**0.12 * 0.94 ** key.count(" ")
            spelling = max(spellings[key], key=lambda one: (spellings[key][one], one))
            worths[_stems(key)] = max(worths.get(_stems(key), (0, "")), (worth, spelling))
    best = sorted(worths.values(), reverse=True)[:room]
    return {phrase: worth / best[0][0] for worth, phrase in best if worth}


def _spans(text: str, is_telling: Callable[[str], bool]) -> dict[str, str]:
    """The runs of words that could stand alone, in lower case and as they are written."""
    found = {}
    for clause in CLAUSE.findall(text.replace("’", "'")):
        words = clause.split()
        lower = [word.lower() for word in words]
        is_end = [word not in WEAK and word[-1].isalnum() and is_telling(word) for word in lower]
        for first, word in enumerate(lower):
            for last in range(
                first,
                min(first + MOST_WORDS, len(words)) if is_end[first] or word in NEGATIONS else 0,
            ):
                if is_end[last] or (lower[last] in PARTICLES and last > first):
                    phrase = " ".join(words[first : last + 1])
                    if len(phrase) <= MOST_LETTERS:
                        found[phrase.lower()] = phrase
    return found
