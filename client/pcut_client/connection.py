"""HTTP requests that outlast a restart or a full queue."""

import random
import time
from typing import Any

import httpx

from pcut_client.addresses import shown
from pcut_client.errors import Refused, Unavailable

RETRIED_STATUSES = {408, 429, 502, 503, 504}
FIRST_PAUSE, LONGEST_PAUSE = 0.1, 5.0
# An address that has never answered is more likely wrong than restarting.
FIRST_CONTACT_SECONDS = 2.0
# Reading a large table comes before the answer, and can take minutes.
TIMEOUT = httpx.Timeout(600, connect=10)
STATUS_TIMEOUT = httpx.Timeout(60, connect=10)


class Connection:
    """Every request made here is safe to repeat: it reads, or it carries an Idempotency-Key."""

    def __init__(self, url: str, api_key: str | None, retry_seconds: float) -> None:
        try:
            address = httpx.URL(url if "://" in url else f"http://{url}")
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise ValueError("The URL must look like http://127.0.0.1:8000.")
        key = (api_key or "").strip()
        if not (key.isascii() and key.isprintable()):
            raise ValueError("The API key must be printable ASCII.")
        self.url = shown(url if "://" in url else f"http://{url}").rstrip("/")
        self.http = httpx.Client(
            base_url=address.copy_with(userinfo=b"", query=None),  # httpx logs it
            auth=(address.username, address.password) if address.userinfo else None,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=TIMEOUT,
            # A proxy from the environment cannot reach this machine's own service.
            trust_env=address.host not in ("127.0.0.1", "localhost", "::1"),
        )
        self._retry_seconds = retry_seconds
        self._has_answered = False

    def request(self, method: str, path: str, **arguments: Any) -> httpx.Response:
        first_failure, pause = None, FIRST_PAUSE
        while True:
            patience, asked = self._retry_seconds, 0.0
            try:
                response = self.http.request(method, path, **arguments)
            except httpx.TransportError as error:
                reason = str(error).rstrip(".") or type(error).__name__
                failure = Unavailable(
                    "unreachable",
                    f"No answer from {self.url} ({reason}). Is the service running there?",
                )
                if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
                    patience = min(
                        patience, patience if self._has_answered else FIRST_CONTACT_SECONDS
                    )
            else:
                self._has_answered = True
                if response.status_code not in RETRIED_STATUSES:
                    return self._checked(response)
                failure, asked = Unavailable(*self._problem(response)), _retry_after(response)
            first_failure = first_failure or time.monotonic()
            wait = max(asked, pause * random.uniform(0.5, 1))
            if time.monotonic() + wait > first_failure + patience:
                raise failure
            time.sleep(wait)
            pause = min(2 * pause, LONGEST_PAUSE)

    def json(self, method: str, path: str, **arguments: Any) -> Any:
        response = self.request(method, path, **arguments)
        try:
            return response.json()
        except ValueError:
            raise Unavailable(*self._problem(response)) from None

    def _checked(self, response: httpx.Response) -> httpx.Response:
        if response.is_success:
            return response
        code, detail = self._problem(response)
        if response.is_client_error and code != "unexpected_answer":
            raise Refused(code, detail, response.status_code)
        raise Unavailable(code, detail)

    def _problem(self, response: httpx.Response) -> tuple[str, str]:
        try:
            problem = response.json()
            return str(problem["code"]), str(problem["detail"])
        except (ValueError, KeyError, TypeError):
            detail = (
                f"{self.url} answered {response.status_code} {response.reason_phrase}, but not as "
                "PCut does. Check the URL, and any proxy in front of it."
            )
            return "unexpected_answer", detail


def _retry_after(response: httpx.Response) -> float:
    seconds = response.headers.get("Retry-After", "")
    return float(seconds) if seconds.isdecimal() else 0.0
