import pytest

from tests.models.jobs import customers


@pytest.fixture
def job(service):
    return service.run(customers().to_csv(index=False), n_clusters=2)


def put(service, job, names):
    return service.http.put(f"/jobs/{job['id']}/names", json=names)


def test_a_name_changes_nothing_else_and_null_takes_it_back(service, job):
    before = service.get(job, "labels", include="confidence")
    assert put(service, job, {"0": " Young "}).json() == {"names": {"0": "Young"}}
    assert put(service, job, {"1": "Old"}).json() == {"names": {"0": "Young", "1": "Old"}}
    put(service, job, {"0": None})
    assert service.get(job, "names") == {"names": {"1": "Old"}}
    assert service.get(job, "labels", include="confidence") == before


def test_a_name_stays_with_its_rows_at_another_level(service, job):
    put(service, job, {"0": "0", "1": "1"})
    ((label, name),) = service.get(job, "names", n_clusters=3)["names"].items()
    pairs = zip(service.labels(job, n_clusters=3), service.labels(job), strict=True)
    assert all((finer == int(label)) == (own == int(name)) for finer, own in pairs)


@pytest.mark.parametrize(
    ("names", "code"),
    [
        ({"0": "a", "7": "b"}, "unknown_cluster"),
        ({"0": "a", "1": "b\nc"}, "invalid_names"),
        ({"0": "a", "1": "b" * 201}, "invalid_names"),
        ({"0": ["a"]}, "invalid_names"),
    ],
)
def test_a_bad_name_is_refused_and_none_is_saved(service, job, names, code):
    assert put(service, job, names).json()["code"] == code
    assert service.get(job, "names") == {"names": {}}


def test_a_name_does_not_bring_back_a_job_that_is_gone(store):
    assert not store.jobs.name("gone", {"node 1": "a"}) and store.jobs.get("gone") is None
