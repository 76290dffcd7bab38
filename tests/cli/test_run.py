"""`pcut run`, in process and against a service."""

import json
import os
import pty
import re
import socket
import subprocess

import pyarrow.parquet as pq
import pytest
from scipy import sparse
from typer.testing import CliRunner

from pcut_cli import app
from pcut_cli.startup import THREAD_VARIABLES
from tests.support import PCUT, blobs
from tests.support.tables import shoppers

ROWS, TRUTH = blobs()
LINES = [f"{at:03},{x},{y},the note on row {at}" for at, (x, y) in enumerate(ROWS)]
TABLE = "\n".join(["id,[bold]width\x1b,height,note", *LINES, ""])
LABELS = "".join(["id,label\n", *(f"{at:03},{label}\n" for at, label in enumerate(TRUTH))])


def run(*arguments, input=None, **variables):
    # Naming the thread variables has the runner put them back afterwards.
    variables |= dict.fromkeys(THREAD_VARIABLES, "1")
    return CliRunner().invoke(app, ["run", *map(str, arguments)], input=input, env=variables)


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(TABLE)
    return path


@pytest.fixture(params=["here", "there"])
def where(request):
    return ["--url", request.getfixturevalue("service").url] if request.param == "there" else []


def test_labels_go_to_stdout_and_the_summary_to_stderr(table, where):
    ran = run(table, "-k", 2, *where)
    assert (ran.exit_code, ran.stdout) == (0, LABELS)
    assert "2 clusters in 80 rows, using 2 of 4 columns." in ran.stderr
    assert "[bold]width  is higher" in ran.stderr
    assert "Warning: Left out as free text: 'note'." in ran.stderr


def test_the_summary_counts_the_columns_of_a_matrix(tmp_path):
    path = tmp_path / "matrix.npz"
    sparse.save_npz(path, sparse.random_array((60, 150), density=0.2, format="csr", rng=0))
    assert "in 60 rows, using a matrix of 150 columns." in run(path, "-k", 2).stderr


def test_a_level_and_the_tree(table, where, tmp_path):
    path = tmp_path / "tree.json"
    ran = run(table, "--level", 3, "--tree", path, "--include", "outlier", *where)
    header, *lines = ran.stdout.split()
    assert (header, {line.split(",")[1] for line in lines}) == ("id,label,outlier", {*"012"})
    assert "3 clusters in 80 rows" in ran.stderr and "chosen" not in ran.stderr
    assert json.loads(path.read_text())["nodes"][0]["size"] == 80
    refused = run(table, "--level", 81, *where)
    assert refused.exit_code == 2 and "number of leaves" in refused.stderr


def test_the_table_and_its_map(table, where, tmp_path):
    back, plot = tmp_path / "back.csv", tmp_path / "map.svg"
    ran = run(table, "-k", 2, "--table", back, "--plot", plot, *where)
    assert (ran.exit_code, ran.stdout) == (0, "")
    assert back.read_text().splitlines()[1:] == [*map("{},{}".format, LINES, TRUTH)]
    assert plot.read_text().count("<circle") == 80 and "Note: Left out as ids" in ran.stderr


def test_one_cluster_is_clustered_again(table, where):
    ran = run(table, "-k", 2, "--within", 1, *where)
    assert [int(line[:3]) for line in ran.stdout.split()[1:]] == TRUTH.nonzero()[0].tolist()
    assert run(table, "-k", 2, "--within", 2, *where).exit_code == 2


def test_output_formats_and_settings(table, where, tmp_path):
    options = ["-s", "n-clusters=2", "-s", "lambdas=0.5,1", "--exclude", "note", "-q", *where]
    ran = run(
        table, "-o", tmp_path / "out.parquet", "--include", "rank", "--id-column", "id", *options
    )
    assert (ran.exit_code, ran.output) == (0, "")
    assert pq.read_table(tmp_path / "out.parquet").column_names == ["id", "label", "rank"]
    ran = run("-", "--format", "json", *options, input=TABLE)
    assert json.loads(ran.stdout)["labels"] == TRUTH.tolist()


def test_exit_codes(table, where, tmp_path):
    ran = run(table, "-s", "n_cluster=2", *where)
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert ran.stderr == "pcut: Unknown setting 'n_cluster'. Did you mean n_clusters?\n"
    ran = run(tmp_path / "absent.csv", *where)
    assert (ran.exit_code, "No such file" in ran.stderr) == (2, True)
    ran = run("-", "-k", 2, "-s", "min_cluster_fraction=0.4", *where, input="0\n" * 70 + "9\n" * 10)
    assert (ran.exit_code, "0.125" in ran.stderr) == (1, True)


def test_no_service(table):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        ran = run(table, PCUT_URL=f"127.0.0.1:{held.getsockname()[1]}")
    assert (ran.exit_code, "No answer from" in ran.stderr) == (3, True)


def test_slips_are_caught_before_the_work(table, tmp_path):
    for options, words in [
        (["-o", table], "would overwrite"),
        (["-o", tmp_path / "absent" / "out.csv"], "Cannot write"),
        (["-o", tmp_path / "out.xlsx"], "not as .xlsx"),
        (["--table", tmp_path / "out.json"], ".csv, .xlsx or .parquet"),
        (["--table", table], "would overwrite"),
        (["-s", "paper"], "NAME=VALUE"),
        (["--include", "color"], "rank, confidence, outlier and doublet"),
        (["--url", "ftp://host"], "must look like"),
    ]:
        ran = run(table, *options)
        assert (ran.exit_code, words in ran.stderr) == (2, True), ran.stderr
    assert table.read_text() == TABLE


def test_the_limits_apply_here_too(table):
    ran = run(table, PCUT_MAX_ROWS="10")
    assert (ran.exit_code, "PCUT_MAX_ROWS" in ran.stderr) == (2, True)


def test_a_terminal_gets_a_progress_bar(table, service):
    screen, terminal = pty.openpty()
    command = [PCUT, "run", table, "-k", "2", "--url", service.url]
    variables = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=variables) as ran:
        shown = b""
        while b"The job's id" not in shown and b"pcut:" not in shown and b"Error" not in shown:
            shown += os.read(screen, 65536)
        assert ran.stdout.read().decode() == LABELS
    os.close(screen)
    os.close(terminal)
    assert b"Reading the table" in shown


def test_the_summary_gives_the_evidence_and_a_rare_clusters_neighbour(where):
    ran = run("-", "-k", 3, *where, input=shoppers(), COLUMNS="200")
    assert len(re.findall(r"distinct, (100|9\d)% stable", ran.stderr)) == 3
    assert re.findall(r"beside (\d): (?:spend|pays) is .* there", ran.stderr) == ["1"]
