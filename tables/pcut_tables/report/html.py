"""A result as one HTML file, for a reader who has not seen the data. It has no script,
and no ids or other personal values. `report.html` has its layout and most of its words."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from pcut import __version__
from pcut.errors import InputError
from pcut.interface import PLACES
from pcut_tables.base.wording import count, name_all, percent
from pcut_tables.explain.names.phrases import in_words
from pcut_tables.explain.reasons import reasons
from pcut_tables.explain.rules.rules import LEAST_AGREEMENT, Rules
from pcut_tables.report import figures
from pcut_tables.report.anonymous import AnonymousDescription
from pcut_tables.report.personal import masked
from pcut_tables.report.plot import PLOTTED_ROWS, color_of, draw_svg
from pcut_tables.report.scatter import View, scatter_of
from pcut_tables.report.totals import Totals

POLICY = "default-src 'none'; style-src 'unsafe-inline'"
MOST_EXAMPLE_COLUMNS, MOST_LISTED_COLUMNS, MOST_FLAT = 6, 60, 4
MOST_UNUSUAL, LEAST_OUTLIER = 5, 0.4
TEMPLATES = Environment(
    loader=PackageLoader(__package__, "."),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals.update(count=count, color_of=color_of, figures=figures, name_all=name_all)
TEMPLATES.filters.update(percent=percent, masked=masked, grouped="{:,}".format)
TEMPLATES.filters.update(in_words=in_words, in_sentence=figures.in_sentence)


class HtmlReport:
    """`job` has `file_name`, `finished_at`, `refined_from`, `dataset` and `warnings`, as the API
    shows them."""

    def __init__(
        self, about: AnonymousDescription, job: Mapping[str, Any], amounts: Sequence[str] | None
    ):
        self.about, self.job = about, job
        totals = Totals(about, job["dataset"]["columns"])
        self.amounts, self.clusters = totals.amounts(amounts), about.clusters()
        self.numbers = about.job.result.cluster_labels(about.candidate)
        self.averages = totals.averages(self.amounts)
        self._rules: dict[str, Any] | None = None
        with suppress(InputError):  # Texts have none, and a manager would not ask.
            self._rules = Rules(about).shown() if len(self.clusters) > 1 else None

    def html(self) -> bytes:
        template = TEMPLATES.get_template("report.html")
        page = template.render(report=self, policy=POLICY, version=__version__)
        return page.replace("\0", " ").encode(errors="replace")

    @property
    def is_flat(self) -> bool:
        """Whether the picture is a projection, whose axes name the columns and their categories."""
        features = self.about.job.encoding.features
        return features == self.about.features and sum(one.width for one in features) <= MOST_FLAT

    def picture(self) -> str:
        about, view = self.about, View("projection" if self.is_flat else "map")
        scatter = scatter_of(about.job, about.candidate, PLOTTED_ROWS, view)
        scatter = replace(scatter, has_classes=scatter.has_classes and not about.hides_classes)
        return draw_svg(scatter, about.names).decode()

    def place_of(self, label: Any) -> int:
        return [one["label"] for one in self.clusters].index(label)

    def rule(self, label: Any) -> dict[str, Any] | None:
        """The cluster's first, if it is of any use."""
        if not self._rules or (self._rules["agreement"] or 0) < LEAST_AGREEMENT / 2:
            return None
        rule = next((one for one in self._rules["rules"] if one["label"] == label), None)
        return rule if rule and rule["conditions"] and rule["alone"]["precision"] else None

    def example_columns(self, cluster: Mapping[str, Any]) -> list[str]:
        """Those that set it apart come first."""
        values = cluster["typical_rows"][0]["values"] if cluster["typical_rows"] else {}
        held = [name for name, value in values.items() if not isinstance(value, list)]
        telling = [one["name"] for one in cluster["distinguishing_columns"] if one["name"] in held]
        return list(dict.fromkeys([*telling, *held]))[:MOST_EXAMPLE_COLUMNS]

    def unusual(self) -> list[tuple[int, int, list[dict[str, Any]]]]:
        """Rows with their clusters and reasons, if a column can be named."""
        about = self.about
        scores, places = about.job.result.outliers(about.candidate), PLACES.read(about.job.values)
        rows = np.argsort(-scores, kind="stable")[: 10 * MOST_UNUSUAL]
        rows = rows[np.sort(np.unique(places[rows], return_index=True)[1])][:MOST_UNUSUAL]
        rows = rows[scores[rows] >= LEAST_OUTLIER] if about.features else rows[:0]
        found = zip(rows.tolist(), about.labels[rows].tolist(), reasons(about, rows), strict=True)
        return [one for one in found if one[2][0]["name"]]

    @property
    def n_copies(self) -> int:
        places = PLACES.read(self.about.job.values)
        return len(places) - int(places.max()) - 1

    def notices(self, level: str) -> list[str]:
        # That warning speaks of the job's own answer, and this is another.
        outdated = "no_clear_groups" if len(self.clusters) > 1 else None
        said = [one for one in self.job["warnings"] if one["code"] != outdated]
        return [self.about.notice(one["summary"]) for one in said if one["level"] == level]

    def column_lists(self) -> dict[str, str]:
        groups, lists = defaultdict(list), {}
        for column in self.job["dataset"]["columns"]:
            groups["Clustered on" if column["used"] else "Not clustered on"].append(column["name"])
        for title, names in sorted(groups.items()):
            named = list(filter(self.about.may_name, names))[:MOST_LISTED_COLUMNS]
            rest = f" and {n:,} more" if (n := len(names) - len(named)) else ""
            lists[title] = ", ".join(named) + rest if named else count(len(names), "column")
        return lists
