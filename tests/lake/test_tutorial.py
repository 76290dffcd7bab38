"""The nightly tutorial's commands give what it shows."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import RunningService

TUTORIAL = (Path(__file__).parents[2] / "docs/tutorial-nightly.md").read_text()


def blocks(language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", TUTORIAL)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("jq"), reason="jq is not installed.")
def test_the_nightly_tutorial_runs_as_it_says(tmp_path):
    (tmp_path / "lake").mkdir()
    script = "\n".join(blocks("sh")).replace(".venv/bin/python", sys.executable)
    with RunningService(tmp_path / "data", locations=(tmp_path / "lake").as_uri()) as service:
        environment = os.environ | {"API": service.url, "no_proxy": "127.0.0.1"}
        done = subprocess.run(
            ["bash", "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
    first, last = re.findall(r"(?m)^[0-9a-f]{32}$", done.stdout)
    assert first == last
    # Rows at a border, and so the largest clusters' sizes, may differ on another processor.
    for words in (
        "505 Very high returns",
        "continued 467",
        "0 gone 0",
        "Column 'income'",
        "Not kept",
    ):
        assert words in done.stdout, done.stdout + done.stderr
        assert words in "".join(blocks("text"))
