"""Real workers are killed and cancelled, Redis restarts, and the disk fills up."""

import numpy as np
import pytest

from pcut_store import keys
from pcut_store.connection import connect
from tests.support import RunningService, wait_until
from tests.support.disks import small_disk
from tests.support.lake import files_under, post, write_parts, written_labels
from tests.support.processes import children_of, send_signal

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def calm(served, lake):
    """The labels of an undisturbed job, on a table of so many parts that each stage lasts."""
    write_parts(lake / "many", n_parts=300, n_rows=4000)
    job = post(served, source=lake / "many", destination=lake / "calm", sample_size=3000).json()
    assert job["status"] == "succeeded", job["error"]
    return written_labels(lake / "calm")


def start(served, lake, name):
    return post(
        served, wait=0, source=lake / "many", destination=lake / name, sample_size=3000
    ).json()


def reach(served, job, stage):
    def is_there():
        progress = served.get(job)["progress"]
        assert progress["stage"] != "done"
        return progress["stage"] == stage

    wait_until(is_there)


def leftovers(lake):
    return [one.name for one in lake.iterdir() if one.name.startswith(".")]


def is_writing(lake, job):
    return any((lake / f".pcut-{job['id']}").glob("day=*/*"))


def test_killed_workers_change_no_label_and_no_reader_sees_a_part_early(served, lake, calm):
    job, lost = start(served, lake, "killed"), served.metric('pcut_batches_total{event="lost"}')
    for stage in ("sample", "search", "label"):
        reach(served, job, stage)
        send_signal(served.worker_pids())
    wait_until(lambda: is_writing(lake, job))
    send_signal(served.worker_pids())
    assert not (lake / "killed").exists()
    assert served.wait(job)["result"]["cluster_sizes"] == np.bincount(calm).tolist()
    assert served.metric('pcut_batches_total{event="lost"}') > lost
    assert np.array_equal(written_labels(lake / "killed"), calm)
    assert len(files_under(lake / "killed")) == 301


def test_an_outage_of_redis_changes_no_label(served, lake, calm):
    job = start(served, lake, "outage")
    wait_until(lambda: is_writing(lake, job))
    (redis,) = set(children_of(served.pid, "-server"))
    send_signal([redis])
    wait_until(lambda: served.http.get(f"/jobs/{job['id']}").is_success)
    assert served.wait(job)["status"] == "succeeded"
    assert np.array_equal(written_labels(lake / "outage"), calm)


@pytest.mark.parametrize("method", ["cancel", "delete"])
def test_ending_a_job_removes_what_it_wrote_and_frees_its_destination(served, lake, calm, method):
    job = start(served, lake, method)
    wait_until(lambda: is_writing(lake, job))
    path = f"/jobs/{job['id']}"
    ended = served.http.post(f"{path}/cancel") if method == "cancel" else served.http.delete(path)
    assert ended.is_success
    assert not (lake / method).exists()
    again = served.wait(start(served, lake, method))
    assert again["status"] == "succeeded"
    assert leftovers(lake) == []
    served.http.delete(f"/jobs/{again['id']}")  # The labels of a finished job are the user's.
    wait_until(lambda: not connect(served.redis_url).exists(keys.OUTPUTS))
    assert np.array_equal(written_labels(lake / method), calm)


@pytest.mark.parametrize("name", ["", "labels"])
def test_a_full_destination_fails_the_job_and_is_emptied(tmp_path, lake, calm, name):
    (tmp_path / "disk").mkdir()
    with (
        small_disk(tmp_path / "disk", 1) as disk,
        RunningService(tmp_path / "data", locations=f"{lake.as_uri()},{disk.as_uri()}") as service,
    ):
        job = post(service, source=lake / "many", destination=disk / name, sample_size=3000).json()
        assert job["error"]["code"] == "destination_full"
        wait_until(lambda: not list(disk.iterdir()), explain=lambda: files_under(disk))
