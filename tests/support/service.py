"""A real `pcut serve`, and a real Redis on its own."""

import io
import re
from pathlib import Path

import httpx

from pcut_store.connection import StoreError, connect
from pcut_store.embedded import EmbeddedRedis, socket_url
from tests.support.processes import PCUT, Command, children_of, wait_until

# The first start on a machine compiles every kernel.
READY_SECONDS = 300


class RunningService(Command):
    """`with RunningService(folder, max_rows=5) as service`, where keywords are PCUT_* variables.

    `service.http` is an httpx client for `service.url`.
    """

    def __init__(self, folder, workers=2, port=0, command=(PCUT,), cwd=None, **settings):
        self.folder = Path(folder)
        arguments = ["serve", "--port", port, "--workers", workers, "--data-dir", folder]
        super().__init__([*command, *arguments], cwd, **settings)
        try:
            found = self._wait_for(lambda: re.search(r"http://[^ ]+:(\d+)", self.log))
            self.url, self.port = found[0], int(found[1])
            self.http = httpx.Client(base_url=self.url, timeout=130, trust_env=False)
            self._wait_for(lambda: self._answers("/readyz" if workers else "/healthz"))
        except BaseException:
            self.kill()
            raise

    def _wait_for(self, condition):
        def check():
            assert self.process.poll() is None, self.log
            return condition()

        return wait_until(check, READY_SECONDS, lambda: self.log)

    def _answers(self, path):
        try:
            return self.http.get(path).is_success
        except httpx.TransportError:
            return False

    def submit(self, body, headers=None, wait=0, **settings):
        """Posts a file's bytes, or rows as an array or list. Returns the job."""
        headers = {"Prefer": f"wait={wait}", **(headers or {})}
        if isinstance(body, bytes | str):
            # httpx copies all that is left of one buffer after every send.
            content = io.BytesIO(body) if isinstance(body, bytes) else body
            response = self.http.post("/jobs", content=content, params=settings, headers=headers)
        else:
            rows = body.tolist() if hasattr(body, "tolist") else body
            envelope = {"data": rows, "settings": settings}
            response = self.http.post("/jobs", json=envelope, headers=headers)
        assert response.status_code == 202, response.text
        return response.json()

    def run(self, body, headers=None, **settings):
        """As `submit`, but waits for the job to succeed."""
        job = self.submit(body, headers, wait=120, **settings)
        assert job["status"] == "succeeded", job["error"] or job["progress"]
        return job

    def get(self, job, route="", headers=None, **parameters):
        """The JSON at /jobs/ID/ROUTE."""
        path = f"/jobs/{job['id']}/{route}".rstrip("/")
        response = self.http.get(path, params=parameters, headers=headers)
        assert response.status_code == 200, response.text
        return response.json()

    def wait(self, job):
        return self.get(job, headers={"Prefer": "wait=120"})

    def labels(self, job, **parameters):
        return self.get(job, "labels", **parameters)["labels"]

    def metric(self, name):
        lines = self.http.get("/metrics").text.splitlines()
        return next(float(line.split()[-1]) for line in lines if line.startswith(f"{name} "))

    @property
    def redis_url(self):
        return socket_url(self.folder.resolve())

    def worker_pids(self):
        return [pid for pool in children_of(self.pid, " worker ") for pid in children_of(pool)]


class RedisServer:
    """The embedded server, configured as `pcut serve` does it. It can be killed and restarted."""

    def __init__(self, folder, flags=()):
        self._flags = flags
        self._embedded = EmbeddedRedis(Path(folder), max_bytes=0)
        self.url = self._embedded.url
        self.client = connect(self.url)
        self.start()

    def start(self):
        self._command = Command([*self._embedded.command(), *self._flags])
        wait_until(self._answers, explain=lambda: self._command.log)

    def _answers(self):
        try:
            return self.client.ping()
        except StoreError:
            return False

    def url_for(self, rules):
        """That of a user with these rights, and no others."""
        self.client.execute_command("ACL SETUSER pcut reset on >secret", *rules.split())
        return self.url.replace("unix://", "unix://pcut:secret@")

    def keys_of(self, job_id):
        return self.client.keys(f"*{job_id}*")

    @property
    def pid(self):
        return self._command.pid

    def kill(self):
        self._command.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self._embedded.close()
