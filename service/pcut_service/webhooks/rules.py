"""Which URLs may be called, and how a call is signed."""

import base64
import binascii
import hmac
import re

import httpx

from pcut.errors import InputError
from pcut_store.record import EVERYONE

USUAL_PORTS = {"http": 80, "https": 443}
LEAST_KEY_BYTES, MOST_KEY_BYTES = 24, 64  # as Standard Webhooks allows


def host_and_port(entry: str) -> tuple[bytes, int | None]:
    """Of one of PCUT_WEBHOOK_HOSTS. With no port, any is allowed."""
    try:
        # Under a scheme that has no usual port, 80 and 443 are kept too.
        url = httpx.URL(
            f"any://[{entry}]" if re.fullmatch(r"[^\[]*:.*:.*", entry) else f"any://{entry}"
        )
        if url.raw_host and not re.search(r"[/@?#*\s]", entry):
            return url.raw_host.lower(), url.port
    except (httpx.InvalidURL, ValueError):
        pass
    raise ValueError("each must be a host, with or without a port, such as hooks.example.com")


def allowed_url(text: str, hosts: list[str]) -> httpx.URL:
    """The URL is parsed by the library that will call it, so the two cannot differ on its host."""
    try:
        url = httpx.URL(text)
    except (httpx.InvalidURL, ValueError):
        url = httpx.URL()
    if url.scheme not in USUAL_PORTS or not url.raw_host or not 0 < (url.port or 1) < 2**16:
        raise _refused("Setting webhook must be a URL, such as https://hooks.example.com/pcut.")
    if url.userinfo:
        raise _refused("A webhook's URL cannot hold a user name. Check its signature instead.")
    port = USUAL_PORTS[url.scheme] if url.port is None else url.port
    if not {(url.raw_host.lower(), one) for one in (port, None)} & set(map(host_and_port, hosts)):
        raise _refused(
            f"This service may not call {url.netloc.decode()[:100]}. It calls only the hosts that "
            f"its operator lists in PCUT_WEBHOOK_HOSTS{', and none is listed' * (not hosts)}."
        )
    return url


def _refused(detail: str) -> InputError:
    return InputError("webhook_refused", detail)


def read_secret(secret: str) -> bytes:
    try:
        key = base64.b64decode(secret.strip().removeprefix("whsec_").rstrip("=") + "==")
    except (binascii.Error, ValueError):
        key = b""
    is_well_formed = re.fullmatch(r"\s*whsec_[A-Za-z0-9+/]+=*\s*", secret)
    if not is_well_formed or not LEAST_KEY_BYTES <= len(key) <= MOST_KEY_BYTES:
        raise ValueError(
            f"webhooks need a key of {LEAST_KEY_BYTES} to {MOST_KEY_BYTES} bytes, as whsec_ and "
            "base64. Make one with: echo whsec_$(openssl rand -base64 32)"
        )
    return key


def signing_key(secret: str, owner: str) -> bytes:
    """Each API key's is derived from the service's secret, and tells nothing of another's."""
    key = read_secret(secret)
    return key if owner == EVERYONE else hmac.digest(key, f"owner:{owner}".encode(), "sha256")


def signed_headers(key: bytes, message_id: str, seconds: int, body: bytes) -> dict[str, str]:
    signature = hmac.digest(key, f"{message_id}.{seconds}.".encode() + body, "sha256")
    return {
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(seconds),
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
