import pytest

from tests.support import RunningService
from tests.support.lake import write_parts


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    """The only location. Its table `orders` is just too large to be its own sample."""
    return tmp_path_factory.mktemp("lake")


@pytest.fixture(scope="module")
def groups(lake):
    return write_parts(lake / "orders")


@pytest.fixture(scope="module")
def served(tmp_path_factory, lake):
    folder = tmp_path_factory.mktemp("serve")
    with RunningService(folder, locations=lake.as_uri(), lease_seconds=3) as running:
        yield running
