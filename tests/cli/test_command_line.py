import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from pcut_service.config import Config
from pcut_service.machine import count_cores, memory_bytes
from pcut_store.embedded import EmbeddedRedis
from pcut_worker.config import WorkerConfig
from tests.support import PCUT, Command, RedisServer, wait_until
from tests.support.processes import clean_environment, family_of, still_running

ROOT = Path(__file__).parents[2]


def refusal(*arguments, **settings):
    """The one line with which `pcut serve` declines to start."""
    command = [PCUT, "serve", "--port", "0", *map(str, arguments)]
    ended = subprocess.run(
        command, capture_output=True, text=True, env=clean_environment(**settings), timeout=60
    )
    assert ended.returncode == 1
    (line,) = (ended.stdout + ended.stderr).splitlines()
    return line


def test_a_port_or_folder_in_use_gets_one_line(service, tmp_path):
    assert f"Port {service.port} is in use" in refusal("--port", service.port, data_dir=tmp_path)
    assert "in use by another pcut serve" in refusal(data_dir=service.folder)
    assert service.http.get("/readyz").status_code == 200


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"host": "0.0.0.0"}, "Set PCUT_API_KEYS, or pass --allow-open"),
        ({"api_keys": " , "}, "PCUT_API_KEYS is not valid"),
        ({"max_rows": "many"}, "PCUT_MAX_ROWS is not valid"),
        ({"root_path": "/a b"}, "PCUT_ROOT_PATH is not valid"),
        ({"redis_url": "localhost:6379"}, "--redis-url must look like"),
    ],
)
def test_a_bad_configuration_gets_one_line(tmp_path, settings, words):
    assert words in refusal(data_dir=tmp_path, **settings)


def test_the_printed_curl_line_clusters_the_example(service):
    line = re.search(r"curl .*", service.log)[0]
    answer = subprocess.check_output(f"{line} --silent --noproxy '*'", shell=True, cwd=ROOT)
    assert b'"status":"succeeded"' in answer


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [0, 1, 3])
def test_ctrl_c_during_the_first_start_is_quiet_and_leaves_no_process(
    tmp_path, monkeypatch, seconds
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    with Command([PCUT, "serve", "--port", 0], data_dir=tmp_path) as serve:
        wait_until(lambda: "curl" in serve.log)
        time.sleep(seconds)
        family = family_of(serve.pid)
        os.killpg(serve.pid, signal.SIGINT)
        assert serve.process.wait(60) == 0
        assert still_running(family) == []
        assert "Traceback" not in serve.log


def test_the_version_is_that_of_the_spec(service):
    version = service.http.get("/openapi.json").json()["info"]["version"]
    assert subprocess.check_output([PCUT, "--version"], text=True) == f"pcut {version}\n"


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pcut_cli", "--help"]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert "serve" in ended.stdout
    assert not re.search(r"\| +(numpy|fastapi|redis|pydantic|httpx)$", ended.stderr, re.MULTILINE)


def test_a_redis_left_by_an_earlier_run_is_stopped(tmp_path):
    earlier = EmbeddedRedis(tmp_path, max_bytes=0)
    orphan = subprocess.Popen(earlier.command(), pass_fds=[earlier.server_lock.fileno()])
    earlier.close()
    try:
        with RedisServer(tmp_path):
            assert orphan.wait(10) == 0
    finally:
        orphan.kill()


@pytest.mark.parametrize(
    "files",
    [
        {"cpu.max": "50000 100000", "memory.max": "123456"},
        {
            "cpu/cpu.cfs_quota_us": "100000",
            "cpu/cpu.cfs_period_us": "100000",
            "memory/memory.limit_in_bytes": "123456",
        },
    ],
)
def test_a_containers_quota_bounds_the_cores_and_memory(tmp_path, files):
    unbounded = count_cores(tmp_path), memory_bytes(tmp_path)
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert (count_cores(tmp_path), memory_bytes(tmp_path)) == (1, 123456)
    for name in files:
        (tmp_path / name).write_text("max 100000" if name == "cpu.max" else "-1")
    assert (count_cores(tmp_path), memory_bytes(tmp_path)) == unbounded


def test_every_variable_is_documented():
    manual = (ROOT / "docs/configuration.md").read_text()
    names = [*Config.model_fields, *WorkerConfig.model_fields]
    assert [name for name in names if f"`PCUT_{name.upper()}`" not in manual] == []
