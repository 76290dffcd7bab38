"""A primary Redis and its replica, behind one address."""

import signal
import socket
from contextlib import ExitStack

from redis import Redis

from tests.support.link import Link
from tests.support.processes import send_signal, wait_until
from tests.support.service import RedisServer


class Server(RedisServer):
    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        flags = f"--port {self.port} --bind 127.0.0.1 --repl-diskless-sync-delay 0"
        super().__init__(folder, flags.split())
        self.path = self.client.get_connection_kwargs()["path"]
        self.admin = Redis.from_url(self.url)  # Unlike PCut's own client, it talks to a replica.

    def follow(self, primary):
        self.admin.replicaof("127.0.0.1", primary.port)

        def is_in_step():
            primary.admin.publish("tests", "")  # Something to replicate.
            return primary.admin.wait(1, 100)

        wait_until(is_in_step)


class Pair(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.primary, self.replica = (self.enter_context(Server(folder / name)) for name in "ab")
        self.replica.follow(self.primary)
        self._link = self.enter_context(Link(self.primary.path))
        self.url = self._link.url

    def swap_roles(self):
        """As for maintenance. The address still leads to the demoted server."""
        self.primary.admin.execute_command("FAILOVER")
        wait_until(lambda: self.primary.admin.info()["master_failover_state"] == "no-failover")
        self.primary, self.replica = self.replica, self.primary

    def promote(self):
        """The old primary is not told."""
        self.replica.admin.replicaof("NO", "ONE")
        self.primary, self.replica = self.replica, self.primary

    def hang(self):
        send_signal([self.primary.pid], signal.SIGSTOP)
        self.promote()

    def move_address(self):
        """Open connections stay where they are."""
        self._link.path = self.primary.path
