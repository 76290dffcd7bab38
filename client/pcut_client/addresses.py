"""Addresses as they may be shown. Any password or query in one is taken for a secret."""

import os
import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import unquote

# With fsspec's chains, such as zip://table.csv::s3://bucket/tables.zip. A Path keeps one slash.
START = r"(?:\w+::)*(?:[A-Za-z][\w+.-]+://|https?:/)"
# A password may hold any character, so all before the last @ counts, if a colon comes first.
USER = re.compile(r"(?s)(?:[^/]*:.*|[^/]*)@")
PIECE = re.compile(r"[^\W_]+")


def is_address(data: Any) -> bool:
    return isinstance(data, str | os.PathLike) and bool(re.match(rf"\s*{START}", str(data)))


def _split(address: str) -> tuple[str, list[str]]:
    """What may be shown, and the rest."""
    links, secrets = [], []
    for link in re.split(r"::(?=[\w+.-]+://)", address.strip()):
        start = found.end() if (found := re.match(START, link)) else 0
        host = user.end() if (user := USER.match(link, start)) else start
        query = mark.start() if (mark := re.search("[?#]", link)) else len(link)
        links.append(link[:start] + link[host:query])
        secrets += [link[start:host], link[query:]]
    return "::".join(links), secrets


def shown(address: str) -> str:
    return _split(address)[0]


def file_name(place: str) -> str:
    """Of a path or an address."""
    path = shown(place) if is_address(place) else place
    return re.split(r"[/\\]", path.rstrip("/"))[-1].strip(".") or "table"


def without_secrets(text: str, address: str = "", others: Iterable[str] = ()) -> str:
    """Every address in a text is cut down. Libraries also decode addresses and quote parts of
    them, so a word goes too if it has a piece of `address`'s secrets, or of the `others`."""
    text = text.replace(address, shown(address))
    text = re.sub(rf"\b{START}\S*?(?=['\".,:)]*(?:\s|$))", lambda one: shown(one[0]), text)
    hidden = _pieces(" ".join([*_split(address)[1], *others])) - _pieces(shown(address))
    return re.sub(r"\S+", lambda word: "…" if _pieces(word[0]) & hidden else word[0], text)


def _pieces(text: str) -> set[str]:
    return set(PIECE.findall(unquote(unquote(text)).lower()))
