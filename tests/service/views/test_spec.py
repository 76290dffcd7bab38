import re
import subprocess
import sys
from pathlib import Path

import jsonschema_rs
import pytest

from pcut_service.openapi import render_spec
from tests.support import blobs

SPEC = Path(__file__).parents[3] / "openapi/openapi.json"
# Not those that expect every table that fits the schema to be accepted, or every cell refused
# that does not: whether a table can be clustered is more than a schema can say.
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "unsupported_method",
    "use_after_free",
    "ensure_resource_availability",
]


def test_the_committed_spec_is_current():
    assert SPEC.read_text() == render_spec() + "\n", "Run make openapi."


def test_the_spec_browser_loads_only_what_the_service_serves(service):
    addresses = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", service.http.get("/docs").text)
    assert len(addresses) == 4
    for address in addresses:
        assert "//" not in address
        assert service.http.get(f"/{address}").status_code == 200


def test_the_example_works_and_every_answer_about_it_fits_the_spec(service):
    spec = service.http.get("/openapi.json").json()
    bodies = spec["paths"]["/jobs"]["post"]["requestBody"]["content"]
    job = service.wait(
        service.http.post("/jobs", json=bodies["application/json"]["example"]).json()
    )
    assert job["result"]["cluster_sizes"] == [6, 3]

    # A job that follows a model has no tree, and any other has no changes.
    assert service.http.put("/models/spec", json={"job": job["id"]}).is_success
    later = service.run(bodies["application/json"]["example"]["data"], follows="spec")

    n_checked = 0
    for path, methods in spec["paths"].items():
        content = methods.get("get", {}).get("responses", {}).get("200", {}).get("content", {})
        if schema := content.get("application/json", {}).get("schema"):
            asked = {"composition": {"by": "x0"}, "compare": {"cluster": 0}}.get(
                path.split("/")[-1]
            )
            address = path.format(id=(later if "changes" in path else job)["id"], name="spec")
            answer = service.http.get(address, params=asked).json()
            jsonschema_rs.validate({**schema, "components": spec["components"]}, answer)
            n_checked += 1
    assert n_checked >= 7


@pytest.mark.slow
@pytest.mark.parametrize("phases", ["examples,coverage,fuzzing", "stateful"])
def test_schemathesis_finds_no_server_error_and_no_mismatch(service, tmp_path, phases):
    job, spare = (service.run(blobs()[0], n_clusters=2) for _ in range(2))
    # Results are asked of a real job, or nearly every answer would be a 404. So another is deleted.
    config = f"""
        [[operations]]
        include-path-regex = '^/jobs/.*/'
        parameters = {{ "path.id" = "{job["id"]}" }}
        [[operations]]
        include-method = 'DELETE'
        parameters = {{ "path.id" = "{spare["id"]}" }}
    """
    # A sequence of calls follows the jobs that it makes.
    (tmp_path / "schemathesis.toml").write_text("" if phases == "stateful" else config)
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
    options = ["--seed=1", "--max-examples=12", f"--checks={','.join(CHECKS)}", "--no-color"]
    options += ["--suppress-health-check=all", "--generation-database=none"]
    options += [f"--phases={phases}"]
    ended = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
