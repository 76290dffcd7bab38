"""Connecting to Redis, and telling its failures apart."""

import re
from pathlib import Path

from redis import CredentialProvider, Redis, exceptions
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

from pcut_store.failover import NotPrimary, PrimaryPool, Unconfirmed

# Long enough for a busy disk to sync, short enough that a dead link is noticed within a lease.
TIMEOUT_SECONDS = 8

# What every method of the store raises while Redis is down, loading, full or refusing us.
StoreError = exceptions.RedisError
# Redis answered, but would not run the command: a managed one may forbid it, or not have it.
Denied = exceptions.ResponseError
UNFIT_SERVER = re.compile("unknown command|compiling script|Cluster|MovedError")


class StoreFull(exceptions.OutOfMemoryError):
    """Redis has no memory for this many bytes."""

    def __init__(self, wanted: int) -> None:
        self.wanted = wanted


class DiskFull(StoreError):
    """The disk that holds Redis's log has no room."""


class Evicts(StoreError):
    """When it is full, Redis drops keys to make room."""


class MissingRights(exceptions.NoPermissionError):
    def __init__(self, rights: list[str]) -> None:
        self.rights = rights


class PasswordFile(CredentialProvider):
    """Read for each connection, since Redis's container may write it after this process starts."""

    def __init__(self, path: str, user: str) -> None:
        self._path, self._user = Path(path), user

    def get_credentials(self) -> tuple[str, str]:
        try:
            return self._user, self._path.read_text().strip()
        except OSError:
            raise exceptions.AuthenticationError from None


def connect(url: str, timeout: float = TIMEOUT_SECONDS) -> Redis:
    """Connects on first use. Nothing is retried here: each caller knows how long it can wait."""
    options = parse_url(url)
    options.pop("folder", None)
    if (path := options.pop("password_file", None)) and "password" not in options:
        options["credential_provider"] = PasswordFile(path, options.pop("username", "default"))
    defaults = {
        "socket_timeout": timeout,
        "socket_connect_timeout": 2,
        "retry": Retry(NoBackoff(), 0),
        "max_connections": 1000,
    }
    return Redis.from_pool(PrimaryPool(**defaults | options))


def stated_folder(url: str) -> str | None:
    """Where this machine sees Redis's files, if the URL says."""
    return parse_url(url).get("folder")


def is_full(error: BaseException) -> bool:
    return isinstance(error, exceptions.OutOfMemoryError)


def explain(error: StoreError) -> tuple[str, str]:
    """A code and a sentence. The error's own message is not shown, since it may quote a value."""
    match error:
        case exceptions.OutOfMemoryError():
            return "store_full", (
                "The job store has no room for this now. Delete jobs that you no longer need, "
                "try later, or raise PCUT_REDIS_MAX_BYTES (with your own Redis, its maxmemory)."
            )
        case _ if isinstance(error, DiskFull) or "MISCONF" in str(error):
            return "disk_full", (
                "The disk of the job store is full. Free some space, or delete jobs that you no "
                "longer need."
            )
        case Evicts():
            return "store_refused", (
                "Redis is set to evict keys when it is full, which would lose accepted jobs, so "
                "new jobs and models are refused. Set its maxmemory-policy to noeviction."
            )
        case Unconfirmed():
            return "store_unavailable", (
                "A replica of Redis did not confirm this change in time, so a failover could undo "
                "it. Try again shortly. If it lasts, repair or remove the replica."
            )
        case exceptions.AuthenticationError():
            return "store_refused", (
                "Redis refuses the user name or password in PCUT_REDIS_URL, or needs one."
            )
        case exceptions.NoPermissionError():
            commands = [f"+{name}" for name in re.findall(r"'([a-z|]+)' command", str(error))]
            rights = getattr(error, "rights", commands[-1:]) or ["~pcut:*", "~rq:*"]
            return "store_refused", (
                f"The Redis user in PCUT_REDIS_URL lacks rights. Grant it: {' '.join(rights)}"
            )
        case NotPrimary() | exceptions.ReadOnlyError():
            return "store_unavailable", (
                "PCUT_REDIS_URL leads to a read-only replica. During a failover, try again "
                "shortly. If it lasts, name the primary."
            )
        case Denied() if UNFIT_SERVER.search(f"{type(error).__name__} {error}"):
            return "store_refused", (
                "The server in PCUT_REDIS_URL cannot run PCut's scripts. It must be Redis 7.0 or "
                "later, or Valkey, with EVAL, and not a cluster."
            )
    return "store_unavailable", (
        "The job store is not answering. Accepted jobs are safe: try again shortly."
    )
