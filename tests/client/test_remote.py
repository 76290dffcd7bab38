"""Tables at fsspec addresses, and lazy ones."""

import fsspec
import polars as pl
import pytest
from typer.testing import CliRunner

from pcut_cli import app
from pcut_cli.startup import THREAD_VARIABLES
from pcut_client import Client, Refused
from tests.support import as_csv, blobs

ROWS, TRUTH = blobs()


@pytest.fixture
def address():
    """It exists only in this process, so no service could fetch it."""
    files = fsspec.filesystem("memory")
    files.pipe("/bucket/rows.csv", as_csv(ROWS))
    yield "memory://bucket/rows.csv"
    files.rm("/bucket", recursive=True)


def test_the_client_reads_an_address(service, address):
    with Client(service.url) as client:
        job = client.cluster(address, n_clusters=2)
        assert (job.info["file_name"], job.labels().tolist()) == ("rows.csv", TRUTH.tolist())
        assert job.predict(address).labels.tolist() == TRUTH.tolist()
        for other, words in ("memory://bucket/none.csv", "no such file"), ("nosuch://a", "nosuch"):
            with pytest.raises(Refused, match=words):
                client.cluster(other)


def test_the_command_reads_an_address(address):
    ran = CliRunner().invoke(
        app, ["run", address, "-k", "2"], env=dict.fromkeys(THREAD_VARIABLES, "1")
    )
    assert ran.stdout.split() == ["label", *map(str, TRUTH)]


def test_a_lazy_frame_is_collected(service):
    frame = pl.LazyFrame({"id": [f"r{at}" for at in range(80)], "x": ROWS[:, 0], "y": ROWS[:, 1]})
    with Client(service.url) as client:
        job = client.cluster(frame.head(70), n_clusters=2)
        assert job.download().split()[1:] == [f"r{at},{TRUTH[at]}".encode() for at in range(70)]
