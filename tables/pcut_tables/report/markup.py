"""Building HTML. Strings only ever become text, so a user's markup stays text."""

from collections.abc import Iterable
from html import escape
from typing import Any


class Markup(str):
    """HTML that is safe as it stands."""


def _joined(content: Any) -> str:
    """Lists are flattened; None and False are skipped."""
    if content is None or content is False:
        return ""
    if isinstance(content, str):
        return content if isinstance(content, Markup) else escape(content.replace("\0", " "))
    return "".join(map(_joined, content))


def tag(name: str, *content: Any, **attributes: str | None) -> Markup:
    """`class_` stands for `class`."""
    given = [f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items() if value]
    return Markup(f"<{name}{''.join(given)}>{_joined(content)}</{name}>")


def table(titles: Iterable[Any], rows: Iterable[list[Any]], kind: str | None = None) -> Markup:
    """Each row's first cell is its heading. A cell may be a `td` already."""

    def cell(content: Any) -> Markup:
        is_cell = isinstance(content, Markup) and content.startswith("<td")
        return content if is_cell else tag("td", content)

    head = tag("thead", tag("tr", [tag("th", title, scope="col") for title in titles]))
    body = [tag("tr", tag("th", first, scope="row"), map(cell, rest)) for first, *rest in rows]
    return tag("div", tag("table", head, tag("tbody", body), class_=kind), class_="scroll")
