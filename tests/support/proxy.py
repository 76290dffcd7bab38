"""A real nginx, configured as the manual says."""

import re
import shutil
import socket
from pathlib import Path

import httpx
import pytest

from tests.support.processes import Command, wait_until

MANUAL = (Path(__file__).parents[2] / "docs/deployment.md").read_text()
LOCATION = re.search(r"```nginx\n([^`]*)", MANUAL)[1]
TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


class Proxy(Command):
    """Serves `service` under /pcut/. `changes` are replacements in the manual's text."""

    def __init__(self, folder, service, changes=()):
        if not (nginx := shutil.which("nginx") or shutil.which("/usr/sbin/nginx")):
            pytest.skip("nginx is not installed.")
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        location = LOCATION
        for old, new in [*changes, ("127.0.0.1:8000", f"127.0.0.1:{service.port}")]:
            assert old in location
            location = location.replace(old, new)
        (folder / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; events {}\n"
            f"http {{ access_log off; {''.join(f'{kind}_temp_path .;' for kind in TEMPORARY)}\n"
            f"server {{ listen 127.0.0.1:{port}; {location} }} }}"
        )
        super().__init__([nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"])
        self.origin = f"http://127.0.0.1:{port}"
        self.http = httpx.Client(base_url=self.origin, timeout=60, trust_env=False)
        try:
            wait_until(self._answers, 20, lambda: self.log)
        except BaseException:
            self.kill()
            raise

    def _answers(self):
        try:
            return self.http.get("/pcut/healthz").is_success
        except httpx.TransportError:
            return False
