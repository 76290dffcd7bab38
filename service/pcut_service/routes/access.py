"""Who may use the data routes. It is settled from the headers, before any of the body is read."""

import hashlib
import hmac
import ipaddress
import socket
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from pcut_service.config import owner_of
from pcut_service.problems import Problem
from pcut_service.service import TheService
from pcut_store.record import EVERYONE

# Nobody can register these, so no web site can point one at this service.
PRIVATE_SUFFIXES = (".localhost", ".local", ".internal")

_bearer = HTTPBearer(
    auto_error=False, description="One of PCUT_API_KEYS. A service without keys needs none."
)


async def _identify(
    request: Request,
    service: TheService,
    credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
) -> str:
    if keys := service.config.api_keys:
        owner = _owner_of(credentials.credentials if credentials else "", keys)
    else:
        _refuse_foreign_pages(request, service.config.allowed_hosts)
        owner = EVERYONE
    request.state.owner = owner  # For its turn at the readers.
    return owner


Owner = Annotated[str, Depends(_identify)]


def _owner_of(key: str, keys: list[str]) -> str:
    """Digests have one length, and all are compared, so the time taken says nothing of any key."""
    digest = hashlib.sha256(key.encode("latin-1")).digest()
    matches = [hmac.compare_digest(digest, hashlib.sha256(k.encode()).digest()) for k in keys]
    if not any(matches):
        detail = "This service needs a valid API key. Send it as Authorization: Bearer KEY."
        raise Problem(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})
    return owner_of(keys[matches.index(True)])


def _refuse_foreign_pages(request: Request, allowed_hosts: list[str]) -> None:
    """Without keys, all that stands between a web page and this service is the browser."""
    headers, host = request.headers, request.headers.get("host", "").lower()
    allowed = [name.lower() for name in allowed_hosts]
    # A page can re-point its own domain at this address, and would then count as the same origin.
    if not _is_own_name(_name_in(f"//{host}"), allowed):
        detail = "This service has no API keys, and does not know the name it was called by. "
        raise Problem(403, "forbidden_host", detail + "Add the name to PCUT_ALLOWED_HOSTS.")

    if origin := headers.get("origin", "").lower():
        is_own = _is_own_origin(origin, host, headers.get("sec-fetch-site"), allowed)
    else:
        is_link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
        is_own = is_link or headers.get("sec-fetch-site", "none") in ("same-origin", "none")
    if not is_own:
        detail = "This service has no API keys, so pages from other origins may not use it."
        raise Problem(403, "forbidden_origin", detail)


def _is_own_origin(origin: str, host: str, site: str | None, allowed: list[str]) -> bool:
    """A proxy may have taken the port off `Host`, or put its own name there."""
    name, address = _name_in(origin), origin.partition("://")[2]
    if address == host or name in allowed:
        return True
    if site:  # Browsers send it over HTTPS and to localhost, and no page can set it.
        return site == "same-origin" and bool(name) and _is_own_name(name, allowed)
    return address.rpartition(":")[0] == host


def _name_in(url: str) -> str:
    try:
        return (urlsplit(url).hostname or "").removesuffix(".")
    except ValueError:
        return "not.a.name"


def _is_own_name(name: str, allowed: list[str]) -> bool:
    if "." not in name or name.endswith(PRIVATE_SUFFIXES):
        return True
    if name in allowed or "*" in allowed or name == socket.gethostname().lower():
        return True
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
