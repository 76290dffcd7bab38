"""Following the primary, when another Redis server takes over behind the same address."""

import math
import time
from contextlib import suppress
from typing import Any

from redis import ConnectionPool, Redis, exceptions

# A connection is then opened anew, since the address may have left a server that still answers.
CONNECTION_SECONDS = 5
# For so long a server's word that it is the primary holds, so that a run of calls asks only once.
TRUST_SECONDS = 0.05
# A server that is silent for so long may be dead. If it is only busy, a new connection waits on.
SILENCE_SECONDS = 1
REPLICA_WAIT_SECONDS = 3


class NotPrimary(exceptions.ConnectionError):
    """The address leads to a replica."""


class Unconfirmed(exceptions.RedisError):
    """The primary has made a write, which a replica has not confirmed."""


class PrimaryPool(ConnectionPool):
    """Lends only connections to a primary: a replica refuses writes, and its reads may be stale.

    It checks before the caller sends anything, so it never has to repeat a command.
    """

    def make_connection(self) -> Any:
        connection = super().make_connection()
        connection.register_connect_callback(self._note_opening)
        return connection

    def _note_opening(self, connection: Any) -> None:
        connection.opened_at, connection.checked_at = time.monotonic(), -math.inf

    def get_connection(self, *_: Any, **__: Any) -> Any:
        connection = super().get_connection()
        try:
            if not _is_sound(connection):
                connection.disconnect()
                connection.connect()
                _check_role(connection, connection.socket_timeout)
        except BaseException:
            connection.disconnect()
            self.release(connection)
            raise
        return connection


def _is_sound(connection: Any) -> bool:
    now = time.monotonic()
    if now > connection.opened_at + CONNECTION_SECONDS:
        return False
    try:
        if now > connection.checked_at + TRUST_SECONDS:
            _check_role(connection, SILENCE_SECONDS)
    except exceptions.RedisError:
        return False
    return True


def _check_role(connection: Any, seconds: float | None) -> None:
    """HELLO needs no right, unlike ROLE and INFO. A proxy that does not know it is trusted."""
    connection.send_command("HELLO")
    with suppress(exceptions.ResponseError):
        facts = connection.read_response(timeout=seconds)
        if isinstance(facts, list):  # The older protocol has no maps.
            facts = dict(zip(facts[::2], facts[1::2], strict=True))
        if facts.get(b"role") == b"replica":
            raise NotPrimary
    connection.checked_at = time.monotonic()


def wait_for_replicas(redis: Redis) -> None:
    """Until they have what this client's one connection wrote. Redis itself answers sooner."""
    try:
        info: Any = redis.info("replication")
        if info.get("role") == "slave":  # It was demoted since the write, which it may lose.
            raise NotPrimary
        replicas = [one for one in info.values() if isinstance(one, dict)]
        if online := sum(replica.get("state") == "online" for replica in replicas):
            confirmed: Any = redis.wait(online, round(1000 * REPLICA_WAIT_SECONDS))
            if confirmed < online:
                raise Unconfirmed
    except exceptions.ResponseError as error:
        # Either command may be denied. But a server that was demoted may have lost the write.
        if "UNBLOCKED" in str(error) or "replica instances" in str(error):
            raise NotPrimary from None
