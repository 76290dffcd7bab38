"""The package works outside the checkout, with only the dependencies that it declares."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import RunningService, as_parquet, blobs

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


def run(*command, cwd=None):
    return subprocess.run(list(map(str, command)), cwd=cwd, check=True, stdout=subprocess.PIPE)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the files as they are now, committed or not."""
    copy = tmp_path_factory.mktemp("repository")
    listed = run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.stdout.decode().splitlines():
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.com"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "All"]):
        run(*git, *step, cwd=copy)
    return copy


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    run(sys.executable, "-m", "venv", folder)
    yield folder / "bin"
    shutil.rmtree(folder)


@pytest.mark.parametrize("source", ["wheel", "git URL"])
def test_an_installed_service_clusters_a_table(repository, environment, tmp_path, source):
    pip = [environment / "pip", "--quiet", "--disable-pip-version-check"]
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, repository)
        (package,) = tmp_path.glob("*.whl")
    else:
        package = f"git+{repository.as_uri()}"
    run(*pip, "uninstall", "--yes", "pcut")
    run(*pip, "install", "--constraint", ROOT / "requirements/run.txt", package)

    rows, truth = blobs()
    with RunningService(tmp_path / "data", command=[environment / "pcut"], cwd=tmp_path) as service:
        assert service.labels(service.run(as_parquet(rows), n_clusters=2)) == truth.tolist()
        for path in ("/", "/docs", "/docs/swagger-ui-bundle.js", "/openapi.json"):
            assert service.http.get(path).status_code == 200
