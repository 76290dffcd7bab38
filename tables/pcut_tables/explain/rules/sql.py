"""Rules as SQL. SQLGlot spells and quotes it for each dialect.

A table's types depend on who loaded it: a number may be held as text, and a gap as NULL, NaN or an
empty string. So every test first casts its cell to text, and reads that. MySQL and BigQuery, which
would take a name in double quotes for a string, refuse the standard cast, and so the default SQL.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from sqlglot import exp

from pcut_tables.explain.rules.conditions import Condition
from pcut_tables.explain.rules.covering import Rule
from pcut_tables.explain.rules.sql_names import column_names
from pcut_tables.explain.rules.variables import DOTS_AND_COMMA, WHOLE, Variable

Dialect = Literal["ansi", "sqlite", "duckdb", "postgres", "mysql", "bigquery", "snowflake"]
DIGITS = "0123456789"


class SqlWriter:
    def __init__(self, dialect: Dialect, head: Mapping[str, Any]) -> None:
        """`head` is that of the job's `Source`."""
        self.dialect, self._names = dialect, column_names(head, dialect)
        self._is_text_file = head["format"] == "csv"

    def case(self, rules: Sequence[Rule], classes: Sequence[Any]) -> str:
        """One expression, whose value is the label."""
        *tested, last = rules
        lines = self._guard([one.variable for rule in tested for one in rule.conditions])
        for rule in tested:
            tests = "\n    AND ".join(self._sql(self._test(one)) for one in rule.conditions)
            lines.append(f"  WHEN {tests}\n    THEN {self._label(classes[rule.cluster])}")
        label = self._label(classes[last.cluster])
        return "\n".join(
            ["CASE", *(lines or [f"  WHEN 1 = 1 THEN {label}"]), f"  ELSE {label}", "END\n"]
        )

    def _sql(self, expression: exp.Expr) -> str:
        # PostgreSQL's spelling is the standard's, which SQLite and DuckDB read too.
        return expression.sql("postgres" if self.dialect == "ansi" else self.dialect)

    def _label(self, value: Any) -> str:
        return self._sql(exp.convert(value))

    def _guard(self, variables: list[Variable]) -> list[str]:
        """SQLite takes a quoted name that no column has for a string. This makes that an error."""
        if self.dialect != "ansi":
            return []
        tests = {
            name: self._cast(one).eq(exp.convert(name))
            for one in variables
            # The column "smoker" may well hold the word.
            if (name := self._names[one.name]).strip(" ") not in _words(one)
        }
        if not tests:
            return []
        return [
            "  /* Stops SQLite if the table lacks one of the columns. */",
            f"  WHEN '' LIKE '-' ESCAPE CASE WHEN {self._sql(exp.or_(*tests.values()))}",
            "    THEN 'no such column' ELSE '!' END THEN NULL",
        ]

    def _test(self, condition: Condition) -> exp.Expr:
        variable, (operator, value) = condition.variable, condition.plain()
        if variable.member is not None:
            found = self._lists(variable)
            return _grouped(found) if operator == "contains" else exp.not_(found)
        tests, blanks = list[exp.Expr](), variable.blanks * condition.or_missing
        chosen = condition.value if condition.operator == "in" else []
        spellings = [one for at in chosen for one in (variable.categories or [])[at]]
        if variable.categories is not None and not variable.are_codes:
            blanks = [*blanks, ""] * condition.or_missing
            return _grouped(self._among(variable, [*spellings, *blanks]))
        number = self._number(variable)
        if variable.are_codes:
            codes = {int(float(one)) for one in [*spellings, *blanks] if WHOLE.fullmatch(one)}
            tests += [_one_of(number, sorted(codes))] if codes else []
        elif operator in ("<=", ">"):
            tests.append(number <= value if operator == "<=" else number > value)
        elif operator == "present":
            return exp.not_(number.is_(exp.null()))
        if not condition.or_missing:
            return tests[0]
        return _call("COALESCE", tests[0], exp.true()) if tests else number.is_(exp.null())

    def _column(self, variable: Variable) -> exp.Expr:
        column = exp.column(self._names[variable.name], quoted=True)
        # In MySQL's backticks, SQLite never takes a name for a string.
        return exp.Var(this=column.sql("mysql")) if self.dialect == "sqlite" else column

    def _cast(self, variable: Variable) -> exp.Expr:
        return exp.cast(self._column(variable), "VARCHAR")

    def _text(self, variable: Variable) -> exp.Expr:
        return _call("COALESCE", self._trimmed(self._cast(variable)), variable.null_word)

    def _trimmed(self, text: exp.Expr) -> exp.Expr:
        """DuckDB would trim other kinds of space too, and MySQL takes no second argument."""
        return _call("TRIM", text) if self.dialect == "mysql" else _call("TRIM", text, " ")

    def _exact(self, text: exp.Expr) -> exp.Expr:
        """MySQL would ignore case and accents."""
        return exp.cast(text, "BINARY") if self.dialect == "mysql" else text

    def _number(self, variable: Variable) -> exp.Expr:
        """NULL unless a digit begins or ends the cell, which rules out NaN and words such as NA."""
        text = self._cast(variable)
        words = [one for one in variable.blanks if re.search(r"\d", one)]
        for at, word in enumerate(words):
            text = _call("NULLIF", text if at else self._trimmed(text), word)
        if variable.replacements[-2:] == DOTS_AND_COMMA:
            # The loader may have read 1.234,5 already, and then its dot must stay.
            text = _replaced(text, variable.replacements[:-2])
            is_written = exp.or_(*(text.like(exp.convert(one)) for one in ("%,%", "%.___")))
            text = exp.case().when(is_written, _replaced(text, DOTS_AND_COMMA)).else_(text)
        else:
            text = _replaced(text, variable.replacements)
        if self.dialect != "mysql":
            return exp.cast(_call("NULLIF", text, _call("TRIM", text, DIGITS)), "DOUBLE")
        # MySQL cannot trim a set of characters, and its text has only six digits of a FLOAT.
        has_digit = _call("REGEXP_INSTR", text, "^[0-9]|[0-9]$") > 0
        cell = text if variable.replacements else self._column(variable)
        return exp.case().when(has_digit, exp.cast(cell, "DOUBLE"))

    def _among(self, variable: Variable, spellings: list[str]) -> exp.Expr:
        text = self._exact(self._text(variable))
        literals, patterns = self._as_written(spellings)
        tests = [_one_of(text, literals)] if literals else []
        for pattern in patterns:
            shape = re.compile(re.escape(pattern).replace("_", "."), re.DOTALL | re.IGNORECASE)
            rivals = [one for one in _words(variable) if one not in spellings and "\r" not in one]
            rivals = list(filter(shape.fullmatch, rivals))
            like = text.like(exp.convert(pattern))
            tests.append(exp.and_(like, exp.not_(_one_of(text, rivals))) if rivals else like)
        return exp.or_(*tests)

    def _lists(self, variable: Variable) -> exp.Expr:
        mark, text = variable.separator, _replaced(self._text(variable), variable.replacements)
        ends = exp.DPipe(this=exp.convert(mark), expression=text)
        text = self._exact(exp.DPipe(this=ends, expression=exp.convert(mark)))
        literals, patterns = self._as_written(
            mark + one + mark for one in variable.member_spellings
        )
        # Databases share no function that finds a text, and SQLite's LIKE ignores case.
        tests: list[exp.Expr] = [
            text.neq(_call("REPLACE", text, one, ""))
            if self.dialect == "ansi"
            else exp.StrPosition(this=text.copy(), substr=exp.convert(one)) > 0
            for one in literals
        ]
        return exp.or_(*tests, *(text.like(exp.convert(f"%{one}%")) for one in patterns))

    def _as_written(self, spellings: Iterable[str]) -> tuple[list[str], list[str]]:
        """Literals, and patterns for LIKE. A job reads each of a text file's line breaks as \\n.

        Editors and shells drop a carriage return from a query, so a wildcard stands for one in
        the dialects that have no escape for it.
        """
        breaks = ("\n", "\r\n", "\r") if self._is_text_file else ("\n",)
        texts = dict.fromkeys(one.replace("\n", end) for one in spellings for end in breaks)
        raw = [one for one in texts if "\r" in self._sql(exp.convert(one))]
        return [one for one in texts if one not in raw], [
            re.sub(r"[\r%\\]", "_", one) for one in raw
        ]


def _words(variable: Variable) -> list[str]:
    groups = [*(variable.categories or []), variable.blanks]
    return [one for group in groups for one in group]


def _call(name: str, *arguments: exp.Expr | str) -> exp.Expr:
    """A function that every dialect spells alike. A string is a literal, and is never parsed."""
    return exp.Anonymous(this=name, expressions=[exp.convert(one, copy=True) for one in arguments])


def _replaced(text: exp.Expr, replacements: list[tuple[str, str]]) -> exp.Expr:
    for old, new in replacements:
        text = _call("REPLACE", text, old, new)
    return text


def _one_of(value: exp.Expr, options: Sequence[str | int]) -> exp.Expr:
    literals = [exp.convert(one) for one in options]
    return value.isin(*literals) if literals[1:] else value.eq(literals[0])


def _grouped(test: exp.Expr) -> exp.Expr:
    return exp.paren(test) if isinstance(test, exp.Or) else test
