"""Redis users with fewer rights than the default one."""

import re
from importlib.resources import files
from pathlib import Path

import pytest

from pcut_store import rights
from pcut_store.connection import StoreError, explain
from pcut_store.record import Outcome
from pcut_store.store import Store
from tests.support import RedisServer
from tests.support.jobs import create_job

EVERY_CALL = rights.IN_SCRIPTS + rights.ELSEWHERE


def refusal(action):
    with pytest.raises(StoreError) as raised:
        action()
    code, detail = explain(raised.value)
    assert code == "store_refused"
    return detail


@pytest.mark.parametrize("rules", ["~* +@all", "~pcut:* ~rq:* +@all -@dangerous -@pubsub -memory"])
def test_a_job_runs_and_is_deleted_without_channels_or_info(redis_server, rules):
    store = Store(redis_server.url_for(rules))
    store.check_rights()
    job_id = create_job(store)
    for outcome in (None, None, Outcome(result={}, has_candidates=True)):
        store.batches.finish(store.batches.claim(job_id, "a", 60), outcome)
    assert store.jobs.progress(job_id).status == "succeeded"
    assert store.statistics().counters["succeeded"] == 1
    store.jobs.delete(job_id)
    assert redis_server.keys_of(job_id) == []


def test_the_guard_knows_every_command_of_the_scripts():
    source = "".join(file.read_text() for file in (files("pcut_store") / "lua").iterdir())
    called = {name.lower() for name in re.findall(r"redis\.call\('(\w+)'", source)}
    assert called == {call.split()[0] for call in rights.IN_SCRIPTS}


def test_a_script_that_lacks_any_right_names_it_and_changes_nothing(store, redis_server):
    redis, job_id = redis_server.client, create_job(store, stages=[("select", (1,))])
    lease = store.batches.claim(job_id, "a", 60)
    before = {key: redis.dump(key) for key in redis.scan_iter()}
    limited = Store(redis_server.url_for("~* +@all"))
    for right in map(rights.right_for, rights.IN_SCRIPTS):
        redis_server.url_for(f"~* +@all -{right[1:]}")
        assert refusal(lambda: limited.batches.finish(lease, Outcome())).endswith(right)
    assert {key: redis.dump(key) for key in redis.scan_iter()} == before


@pytest.mark.parametrize(
    ("rules", "missing"),
    [
        ("~* +@all -unlink -blpop", "+unlink +blpop"),
        ("~pcut:* +@all -time", "~rq:* +time"),
        ("~* +@all -@scripting", "+eval"),
    ],
)
def test_what_is_missing_is_named_as_a_rule_to_grant(redis_server, rules, missing):
    store = Store(redis_server.url_for(rules))
    assert refusal(store.check_rights).endswith(f"Grant it: {missing}")


def test_a_wrong_password_is_named_but_not_shown(redis_server):
    store = Store(redis_server.url_for("~* +@all").replace(":secret@", ":mistaken@"))
    detail = refusal(store.check_rights)
    assert "password" in detail
    assert "mistaken" not in detail


def test_a_server_without_scripts_is_not_said_to_be_down(tmp_path):
    with RedisServer(tmp_path, ["--rename-command", "EVAL", ""]) as server:
        assert "Redis 7.0 or later" in refusal(Store(server.url).check_rights)


def test_the_manual_lists_exactly_the_commands_that_are_needed():
    manual = (Path(__file__).parents[2] / "docs/deployment.md").read_text()
    rule = re.search(r"ACL SETUSER[^`]*-@all([^`]*)", manual)[1]
    assert set(re.findall(r"\+\S+", rule)) == set(map(rights.right_for, EVERY_CALL))
