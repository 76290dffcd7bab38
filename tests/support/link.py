"""A network link to Redis that can be cut."""

import socket
import threading
from contextlib import suppress


class Link:
    """Relays a loopback port to a Unix socket. While cut, it drops bytes without a word.

    A new `path` holds for new connections only, as when an address moves to another server.
    """

    def __init__(self, socket_path):
        self.path = socket_path
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"redis://127.0.0.1:{self._listener.getsockname()[1]}"
        self.is_cut = False
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                far = socket.socket(socket.AF_UNIX)
                far.connect(self.path)
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._relay, args=ends, daemon=True).start()

    def _relay(self, source, target):
        is_broken = False  # A stream with a hole in it must never resume.
        with suppress(OSError), source:
            while data := source.recv(65536):
                is_broken = is_broken or self.is_cut
                if not is_broken:
                    target.sendall(data)
            target.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._listener.close()
