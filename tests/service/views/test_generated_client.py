import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


@pytest.mark.slow
def test_a_generated_client_works(service, tmp_path):
    def run(*command):
        ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stdout + ended.stderr

    # It needs older versions of httpx and typer than ours, and so an environment of its own.
    run(sys.executable, "-m", "venv", "tools")
    run("tools/bin/pip", "install", "--quiet", "--requirement", ROOT / "requirements/generator.txt")
    (tmp_path / "openapi.json").write_bytes(service.http.get("/openapi.json").content)
    options = ["--path=openapi.json", "--meta=none", "--output-path=api"]
    run("tools/bin/openapi-python-client", "generate", *options)
    shutil.copy(Path(__file__).with_name("use_generated_client.py"), tmp_path)
    run("tools/bin/python", "use_generated_client.py", service.url)
