"""Words on a scale: "Strongly agree", "Once a week", or "I love it!+5" among plain numbers."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcut_tables.columns.categories import category_key

MOST_STEPS = 21  # as from -10 to 10
# With fewer steps, plain categories lose little and assume nothing.
LEAST_WORDED_STEPS = 4

NO_ANSWER = re.compile(
    r"(?:i )?(?:don['’]?t|do not) know|no (?:answer|opinion)|not applicable|prefer not to \w+"
)
WHOLE = r"[-+]?\d{1,2}"
NUMBERED = re.compile(rf"(?P<first>{WHOLE})(?:\.?[^\d.,]+)?|\D*?(?P<last>{WHOLE})\)?")

# Scores only order the words of one column, whose steps are then taken as equal.
DEGREES = {
    **dict.fromkeys(("slightly", "a little", "mildly"), 1),
    **dict.fromkeys(("somewhat", "partly", "fairly", "moderately", "rather", "tend to"), 2),
    **dict.fromkeys(("mostly", "quite"), 3),
    "": 4,
    **dict.fromkeys(("very", "strongly", "highly"), 5),
    **dict.fromkeys(("extremely", "completely", "totally", "definitely"), 6),
    **{"not very": -2, "not so": -2, "not": -4, "not at all": -6},
}
QUALITIES = (
    "agree satisfied likely important happy useful helpful interested confident comfortable like "
    "familiar concerned effective good high easy positive well"
)
OPPOSITES = "poor bad low difficult hard negative"
SIGNS = {
    **{prefix + word: -1 for word in QUALITIES.split() for prefix in ("dis", "un", "in")},
    **dict.fromkeys(QUALITIES.split(), 1),
    **dict.fromkeys(OPPOSITES.split(), -1),
}
FIXED = {
    **dict.fromkeys(("neutral", "undecided", "unsure", "not sure", "average", "medium"), 0),
    **{"moderate": 0, "ok": 0, "okay": 0, "fair": -1, "below average": -2, "above average": 2},
    **{"terrible": -7, "excellent": 7, "not at all": -6},
}
HOW_OFTEN = {
    **{"never": 0, "almost never": 1, "very rarely": 1, "rarely": 2, "seldom": 2},
    **{"occasionally": 3, "sometimes": 4, "often": 5, "frequently": 5, "usually": 6},
    **{"very often": 6, "most of the time": 6, "almost always": 7, "always": 8},
}
A_YEAR = {"day": 365, "week": 52, "month": 12, "quarter": 4, "year": 1}
AMOUNTS = {"once": 1, "twice": 2, "two": 2, "three": 3, "four": 4, "six": 6, "few": 3, "several": 4}
RATE = re.compile(
    r"(?:(?P<bound>more|less) than )?(?:a )?(?:(?P<times>\w+?)(?: times)? (?:a|per) |every "
    rf"(?:(?P<apart>\w+) )?)?(?P<period>{'|'.join(A_YEAR)})(?:s|ly)?"
)


def numbered_words(text: pa.ChunkedArray) -> dict[str, float] | None:
    """In a column of whole numbers of which some carry a label: the number of each of those."""
    spellings = pc.unique(text).drop_null()
    if len(spellings) > 2 * MOST_STEPS:
        return None
    bare, worded = set(), {}
    for key in set(map(category_key, spellings.to_pylist())):
        if re.fullmatch(WHOLE, key):
            bare.add(int(key))
        elif (match := NUMBERED.fullmatch(key)) and re.search(r"[^\W\d_]", key):
            worded[key] = int(match["first"] or match["last"])
    numbers = sorted([*bare, *worded.values()])
    # On a scale each number comes once, and the labelled ones continue the others.
    is_scale = len(bare) > 1 and set(np.diff(numbers)) <= {1, 2} and len(numbers) <= MOST_STEPS
    return {key: float(worded[key]) for key in sorted(worded)} if is_scale and worded else None


def ordered_words(categories: list[str]) -> list[str] | None:
    """The categories from low to high, if all are steps of one scale or decline to answer."""
    answers = [word for word in categories if not NO_ANSWER.fullmatch(word.lower())]
    plain = list(map(_plain, answers))
    for score in (_opinion, HOW_OFTEN.get, _times_a_year):
        scores = {found: word for word, found in zip(answers, map(score, plain), strict=True)}
        if None not in scores and len(scores) == len(answers) >= LEAST_WORDED_STEPS:
            return [scores[found] for found in sorted(scores, key=lambda found: found or 0)]
    return None


def _plain(answer: str) -> str:
    """Without punctuation, or a number in front as in "4 - Agree"."""
    return " ".join(re.sub(r"^\W*\d+\s*[-–=.:)]|[-_.!]", " ", answer).lower().split())


def _opinion(words: str) -> float | None:
    if words in FIXED or words.startswith("neither "):
        return FIXED.get(words, 0)
    rest, _, last = words.rpartition(" ")
    first, _, after = words.partition(" ")
    for degree, quality in ((rest, last), (after, first)):
        if degree in DEGREES and quality in SIGNS:
            return DEGREES[degree] * SIGNS[quality]
    return None


def _times_a_year(words: str) -> float | None:
    if words == "never":
        return 0
    if not (match := RATE.fullmatch(words.replace("daily", "dayly"))):
        return None
    times, apart = (
        int(amount) if amount.isdecimal() else AMOUNTS.get(amount)
        for amount in (match["times"] or "1", match["apart"] or "1")
    )
    if not times or not apart:
        return None
    nudge = {"more": 1.1, "less": 0.9}.get(match["bound"], 1)
    return A_YEAR[match["period"]] * times / apart * nudge


def look_up(text: pa.ChunkedArray, numbers: dict[str, float]) -> np.ndarray:
    """Each cell's number, by its `category_key`, or NaN."""
    spellings = pc.unique(text).drop_null()
    found = [numbers.get(category_key(spelling), np.nan) for spelling in spellings.to_pylist()]
    places = pc.index_in(text, spellings).fill_null(len(spellings)).to_numpy()
    return np.asarray(np.array([*found, np.nan])[places])
