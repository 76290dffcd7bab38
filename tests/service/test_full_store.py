"""A real service whose Redis is short of memory, or of disk."""

import shutil
import signal
import subprocess

import pytest

from pcut_store import keys
from pcut_store.batches import FULL_PATIENCE_SECONDS
from pcut_store.connection import StoreError, connect
from tests.support import RunningService, as_parquet, assert_problem, blobs, wait_until
from tests.support.processes import send_signal

pytestmark = pytest.mark.slow
MB = 10**6
SMALL = blobs()[0]
MEDIUM = as_parquet(blobs((15_000, 5000), n_features=16)[0])


@pytest.fixture(scope="module")
def tight_service(tmp_path_factory):
    with RunningService(tmp_path_factory.mktemp("tight"), 1, redis_max_bytes="40MB") as service:
        yield service


@pytest.fixture
def tight(tight_service):
    yield tight_service
    redis = connect(tight_service.redis_url)
    redis.delete("ballast")
    redis.config_set("maxmemory", 40 * MB)
    delete_all(tight_service)


def delete_all(service):
    for job in service.http.get("/jobs").json()["jobs"]:
        assert service.http.delete(f"/jobs/{job['id']}").status_code == 204


def used_bytes(service):
    return int(service.metric("pcut_redis_used_bytes"))


def warnings_of(service):
    return " ".join(service.http.get("/readyz").json().get("warnings", []))


def test_a_job_whose_table_fits_but_not_its_results_is_refused(tight):
    redis = connect(tight.redis_url)
    ballast = (b"0" * (2**20 - 64) for _ in range(30))
    while used_bytes(tight) < 28 * MB:
        redis.rpush("ballast", next(ballast))
    assert_problem(tight.http.post("/jobs", content=MEDIUM), 503, "store_full")
    assert "no room" in tight.log
    tight.run(SMALL)

    redis.delete("ballast")
    redis.config_set("maxmemory", 12 * MB)
    refusal = tight.http.post("/jobs", content=MEDIUM)
    assert_problem(refusal, 422, "limit_exceeded", "PCUT_REDIS_MAX_BYTES")


def test_a_job_that_loses_its_room_says_so_and_frees_its_worker(tight):
    redis, workers = connect(tight.redis_url), tight.worker_pids()
    send_signal(workers, signal.SIGSTOP)
    try:
        job = tight.submit(MEDIUM, neighbors=20, lambdas=1, n_clusters=2)
        redis.config_set("maxmemory", used_bytes(tight) + 2 * MB)
    finally:
        send_signal(workers, signal.SIGCONT)

    wait_until(lambda: "store_full" in [item["code"] for item in tight.get(job)["warnings"]])
    wait_until(lambda: "jobs wait for room" in warnings_of(tight))
    assert f"job={job['id']} waits for" in tight.log
    assert tight.metric("pcut_jobs_stalled") == 1
    assert not redis.hlen(keys.leases(job["id"]))

    backdate = "#!lua flags=allow-oom\nredis.call('HINCRBY', KEYS[1], 'stalled', ARGV[1])"
    redis.eval(backdate, 1, keys.job(job["id"]), -1000 * FULL_PATIENCE_SECONDS)
    assert tight.wait(job)["error"]["code"] == "store_full"
    tight.run(SMALL)


@pytest.fixture
def small_disk(tmp_path):
    command = ["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", tmp_path]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("No tmpfs can be mounted.")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def test_deleting_jobs_frees_the_disk_and_a_full_disk_is_named(small_disk):
    def free_bytes():
        return shutil.disk_usage(small_disk).free

    with RunningService(small_disk, workers=0) as service:
        table = as_parquet(blobs((400, 100), n_features=300)[0])
        for _ in range(30):
            if (answer := service.http.post("/jobs", content=table)).status_code != 202:
                break
        assert_problem(answer, 503, "disk_full")
        assert free_bytes() < 28 * MB
        before, oldest = free_bytes(), service.http.get("/jobs").json()["jobs"][-1]
        service.http.delete(f"/jobs/{oldest['id']}")  # There is still room to erase just one.
        wait_until(lambda: free_bytes() > before + MB // 2, 20)
        delete_all(service)
        wait_until(lambda: free_bytes() > 28 * MB, 20)

        job, filler = service.submit(SMALL), small_disk / "filler"
        filler.write_bytes(bytes(free_bytes() - MB // 2))
        answers = []

        def is_asked_while_redis_is_down():
            # Redis is soon started again, and then runs until the next write that does not fit.
            with pytest.raises(StoreError):
                connect(service.redis_url).set("last straw", bytes(MB))
            answers.append(service.http.get("/readyz"))
            return answers[-1].json().get("code") != "no_workers"

        wait_until(is_asked_while_redis_is_down, 20)
        assert_problem(answers[-1], 503, "disk_full")
        wait_until(lambda: f"The disk that holds {small_disk} is full" in service.log, 20)

        filler.unlink()
        wait_until(lambda: service.http.get(f"/jobs/{job['id']}").status_code == 200, 20)
