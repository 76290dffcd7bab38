"""A disk that is soon full."""

import shutil
import subprocess
from contextlib import contextmanager

import pytest


@contextmanager
def small_disk(folder, megabytes):
    command = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("No tmpfs can be mounted.")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)
