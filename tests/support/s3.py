"""A real S3 server on loopback: SeaweedFS."""

import json
import os
import shutil
import socket
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from botocore.config import Config
from botocore.session import get_session

from tests.support.processes import Command, wait_until

ACCESS_KEY, SECRET_KEY = "AKIAPCUTTESTACCESS", "pcut-test-secret-4f1d9c"
PORTS = ("master.port", "volume.port", "filer.port", "s3.port")


def server_arguments(folder, ip, ports):
    """`ports` has two for each of PORTS."""
    identity = {"name": "pcut", "actions": ["Admin", "Read", "Write", "List"]}
    identity["credentials"] = [{"accessKey": ACCESS_KEY, "secretKey": SECRET_KEY}]
    Path(folder, "s3.json").write_text(json.dumps({"identities": [identity]}))
    names = [name + ending for name in PORTS for ending in ("", ".grpc")]
    return [
        *("server", f"-dir={folder}", f"-ip={ip}", f"-ip.bind={ip}", "-master.telemetry=false"),
        *("-s3", f"-s3.config={folder}/s3.json", "-s3.port.iceberg=0"),
        *("-master.volumeSizeLimitMB=256", "-volume.max=100", "-volume.preStopSeconds=0"),
        *(f"-{name}={port}" for name, port in zip(names, ports, strict=True)),
    ]


class S3Server:
    """It has the buckets `lake` and `other`, and can be killed and started again."""

    def __init__(self, folder):
        if not shutil.which("weed"):
            pytest.skip("SeaweedFS is not installed.")
        with ExitStack() as held:
            taken = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in PORTS * 2]
            ports = [one.getsockname()[1] for one in taken]
        self._arguments = server_arguments(folder, "127.0.0.1", ports)
        self.url = f"http://127.0.0.1:{ports[-2]}"
        self.client = get_session().create_client(
            "s3",
            "us-east-1",
            endpoint_url=self.url,
            aws_access_key_id=ACCESS_KEY,
            aws_secret_access_key=SECRET_KEY,
            config=Config(retries={"total_max_attempts": 1}, proxies={}),
        )
        self.start()

    def start(self):
        self._command = Command(["weed", *self._arguments])
        wait_until(self._works, 120, lambda: self._command.log[-3000:])

    def _works(self):
        with suppress(Exception):
            known = [one["Name"] for one in self.client.list_buckets()["Buckets"]]
            for bucket in {"lake", "other"}.difference(known):
                self.client.create_bucket(Bucket=bucket)
            return self.client.put_object(Bucket="lake", Key="ready", Body=b"1" * 5000)

    def upload(self, folder, prefix, bucket="lake"):
        for file in filter(Path.is_file, Path(folder).rglob("*")):
            key = f"{prefix}/{file.relative_to(folder)}"
            self.client.put_object(Bucket=bucket, Key=key, Body=file.read_bytes())

    def keys(self, prefix, bucket="lake"):
        found = self.client.list_objects_v2(Bucket=bucket, Prefix=f"{prefix}/").get("Contents", [])
        return [one["Key"].removeprefix(f"{prefix}/") for one in found if one["Key"][-1] != "/"]

    def download(self, prefix, folder):
        for key in self.keys(prefix):
            Path(folder, key).parent.mkdir(parents=True, exist_ok=True)
            content = self.client.get_object(Bucket="lake", Key=f"{prefix}/{key}")["Body"].read()
            Path(folder, key).write_bytes(content)
        return folder

    def kill(self):
        self._command.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


def use_endpoint(patch, url, secret=SECRET_KEY):
    """For this process and those that it starts. Nothing else is asked for credentials."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        patch.delenv(name)
    variables = {"ENDPOINT_URL": url, "ACCESS_KEY_ID": ACCESS_KEY, "SECRET_ACCESS_KEY": secret}
    variables |= {"DEFAULT_REGION": "us-east-1", "EC2_METADATA_DISABLED": "true"}
    for name, value in variables.items():
        patch.setenv(f"AWS_{name}", value)
    patch.setenv("no_proxy", "127.0.0.1")
