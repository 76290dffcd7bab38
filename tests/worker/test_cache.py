import numpy as np

from pcut_worker.cache import BatchValues, ValueCache

STORED = {name: np.zeros(100, np.uint8) for name in "abc"}


def run_batch(cache, job_id, names, stored=STORED):
    values = BatchValues(job_id, stored, cache)
    read = [values[name] for name in names]
    cache.keep(job_id, values.used)
    return read


def held(cache, job_id):
    return "".join(name for name in STORED if cache.get(job_id, name) is not None)


def test_a_later_batch_does_not_read_the_store():
    cache = ValueCache(1000)
    run_batch(cache, "job", "a")
    assert run_batch(cache, "job", "a", stored={})[0] is STORED["a"]


def test_the_least_recently_used_value_goes_first():
    cache = ValueCache(200)
    for name in "abac":
        run_batch(cache, "job", name)
    assert held(cache, "job") == "ac"


def test_what_one_batch_needs_stays_even_past_the_budget():
    cache = ValueCache(150)
    run_batch(cache, "other", "a")
    run_batch(cache, "job", "abc")
    assert (held(cache, "job"), cache.job_ids()) == ("abc", {"job"})
    cache.drop({"job"})
    assert cache.job_ids() == set()


def test_only_the_latest_job_has_a_memo_and_it_ends_with_the_job():
    cache = ValueCache(1000)
    cache.memo("a")["graph"] = 1
    assert cache.memo("a") == {"graph": 1}
    cache.memo("b")["graph"] = 2
    assert cache.job_ids() == {"b"}
    cache.drop({"b"})
    assert (cache.job_ids(), cache.memo("b"), cache.memo("a")) == (set(), {}, {})
