"""file:// and s3:// addresses, and whether one lies under another."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from urllib.parse import quote, unquote

from pcut.errors import InputError

FORM = re.compile(r"(file)://(?:localhost)?/(.*)|(s3)://([A-Za-z0-9][\w.-]{1,254}(?:/.*)?)", re.I)
MOST_LETTERS = 1000


@dataclass(frozen=True)
class Address:
    scheme: str
    path: tuple[str, ...]  # For S3, the bucket comes first.

    @classmethod
    def parse(cls, text: str, name: str = "The address") -> "Address":
        """No refusal quotes the text, which may hold a password."""
        found = FORM.fullmatch(text.strip())
        if not found or re.search(r"[?#]", text) or len(text) > MOST_LETTERS:
            raise InputError(
                "location_not_allowed",
                f"{name} must look like file:///data/table or s3://bucket/table, with no user, "
                "password or query. Credentials come from the workers' environment.",
            )
        path = unquote(found[2]) if found[1] else found[4]
        address = cls((found[1] or found[3]).lower(), tuple(filter(None, path.split("/"))))
        if not is_plain(path):
            detail = f"{name} may have no . or .. in its path, and no control characters."
            raise InputError("location_not_allowed", detail)
        return address

    def __str__(self) -> str:
        return ("s3://" if self.scheme == "s3" else "file:///") + "/".join(self.path)

    @property
    def url(self) -> str:
        """What `parse` reads as this address."""
        return str(self) if self.scheme == "s3" else f"file:///{quote('/'.join(self.path))}"

    def __truediv__(self, name: str) -> "Address":
        return replace(self, path=(*self.path, *filter(None, name.split("/"))))

    @property
    def parent(self) -> "Address":
        return replace(self, path=self.path[:-1])

    @property
    def name(self) -> str:
        return self.path[-1] if self.path else ""

    def is_under(self, other: "Address") -> bool:
        """Or is the same."""
        return (self.scheme, self.path[: len(other.path)]) == (other.scheme, other.path)

    def resolved(self) -> "Address":
        """Where its links lead, on this host."""
        if self.scheme != "file":
            return self
        return Address("file", ()) / os.path.realpath("/" + "/".join(self.path))


def is_plain(path: str) -> bool:
    """Some servers decode a path once more, or take a backslash for a slash."""
    steps = re.split(r"[/\\]", unquote(path))
    return not re.search(r"[\x00-\x1f\x7f\ud800-\udfff]", path) and not {".", ".."} & set(steps)


def confined(address: Address, locations: Iterable[Address]) -> Address:
    """The address with its links resolved. It must lie in a location both before and after."""
    locations, real = list(locations), address.resolved()
    spellings = [*locations, *(one.resolved() for one in locations)]
    if not any(map(address.is_under, spellings)):
        detail = (
            f"{address} is under none of the addresses in PCUT_LOCATIONS that this key may use."
        )
        raise InputError("location_not_allowed", detail)
    if not any(map(real.is_under, spellings[len(locations) :])):
        detail = f"{address} leads by a link out of the addresses in PCUT_LOCATIONS."
        raise InputError("location_not_allowed", detail)
    return real
