"""Nothing is read or written outside the locations, and nothing that was there is overwritten."""

import os
import shutil

import pytest
from pydantic import ValidationError

from pcut.errors import InputError
from pcut_service.config import Config
from pcut_tables.lake.addresses import Address
from pcut_tables.lake.output import Output
from tests.support import RunningService, assert_problem
from tests.support.lake import files_under, post, run_in_place, write_parts, written_labels


@pytest.fixture
def root(tmp_path):
    """A location with the table `in`. Beside it is another table, which is out of bounds."""
    for folder in ("lake/in", "lake-private"):
        write_parts(tmp_path / folder, n_parts=2, n_rows=100, n_rare=0)
    return tmp_path / "lake"


def refusal(root, **settings):
    with pytest.raises(InputError) as caught:
        run_in_place(root, **{"source": root / "in", "destination": root / "out"} | settings)
    return caught.value.code


def test_no_address_is_allowed_by_default(service, root):
    assert_problem(post(service, source=root / "in"), 422, "location_not_allowed", "PCUT_LOCATIONS")


def test_each_key_has_its_own_places_and_all_others_are_refused(tmp_path, root):
    (root / "link").symlink_to(private := tmp_path / "lake-private")
    uri, own = root.as_uri(), private.as_uri()
    settings = {"api_keys": "one,two==", "locations": f"{uri}, two==={own}/,s3://lake/open"}
    first, second = ({"Authorization": f"Bearer {key}"} for key in ("one", "two=="))
    with RunningService(tmp_path / "data", workers=0, **settings) as service:
        for address in (
            *(own, f"{uri}/../lake-private", f"{uri}/%2e%2e/lake-private", f"{uri}/%252E%252E/x"),
            *(f"{uri}/link", f"{uri}/link/new", f"{uri}/in%00", str(root), f"file://host{root}"),
            *("s3://lake/opener", "s3://lake", "s3://lake/open/../closed", "s3://lakes/open"),
            *("s3://lake/open/..\\closed", "http://127.0.0.1:1/table", "s3://me:hunter2@lake/open"),
            "s3://lake/open?secret_key=hunter2",
        ):
            for places in ({"source": address}, {"source": root / "in", "destination": address}):
                problem = assert_problem(
                    post(service, first, **places), 422, "location_not_allowed"
                )
                assert "hunter2" not in problem["detail"]
        for headers, source in ((first, root / "in"), (second, root / "in"), (second, private)):
            assert post(service, headers, 0, source=source).status_code == 202

        assert post(service, first, 0, source=root / "in", destination=root / "a/b").is_success
        for taken in ("a/b", "a", "a/b/c"):
            answer = post(service, second, 0, source=root / "in", destination=root / taken)
            assert_problem(answer, 409, "destination_taken")
        assert post(service, first, 0, source=root / "in", destination=root / "a/bc").is_success
        assert "hunter2" not in service.log


@pytest.mark.parametrize("entry", ["/data", "s3://me:hunter2@lake", "hunter2=file:///data"])
def test_a_mistyped_location_stops_the_service_and_is_not_quoted(entry):
    with pytest.raises(ValidationError) as caught:
        Config(locations=entry)
    message = caught.value.errors()[0]["msg"]
    assert "entry 1" in message and "hunter2" not in message


@pytest.mark.parametrize("name", ["more.parquet", "day=7"])
def test_a_link_that_leads_out_of_a_table_is_not_followed(root, name):
    target = root.parent / "lake-private/day=0"
    (root / "in" / name).symlink_to(target / "part.parquet" if "." in name else target)
    assert refusal(root) == "location_not_allowed"


def test_links_within_the_locations_are_followed_and_a_loop_or_a_pipe_is_not(root):
    (root / "in/day=1").rename(root / "elsewhere")
    (root / "in/day=1").symlink_to(root / "elsewhere")
    (root / "in/loop").symlink_to(root / "in")
    os.mkfifo(root / "in/pipe.parquet")
    (alias := root.parent / "alias").symlink_to(root)
    run_in_place(alias, source=alias / "in", destination=alias / "out")
    assert len(written_labels(root / "out")) == 200


@pytest.mark.parametrize(("swapped", "stage"), [("in/day=1", "sample"), ("out", "write")])
def test_a_link_that_appears_meanwhile_is_not_followed(root, swapped, stage):
    private = root.parent / "lake-private"
    before = files_under(private)

    def swap(now, index):
        if (now, index) == (stage, 0):
            shutil.rmtree(root / swapped, ignore_errors=True)
            (root / swapped).symlink_to(private / "day=1")

    assert refusal(root, before=swap) == "location_not_allowed"
    assert files_under(private) == before


@pytest.mark.parametrize("moment", [("list", 0), ("write", 0), ("write", 2)])
@pytest.mark.parametrize("name", ["out", "out/_SUCCESS", "out/day=0/old.parquet"])
def test_what_is_in_the_destination_stays_as_it_is(root, moment, name):
    def intrude(*now):
        if now == moment:
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_text("theirs")

    assert refusal(root, before=intrude) == "destination_not_empty"
    Output(Address.parse((root / "out").as_uri()), "job", [Address.parse(root.as_uri())]).clean(
        False
    )
    assert [one for one in files_under(root) if not one.startswith("in/")] == [name]
    assert (root / name).read_text() == "theirs"


def test_an_empty_folder_keeps_its_rights_and_shows_nothing_until_it_is_whole(root):
    (root / "out").mkdir(0o750)
    seen = []
    look = lambda *_: seen.extend((root / "out").iterdir())  # noqa: E731
    run_in_place(root, look, source=root / "in", destination=root / "out")
    assert (seen, (root / "out").stat().st_mode & 0o777) == ([], 0o750)


def test_where_the_destination_is_a_location_a_guard_fails_readers_until_it_is_whole(root):
    (out := root.parent / "results").mkdir()
    states = []

    def look(stage, index):
        if stage == "write" and index:
            with pytest.raises(Exception, match="0-unfinished"):
                written_labels(out)
            states.append(len(list(out.rglob("part-*"))))

    run_in_place([root, out], look, twice=True, source=root / "in", destination=out)
    assert states == [0, 2]
    assert len(written_labels(out)) == 200
    assert sorted(one.name for one in out.iterdir()) == ["_SUCCESS", "day=0", "day=1"]
    assert sorted(one.name for one in root.parent.iterdir()) == ["lake", "lake-private", "results"]
