"""The top rows of a text file or a sheet, and which of them could name the columns."""

import re

import numpy as np

from pcut_tables.base.cells import MISSING_WORDS, PADDING
from pcut_tables.columns.column import NO_NUMBER
from pcut_tables.columns.numbers import UNAVAILABLE, looks_numeric
from pcut_tables.columns.roles import named_as_id, named_as_key

N_HEAD_ROWS = 100
NO_VALUE = {*MISSING_WORDS, *NO_NUMBER}
YEAR = re.compile(r"(?:1[89]|20)\d\d(?:[.,]0+)?|2100")
RULE = re.compile(r"[-=:+]+")  # a line under the header, or the dash that stands for no unit


class Head:
    """Knows of each cell whether it is a number, a word or nothing."""

    def __init__(self, rows: list[list[str]], width: int) -> None:
        self.lengths, self.width = [len(row) for row in rows], width
        self.rows = [[cell.strip(PADDING) for cell in row] for row in rows]
        self.cells = [(row + [""] * width)[:width] for row in self.rows]
        flat = [cell for row in self.cells for cell in row]
        self.filled = np.array([cell != "" for cell in flat], bool).reshape(-1, width)
        self.numbers = looks_numeric(flat).reshape(-1, width)
        valued = np.array(list(map(_has_value, flat)), bool).reshape(-1, width)
        self.words = valued & ~self.numbers
        self.occupied: list[int] = np.flatnonzero(self.filled.any(axis=1)).tolist()
        # Whatever is above the table, the lower half is data.
        body = self.occupied[len(self.occupied) // 2 :]
        self.numeric = self.numbers[body].sum(axis=0) > self.words[body].sum(axis=0)
        self.usual_fill = np.median(self.filled[body].sum(axis=1)) if body else 0
        # For each row, in the columns that hold numbers.
        self.n_numbers = self.numbers[:, self.numeric].sum(axis=1)
        self.n_words = self.words[:, self.numeric].sum(axis=1)

    def is_full(self, row: int) -> bool:
        return bool(self.filled[row].sum() > self.usual_fill / 2)

    def is_data(self, row: int) -> bool:
        whole = self.lengths[row] >= self.width and self.filled[row].sum() > 0.7 * self.usual_fill
        return bool(whole and self.n_numbers[row] and not self.is_wordy(row))

    def is_wordy(self, row: int) -> bool:
        """Whether the row has words where the others have numbers."""
        if self.n_words[row] != self.n_numbers[row] or not self.n_words[row]:
            return bool(self.n_words[row] > self.n_numbers[row])
        # As many of each: id,2024 is a header, but unknown,0.5 is data with a stray word.
        return all(self.cells[row][at].isdecimal() for at in np.flatnonzero(self.numbers[row]))

    def is_title(self, row: int) -> bool:
        if self.lengths[row] < self.width:
            return bool(self.words[row].any()) and not self.is_full(row)
        alone = self.filled[row].sum() == 1 and " " in self.cells[row][0] and self.width > 2
        return self.is_wordy(row) or bool(alone)

    def is_units(self, row: int) -> bool:
        """One word could be a stray in a row of data, unless the row has nothing else."""
        nothing_else = self.width > 1 and not self.filled[row, ~self.numeric].any()
        is_rule = all(RULE.fullmatch(cell) for cell in self.cells[row] if cell)
        if self.width > 1 and is_rule and self.filled[row].any():
            return True
        return bool(not self.n_numbers[row] and self.n_words[row] >= (1 if nothing_else else 2))

    def is_header(self, row: int) -> bool:
        below = [self.cells[other] for other in self.occupied if other > row]
        only_row_numbers = not self.filled[row, 0] and not self.numeric[1:].any()
        if only_row_numbers or not self.numeric.any():
            # Among words, a name is one that its column does not go on to repeat.
            named = [(at, name) for at, name in enumerate(self.cells[row]) if name]
            return not any(other[at] == name for at, name in named for other in below)
        if self.is_wordy(row):
            return True
        if not below:
            return False
        first = self.cells[row][0]
        if (named_as_id(first) or named_as_key(first)) and not any(map(str.isdigit, first)):
            return True
        return self.has_years(row) or self._is_numbered_header(row, below)

    def has_years(self, row: int) -> bool:
        """Whether its numbers are rising or falling years, and the other rows' are not."""
        places = np.flatnonzero(self.numbers[row]).tolist()
        if len(places) < (3 if self.words[row].any() or not self.filled[row, 0] else 4):
            return False
        if not all(YEAR.fullmatch(self.cells[row][at]) for at in places):
            return False
        steps = np.diff([int(self.cells[row][at][:4]) for at in places])
        below = [cells[at] for cells in self.cells[row + 1 :] for at in places if cells[at]]
        n_alike = sum(bool(YEAR.fullmatch(cell)) for cell in below)
        is_run = ((steps > 0).all() or (steps < 0).all()) and np.median(abs(steps)) <= 10
        return bool(is_run) and n_alike < len(below) / 5

    def _is_numbered_header(self, row: int, below: list[list[str]]) -> bool:
        """Years, wavelengths, or the 0, 1, 2 that pandas gives to columns without names."""
        places = np.flatnonzero(self.numbers[row] & self.numeric).tolist()
        steps = _even_steps([self.cells[row][at] for at in places])
        data = [[other[at] for at in places] for other in below]
        if not steps or sum(bool(_even_steps(cells)) for cells in data) > len(data) / 10:
            return False
        whole = float(np.mean([cell.lstrip("-").isdigit() for cells in data for cell in cells]))
        has_words = bool(self.words[row].any())
        if steps[:2] == [0, 1]:
            return whole < 0.1 or not self.filled[row, 0] or len(steps) >= 4
        if steps[0] >= 1900 and steps[-1] <= 2100 and has_words:
            return True
        return len(steps) >= 6 or (len(steps) >= 3 and has_words and whole < 0.1)


def _has_value(cell: str) -> bool:
    return cell.lower() not in NO_VALUE and not (cell[0] == ":" and re.match(UNAVAILABLE, cell))


def _even_steps(cells: list[str]) -> list[int]:
    """The cells as whole numbers, if they rise evenly."""
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return []
    numbers = [int(cell) for cell in cells]
    steps = set(np.diff(numbers).tolist())
    return numbers if len(steps) == 1 and steps.pop() > 0 else []
