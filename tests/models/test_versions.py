"""A model's earlier versions, in the store and through HTTP."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from pcut_client import Client, Refused
from pcut_store import keys
from pcut_store.models import NoSuchModel, NoSuchVersion
from pcut_store.store import Store
from tests.models.jobs import customers
from tests.support import assert_problem


def put(models, file, most_earlier=2, name="m"):
    verdict, record = models.put("me", name, file, {}, 9, most_earlier)
    return record.version if verdict in ("created", "replaced") else verdict


def kept(models):
    return [record.version for record in models.versions("me", "m")[0]]


def counted_bytes(server):
    return int(server.client.hget(keys.COUNTERS, keys.MODEL_BYTES))


def test_the_stated_number_of_earlier_versions_stays(redis_server):
    models = Store(redis_server.url).models
    versions = [put(models, bytes(size)) for size in (1, 10, 100, 1000)]
    assert kept(models) == versions[:0:-1]
    assert (counted_bytes(redis_server), len(redis_server.keys_of("model-file"))) == (1110, 3)
    assert redis_server.client.zrange(keys.REMOVALS, 0, -1) == [versions[0].encode()]
    with pytest.raises(NoSuchVersion):
        models.restore("me", "m", versions[0])

    last = put(models, bytes(5), most_earlier=0)
    assert (kept(models), counted_bytes(redis_server)) == ([last], 5)
    put(models, bytes(7))
    models.delete("me", "m")
    assert (redis_server.keys_of("model"), counted_bytes(redis_server)) == ([], 0)


def test_the_version_that_one_went_back_to_outlasts_the_next_replacement(store):
    good, _, worse = (put(store.models, file) for file in (b"good", b"bad", b"worse"))
    store.models.restore("me", "m", good)
    last = put(store.models, b"last")
    assert kept(store.models) == [last, worse, good]


def test_another_key_has_no_part_in_them(store):
    first, _ = put(store.models, b"first"), put(store.models, b"second")
    with pytest.raises(NoSuchModel):
        store.models.versions("you", "m")
    with pytest.raises(NoSuchModel):
        store.models.restore("you", "m", first)
    yours = store.models.put("you", "m", b"yours", {}, 9, 2)[1]
    assert store.models.versions("you", "m") == ([yours], yours.version)
    with pytest.raises(NoSuchVersion):
        store.models.restore("you", "m", first)


def test_only_a_models_own_earlier_versions_give_way_to_it(redis_server):
    redis_server.client.config_set("maxmemory", 40_000_000)
    models = Store(redis_server.url).models
    part = bytes(int(models.most_bytes() / 4.5))
    versions = [put(models, part, 9) for _ in range(5)]
    assert kept(models) == versions[:0:-1]
    assert put(models, part, 9, name="other") == "too_large"
    half = put(models, part[::2], 9, name="other")
    assert half != "too_large" and kept(models) == versions[:0:-1]
    last = put(models, part + b" " * 1000, 9)
    assert kept(models) == [last, versions[4], versions[3]]


def test_a_reader_gets_a_whole_file_while_versions_change_places(store):
    files = [bytes([fill]) * 2_500_000 for fill in (1, 2)]
    versions = [put(store.models, file) for file in files]
    with ThreadPoolExecutor(1) as pool:
        going = pool.submit(lambda: [store.models.restore("me", "m", v) for v in versions * 50])
        while not going.done():
            record, file = store.models.read("me", "m")
            assert file == files[versions.index(record.version)]
            assert kept(store.models) == versions[::-1]
    assert [record.version for record in going.result()] == versions * 50


def test_a_model_goes_back_and_forward(service):
    client, rows = Client(service.url), customers(2, (60, 30)).to_dict("records")
    job = client.cluster(customers(), n_clusters=2)
    model = job.keep("tiers")
    first, labels, file = model.info, model.predict(rows).labels.tolist(), model.download()
    second = job.keep("tiers", n_clusters=4).info
    finer = model.predict(rows).labels.tolist()
    assert finer != labels
    assert model.versions() == [second | {"current": True}, first | {"current": False}]
    for _ in range(2):
        assert model.restore(first["version"]).info == client.model("tiers").info == first
        assert (model.predict(rows).labels.tolist(), model.download()) == (labels, file)
        assert model.versions() == [second | {"current": False}, first | {"current": True}]
    assert model.restore(second["version"]).predict(rows).labels.tolist() == finer

    for _ in range(5):
        job.keep("tiers")
    assert len(model.versions()) == 6
    with pytest.raises(Refused, match="/models/tiers/versions") as refusal:
        model.restore(first["version"])
    assert (refusal.value.status, refusal.value.code) == (404, "version_not_found")

    http, back = service.http, {"version": second["version"]}
    for body in ({}, back | {"job": job.id}, back | {"n_clusters": 2}, {"version": 1}):
        assert_problem(http.put("/models/tiers", json=body), 422, "invalid_request")
    assert_problem(http.put("/models/tiers?n_clusters=2", json=back), 422, "invalid_request")
    model.delete()
    assert_problem(http.put("/models/tiers", json=back), 404, "model_not_found")
    assert_problem(http.get("/models/tiers/versions"), 404, "model_not_found")
