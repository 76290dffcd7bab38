"""A result as one HTML file, for a reader who has not seen the data. It has no script,
and no ids or other personal values."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.resources import files
from typing import Any

import numpy as np

from pcut import __version__
from pcut.errors import InputError
from pcut_tables.base.wording import count, name_all, percent, show_number
from pcut_tables.explain.rules.rules import LEAST_AGREEMENT, Rules
from pcut_tables.report.anonymous import AnonymousDescription
from pcut_tables.report.figures import averages_tables, heading, shares_of, totals_tables
from pcut_tables.report.markup import Markup, table, tag
from pcut_tables.report.personal import masked
from pcut_tables.report.plot import PLOTTED_ROWS, color_of, draw_svg
from pcut_tables.report.scatter import View, scatter_of
from pcut_tables.report.totals import Totals

POLICY = "default-src 'none'; style-src 'unsafe-inline'"
EVIDENCE = {
    "distinct": "A gap parts it from the other rows, by more than chance would.",
    "segment": "It shades into its neighbours, but the same slice comes back on other samples.",
    "doubtful": "It shades into its neighbours, and other samples divide its rows differently.",
}
MOST_TRAITS, MOST_EXAMPLE_COLUMNS, LONGEST_CELL, MOST_LISTED_COLUMNS, MOST_FLAT = 4, 6, 240, 60, 4


class HtmlReport:
    """`job` has `file_name`, `finished_at`, `dataset` and `warnings`, as the API shows them."""

    def __init__(
        self, about: AnonymousDescription, job: Mapping[str, Any], amounts: Sequence[str] | None
    ):
        self.about, self.job = about, job
        self.totals = Totals(about, job["dataset"]["columns"])
        self.amounts, self.clusters = self.totals.amounts(amounts), about.clusters()
        self.titles = [
            [tag("span", class_="dot", style=f"background: {color_of(at)}"), name]
            for at, name in enumerate(about.names)
        ]
        self.rules: dict[str, Any] | None = None
        with suppress(InputError):  # Texts have none, and a manager would not ask.
            self.rules = Rules(about).shown() if len(self.clusters) > 1 else None
        is_cut = all(one["evidence"] != "distinct" for one in self.clusters)
        self.noun = "segment" if is_cut else "cluster"

    def html(self, view: View) -> bytes:
        source = masked(self.job["file_name"] or "the table")
        title = f"{count(len(self.clusters), self.noun)} in {source}"
        made = f"Made with PCut {__version__} on {self.job['finished_at'][:10]}."
        head = [
            Markup('<meta charset="utf-8">'),
            Markup('<meta name="viewport" content="width=device-width, initial-scale=1">'),
            Markup(f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'),
            tag("title", title),
            tag("style", Markup((files(__package__) / "report.css").read_text("utf-8"))),
        ]
        sections = {
            "At a glance": self._overview(),
            "Totals": self._totals(),
            "The picture": self._picture(view),
            "Averages": averages_tables(
                self.totals.averages(self.amounts), self.titles, self.about.totals
            ),
            f"Each {self.noun}": [self._card(at) for at in range(len(self.clusters))],
            "What may have changed the answer": self._caveats(),
            "What was clustered": self._columns(),
        }
        body = [tag("h1", title), tag("p", made, class_="quiet"), self._lead()]
        body += [
            tag("section", tag("h2", name), parts) for name, parts in sections.items() if parts
        ]
        page = tag("html", tag("head", head), tag("body", body), lang="en")
        return f"<!doctype html>\n{page}\n".encode(errors="replace")

    def _lead(self) -> Markup:
        sizes, names = self.about.totals, self.about.names
        if len(sizes) == 1:
            return tag("p", f"All {sizes.sum():,} rows are taken as one group.", class_="lead")
        said = [f"The {sizes.sum():,} rows were divided into {count(len(sizes), self.noun)}."]
        if self.noun == "segment":
            said.append(
                "No clear gaps part them, so rows near a border could belong to either side."
            )
        at, more = int(sizes.argmax()), ""
        if self.amounts and (shares := shares_of(first := self.amounts[0])) is not None:
            what = (
                first.name[0].lower() + first.name[1:] + " together" if first.parts else first.name
            )
            at = int(shares.argmax())
            more = f" and {percent(shares[at])} of {what}"
        said.append(f"“{names[at]}” has {percent(sizes[at] / sizes.sum())} of the rows{more}.")
        verdicts = Counter(one["evidence"] for one in self.clusters)
        if n_doubtful := verdicts["doubtful"]:
            said.append(f"Take care with {count(n_doubtful, self.noun)} marked doubtful below.")
        return tag("p", " ".join(said), class_="lead")

    def _overview(self) -> list[Any]:
        rows = [
            [
                title,
                str(at if self.about.hides_classes else one["label"]),
                f"{one['size']:,}",
                percent(one["fraction"]),
                one["evidence"],
                percent(one["stability"]),
            ]
            for at, (title, one) in enumerate(zip(self.titles, self.clusters, strict=True))
        ]
        found = {one["evidence"] for one in self.clusters}
        key = [f"{word.title()}: {EVIDENCE[word].lower()} " for word in EVIDENCE if word in found]
        key.append("Stability is how much of it comes back when half of the rows are left out.")
        titles = ["", "Label", "Rows", "Share", "Evidence", "Stability"]
        return [table(titles, rows), tag("p", key, class_="quiet")]

    def _totals(self) -> list[Any]:
        notes = [
            f"{one.name}: the sum of {', '.join(one.parts)}. " for one in self.amounts if one.parts
        ]
        notes.append("Orange is well above the share of the rows, and blue well below it.")
        tables = totals_tables(self.amounts, self.titles, self.about.totals)
        return tables and [tables, tag("p", notes, class_="quiet")]

    def _picture(self, view: View) -> Markup:
        job, features = self.about.job, self.about.job.encoding.features
        # A projection's axes name the columns, and their categories.
        is_flat = (
            features == self.about.features and sum(one.width for one in features) <= MOST_FLAT
        )
        view = replace(view, name="projection" if is_flat else "map")
        scatter = scatter_of(job, self.about.candidate, PLOTTED_ROWS, view)
        scatter = replace(scatter, has_classes=scatter.has_classes and not self.about.hides_classes)
        caption = "Each dot is a row, and rows that are alike lie together."
        caption += " The distances between groups mean little." * (not is_flat)
        picture = Markup(draw_svg(scatter, self.about.names).decode())
        return tag("figure", picture, tag("figcaption", caption, class_="quiet"))

    def _card(self, at: int) -> Markup:
        cluster = self.clusters[at]
        traits = cluster["distinguishing_columns"][:MOST_TRAITS]
        facts = f"{count(cluster['size'], 'row')}, {percent(cluster['fraction'])} of all. "
        return tag(
            "article",
            tag("h3", self.titles[at]),
            tag("p", facts, len(self.clusters) > 1 and EVIDENCE[cluster["evidence"]]),
            tag("ul", [tag("li", one["summary"]) for one in traits]),
            self._beside(cluster["beside"]),
            self._rule(cluster["label"]),
            _examples(cluster),
        )

    def _beside(self, beside: Mapping[str, Any] | None) -> list[Markup] | None:
        if not beside or len(self.clusters) == 2:  # Of two, it would all be said twice.
            return None
        title = self.titles[[one["label"] for one in self.clusters].index(beside["label"])]
        traits = [tag("li", one["summary"]) for one in beside["columns"][:MOST_TRAITS]]
        lead = ". Compared with that alone:" if traits else "."
        return [tag("p", "It lies beside ", tag("b", title), lead), tag("ul", traits)]

    def _rule(self, label: Any) -> Markup | None:
        if not self.rules or (self.rules["agreement"] or 0) < LEAST_AGREEMENT / 2:
            return None
        rule = next((one for one in self.rules["rules"] if one["label"] == label), None)
        if not (rule and rule["conditions"] and rule["alone"]["precision"]):
            return None
        quality = (
            f" On rows kept aside for the test, this finds {percent(rule['alone']['recall'])} of "
            f"the {self.noun}, and {percent(rule['alone']['precision'])} of what it finds belongs."
        )
        return tag(
            "p", tag("b", "Rule of thumb: "), masked(rule["text"]), ".", tag("small", quality)
        )

    def _caveats(self) -> list[Markup]:
        warnings = sorted(self.job["warnings"], key=lambda one: one["level"] == "note")
        if len(self.clusters) > 1:  # It speaks of the job's own answer, which this is not.
            warnings = [one for one in warnings if one["code"] != "no_clear_groups"]
        said = [(one["level"], tag("li", self.about.notice(one["summary"]))) for one in warnings]
        weighty = [line for level, line in said if level != "note"]
        routine = [line for level, line in said if level == "note"]
        return [
            tag("ul", weighty)
            if weighty
            else tag("p", "Nothing in the table called for a warning."),
            *([tag("p", "These routine steps were taken:"), tag("ul", routine)] if routine else []),
        ]

    def _columns(self) -> list[Markup]:
        dataset, groups = self.job["dataset"], defaultdict(list)
        n_columns = len(dataset["columns"])
        for column in dataset["columns"]:
            groups["Clustered on" if column["used"] else "Not clustered on"].append(column["name"])
        lines = [
            tag(
                "p",
                f"{count(dataset['n_rows'], 'row')} and {count(n_columns, 'column')}.",
            )
        ]
        if (within := (self.job.get("refined_from") or {}).get("cluster")) is not None:
            which = f"cluster {within}" if str(within).isdecimal() else "one class"
            lines.append(tag("p", f"They are only {which} of an earlier result."))
        for title, names in sorted(groups.items()):
            named = list(filter(self.about.may_name, names))[:MOST_LISTED_COLUMNS]
            rest = f" and {n:,} more" if (n := len(names) - len(named)) else ""
            listed = ", ".join(named) + rest if named else count(len(names), "column")
            lines.append(tag("p", tag("b", f"{title}: "), listed, "."))
        shown = {*(one.name for one in self.about.features), *self.about.text_columns}
        used = [
            one.name for one in self.about.job.plain_features
        ] + self.about.job.encoding.text_columns
        if hidden := [name for name in used if name not in shown and self.about.may_name(name)]:
            said = f"The values of {name_all(hidden)} may point to people, so they are not shown."
            lines.append(tag("p", said))
        return lines


def _examples(cluster: Mapping[str, Any]) -> Markup | None:
    """Its most typical rows, in the columns that set it apart."""
    if not (rows := cluster["typical_rows"]):
        return None
    held = [name for name, value in rows[0]["values"].items() if not isinstance(value, list)]
    telling = [one["name"] for one in cluster["distinguishing_columns"] if one["name"] in held]
    names = list(dict.fromkeys([*telling, *held]))[:MOST_EXAMPLE_COLUMNS]
    lines = [
        [f"Example {number}", *(_cell(row["values"][one]) for one in names)]
        for number, row in enumerate(rows, 1)
    ]
    return table(["Typical rows", *map(heading, names)], lines, "words") if names else None


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return show_number(value, max(2, 3 - int(np.log10(abs(value) or 1))))
    text = "missing" if value is None else show_number(value) if type(value) is int else str(value)
    return text if len(text) <= LONGEST_CELL else text[: LONGEST_CELL - 1] + "…"
