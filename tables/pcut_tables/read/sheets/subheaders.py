"""The further header rows that survey programs and Orange write under the columns' names."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from pcut_tables.columns.roles import named_as_id
from pcut_tables.read.sheets.head import Head

IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']""")  # Qualtrics' third row
PLACEHOLDERS = {"response", "open-ended response"}  # SurveyMonkey's, for a question of one part
ORANGE_TYPES = {"c", "continuous", "d", "discrete", "s", "string", "text", "t", "time"}
ORANGE_ROLES = {"c", "class", "m", "meta", "i", "ignore", "w", "weight"}
MOST_HEADER_ROWS = 3


@dataclass(frozen=True)
class Header:
    names: list[str]
    end: int  # the first row after it
    aside: list[int] = field(default_factory=list)  # the columns that it marks as no features


def tall_header(head: Head, top: int) -> Header | None:
    """The header that starts in this row, if it has several rows."""
    later = [row for row in head.occupied if row > top]
    if len(later) < MOST_HEADER_ROWS or head.filled[top].sum() < 2 or head.numbers[top, 0]:
        return None
    names, second, third, *below = (head.cells[row] for row in (top, *later))
    answers = [Counter(filter(None, cells)) for cells in zip(*below, strict=True)]
    if any(name in seen for name, seen in zip(names, answers, strict=True)):
        return None
    for row, cells in ((later[1], third), (later[0], second)):
        if any(map(IMPORT_ID.match, cells)) and not any(map(IMPORT_ID.match, below[0])):
            return Header(names, row + 1)
    # One cell that could be an answer is enough to keep a row, unless its form is unmistakable.
    is_foreign = not head.numbers[later[0]].any() and not any(
        cell in seen for cell, seen in zip(second, answers, strict=True)
    )
    for row in (later[1], later[0] + 1):  # Orange's row of roles may be empty.
        if _is_orange(second, head.cells[row]) and (is_foreign or head.is_wordy(later[0])):
            return Header(names, row + 1, _not_features(second, head.cells[row], answers))
    if _are_parts(names, second, answers, is_foreign, len(below)):
        return Header(_with_parts(names, second), later[0] + 1)
    if is_foreign and _are_questions(names, second, answers, head.numeric):
        return Header(names, later[0] + 1)
    return None


def _is_orange(types: list[str], roles: list[str]) -> bool:
    """A type may also be a list of the column's values, and a role may be key=value."""
    return (
        not ORANGE_TYPES.isdisjoint(types)
        and all(kind in ORANGE_TYPES or not kind or " " in kind for kind in types)
        and all(word in ORANGE_ROLES or "=" in word for role in roles for word in role.split())
    )


def _not_features(types: list[str], roles: list[str], answers: list[Counter[str]]) -> list[int]:
    """Strings that never repeat are left to be found as the rows' ids or texts."""
    return [
        at
        for at, (kind, role, seen) in enumerate(zip(types, roles, answers, strict=True))
        if ORANGE_ROLES.intersection(role.split())
        and not (kind in ("s", "string", "text") and len(seen) > 0.9 * seen.total())
    ]


def _are_parts(
    names: list[str], row: list[str], answers: list[Counter[str]], is_foreign: bool, n_below: int
) -> bool:
    """SurveyMonkey's second row has no id. It names a question's parts, or holds a placeholder."""
    n_placeholders = sum(
        cell.lower() in PLACEHOLDERS and cell not in seen
        for cell, seen in zip(row, answers, strict=True)
    )
    ids = [at for at, name in enumerate(names) if named_as_id(name)]
    lacks_id = any(answers[at].total() == n_below for at in ids) and not any(row[at] for at in ids)
    if any(cell and not name for name, cell in zip(names[1:], row[1:], strict=True)):
        return lacks_id or n_placeholders > 0
    if n_placeholders:
        return is_foreign or n_placeholders > 1
    words = list(filter(None, row))  # In another language, a placeholder shows by repeating.
    return lacks_id and is_foreign and len(set(words)) < len(words)


def _with_parts(questions: list[str], parts: list[str]) -> list[str]:
    """A question with several parts stands above the first, and each has a column of its own."""
    names, question, uses = [], "", Counter(parts)
    for own, following, part in zip(questions, [*questions[1:], "end"], parts, strict=True):
        question = own or question
        if not part or part.lower() in PLACEHOLDERS or (own and following):
            names.append(own)
        elif uses[part] == 1 and any(map(str.isalpha, part)):
            names.append(part)
        else:
            names.append(f"{question} - {part}")
    return names


def _are_questions(
    names: list[str], texts: list[str], answers: list[Counter[str]], is_numeric: np.ndarray
) -> bool:
    """Whether the second row spells out the names: it echoes them, or asks and is long."""
    is_closed = is_numeric | [0 < 2 * len(seen) <= seen.total() for seen in answers]
    is_long = [
        len(text) > max(map(len, seen), default=0) and len(text.split()) > 2
        for text, seen in zip(texts, answers, strict=True)
    ]
    asks = ["?" in text[1:] for text in texts]
    echoes = [
        _letters(name) == _letters(text) != "" for name, text in zip(names, texts, strict=True)
    ]
    return bool(np.sum(is_closed & is_long) + np.sum(is_closed & asks) + 2 * sum(echoes) >= 3)


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold()
