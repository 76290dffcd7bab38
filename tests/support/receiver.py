"""A receiver of webhooks on loopback."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Receiver(BaseHTTPRequestHandler):
    """It answers each path with the statuses that are listed for it, and then with 204."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.calls.append((self.path, self.headers, body))
        if self.path == "/hangs":
            self.server.released.wait()
        self.send_response((self.server.statuses.get(self.path) or [204]).pop(0))
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def receiving(tls=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.socket.listen(1024)
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.calls, server.statuses, server.released = [], {}, threading.Event()
        server.host = f"127.0.0.1:{server.server_port}"
        server.at = lambda path: [call[1:] for call in server.calls if call[0] == path]
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.released.set()
            server.shutdown()
