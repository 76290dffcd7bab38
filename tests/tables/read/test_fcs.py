"""Cytometers' files."""

import io

import flowio
import numpy as np
import pytest

from pcut_tables.base.limits import ReadLimits
from pcut_tables.base.source import HEAD
from pcut_tables.job.new_rows import read_new_rows
from pcut_tables.read.instruments.fcs_segments import data_sets
from tests.support import instruments
from tests.tables.reading import finished, labels_of, notices, read, refusal, roles, zipped

RANDOM = np.random.default_rng(0)
IS_RARE = np.arange(400) < 40
DYES = np.c_[IS_RARE, ~IS_RARE, ~IS_RARE] * RANDOM.lognormal(8, 0.3, (400, 3))
DYES += RANDOM.normal(0, 30, DYES.shape)
SPILLOVER = np.array([[1, 0.3, 0.05], [0.1, 1, 0.2], [0, 0.02, 1]])
DETECTORS, MARKERS = ["FITC-A", "PE-A", "APC-A"], ["CD19", "CD3", "Siglec-H"]


def fcs(events, detectors, markers=None, **keywords):
    file = io.BytesIO()
    flowio.create_fcs(file, np.ravel(events).tolist(), detectors, markers, keywords)
    return file.getvalue()


def spilled(names=DETECTORS, matrix=SPILLOVER, events=DYES @ SPILLOVER):
    stated = ",".join(["3", *names, *map(str, np.ravel(matrix))])
    return fcs(events, DETECTORS, MARKERS, spillover=stated)


def used(detectors, markers=None):
    found = read(fcs(RANDOM.normal(size=(30, len(detectors))), detectors, markers))
    return [feature.name for feature in found.encoding.features]


def test_spillover_is_undone_and_markers_name_the_columns():
    found = read(spilled())
    np.testing.assert_allclose(found.matrix, DYES, atol=0.01)
    assert list(roles(found)) == MARKERS
    assert "3 channels" in notices(found)["compensated"]
    np.testing.assert_allclose(read(spilled(), compensate=False).matrix, DYES @ SPILLOVER, 1e-6)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (spilled(["A", "B", "C"]), "names 'A', 'B', 'C'"),
        (spilled(matrix=np.ones((3, 3))), "cannot be inverted"),
        (spilled(matrix=[1, 0]), "incomplete"),
    ],
    ids=range(3),
)
def test_a_spillover_matrix_that_cannot_be_used_is_named(body, reason):
    assert reason in notices(read(body))["not_compensated"]


def test_only_channels_that_tell_a_cells_type_count():
    flow = ["Time", "FSC-A", "FSC-H", "FSC-W", *DETECTORS, "APC-H", "BV421-A", "label", "tSNE_1"]
    markers = [""] * 4 + MARKERS + ["Siglec-H"] + [""] * 3
    assert used(flow, markers) == ["FSC-A", "CD19", "CD3", "Siglec-H (APC-A)"]
    assert used(["FS", "FL1-H", "FL2-H", "TIME"]) == ["FS", "FL1-H", "FL2-H"]
    mass = ["Event_length", "Y89Di", "Nd142Di", "Er170Di", "Ir191Di", "Ce140Di", "Pd102Di", "Width"]
    stains = ["89Y_CD45", "142Nd_CD19", "CD3"]
    assert used(mass, ["", *stains, "191Ir_DNA1", "140Ce", "102Pd_BC1", ""]) == stains


def test_a_setting_may_name_a_marker_or_a_detector():
    body = fcs(DYES, ["Time", "Nd142Di", "PE-A"], ["", "142Nd_CD19", "CD3"])
    found = read(body, columns="cd19,pe-a,Time")
    assert [feature.name for feature in found.encoding.features] == ["Time", "142Nd_CD19", "CD3"]


def test_an_old_instruments_logarithms_become_linear():
    text = "/$BYTEORD/4,3,2,1/$DATATYPE/I/$MODE/L/$NEXTDATA/0/$PAR/2/$TOT/3/"
    for at, amplifier in ((1, "4,0"), (2, "0,0")):
        text += f"$P{at}N/FL{at}-H/$P{at}B/16/$P{at}R/1024/$P{at}E/{amplifier}/"
    data, end = np.array([[0, 5], [256, 6], [768, 9]], ">u2").tobytes(), 58 + len(text)
    head = "FCS2.0    " + "".join(f"{at:8}" for at in (58, end - 1, end, end + len(data), 0, 0))
    assert read((head + text).encode() + data).matrix.tolist() == [[1, 5], [10, 6], [1000, 9]]


def test_a_rare_population_is_found_and_new_events_are_labelled():
    values, result = finished(spilled())
    assert result.labels(result.select()).tolist() == IS_RARE.tolist()
    new = read_new_rows(spilled(), {}, ReadLimits(), values)
    assert result.predict(new.features, result.select()).labels.tolist() == IS_RARE.tolist()


def test_files_that_cannot_work():
    body = spilled()
    assert "cut short" in refusal(body[:-200]).detail
    assert "lacks some of its 900 events" in refusal(body.replace(b"TOT/400", b"TOT/900")).detail
    assert refusal(body[:100]).code == "unreadable_file"
    assert "histograms" in refusal(body.replace(b"$MODE/L", b"$MODE/U")).detail
    assert "PCUT_MAX_ROWS" in refusal(body, ReadLimits(max_rows=399)).detail


def test_events_are_read_as_flowio_reads_them():
    body = fcs(DYES, DETECTORS, ["CD3/CD19", "", "Ki-67"], com="a/b/")
    theirs = flowio.FlowData(io.BytesIO(body))
    assert read(body).matrix.tolist() == theirs.as_array().tolist()
    assert data_sets(body)[0].text["p1s"] == theirs.text["p1s"] == "CD3/CD19"


WHOLE = {"FL1-H": [0, 300, 70], "FL2-H": [5, 6, 1023]}


@pytest.mark.parametrize(
    "form",
    [
        {"types": ">u2", "version": "2.0", "P1S": "", "P2S": "", "CYT": "FACSCalibur"},
        {"types": ">u2", "version": "2.0", "TOT": None},
        {"types": "<u4", "bits": 24},
        {"types": ">u4", "bits": 24, "BYTEORD": "3,2,1"},
        {"types": ["<u2", "<u8"]},
        {"types": "<f8", "DATATYPE": "D"},
        {"version": "3.2", "MODE": None},
        {"version": "3.2", "types": ["<f4", "<u4"], "P2DATATYPE": "I"},
        {"BEGINDATA": 999_999, "ENDDATA": 1_000_022},
    ],
    ids=str,
)
def test_each_writers_form_gives_the_same_events(form):
    found = read(instruments.fcs(WHOLE, **form))
    assert found.matrix.T.tolist() == list(WHOLE.values()) and list(roles(found)) == list(WHOLE)


def test_an_empty_keyword_shifts_no_other_and_a_doubled_delimiter_is_one():
    body = instruments.fcs(WHOLE, A="", B="", C="x\\\\y", D="z\\\\", E="")
    text = data_sets(body)[0].text
    assert [text[key] for key in "abcde"] == ["", "", "x\\y", "z\\", ""]


def test_bits_above_the_range_are_no_part_of_a_value():
    body = instruments.fcs({"A": [1, 2 + 2**15, 3], "B": [4, 5, 6]}, "<u2", P1R=1024)
    assert read(body).matrix[:, 0].tolist() == [1, 2, 3]


def test_a_logarithmic_height_counts_rather_than_a_linear_area():
    body = instruments.fcs({"FL1-A": [1, 2, 3]} | WHOLE, ">u2", P2E="4,0", P2R=1024)
    assert [feature.name for feature in read(body).encoding.features] == list(WHOLE)


@pytest.mark.parametrize("spelling", ["{1}_{0}", "{0}_{1}", "{1}({0})Dd", "{1} {0}Di"])
def test_a_marker_may_be_part_of_the_detectors_name(spelling):
    stains = [("Gd156", "CD4"), ("In115", "HLA-DR"), ("Cd111", "Ki67"), ("Er170", "Cd103")]
    stains = [spelling.format(*pair) for pair in stains]
    others = ["Xe131_Xe131Di", "I127_I127Di", "Ba138_Ba138Di", spelling.format("Ir191", "DNA1")]
    assert used([*stains, *others], [*stains, *others]) == used([*stains, *others]) == stains


def test_a_saturated_detector_marks_no_missing_values():
    bright = np.where(IS_RARE, 65535, RANDOM.normal(900, 60, 400))
    body = instruments.fcs({"FS": RANDOM.normal(900, 60, 400), "GFP": bright}, "<u2")
    assert labels_of(body, n_clusters=2) == IS_RARE.tolist()


def test_a_marker_may_be_named_like_an_id():
    counts = dict(zip(("CD3", "Id2", "Zip"), RANDOM.integers(1, 900, (3, 50)), strict=True))
    assert set(roles(read(instruments.fcs(counts))).values()) == {"numeric"}


@pytest.mark.parametrize(("values", "mark"), [(DYES, "custom"), (np.arcsinh(DYES / 150), None)])
def test_transformed_values_are_not_compensated_again(values, mark):
    stated = ",".join(["3", *DETECTORS, *map(str, np.ravel(SPILLOVER))])
    columns = dict(zip(DETECTORS, values.T, strict=True))
    found = read(instruments.fcs(columns, SPILL=stated, TRANSFORMATION=mark))
    np.testing.assert_allclose(found.matrix, values, 1e-6)
    assert "transformed" in notices(found)["not_compensated"]


def test_compensated_values_are_told_from_raw_ones():
    found = read(spilled(events=DYES))
    np.testing.assert_allclose(found.matrix, DYES, 1e-6)
    assert "compensated already" in notices(found)["not_compensated"]
    assert "compensated" in notices(read(spilled(events=DYES), compensate=True))
    too_large = SPILLOVER + 0.02 * np.eye(3, k=-2)
    assert "compensated" in notices(read(spilled(matrix=too_large)))


@pytest.mark.parametrize("mixing", [SPILLOVER, np.eye(3)], ids=["raw", "compensated"])
def test_events_that_cannot_tell_are_read_as_the_jobs_others(mixing):
    unstained = np.random.default_rng(1).normal(0, 30, (100, 3))
    files = {
        "a.fcs": spilled(events=unstained @ mixing),
        "b.fcs": spilled(events=DYES @ mixing),
    }
    np.testing.assert_allclose(read(zipped(files)).matrix, np.r_[unstained, DYES], atol=0.01)
    values = finished(zipped(files), n_clusters=2)[0]
    for body, expected in [
        (spilled(events=DYES[:2] @ mixing), DYES[:2]),
        (spilled(events=DYES), DYES),
        (spilled(), DYES),
    ]:
        new = read_new_rows(body, {}, ReadLimits(), values)
        np.testing.assert_allclose(new.features, expected, atol=0.01)


def test_a_released_job_that_was_compensated_twice_has_its_new_events_read_so():
    values = finished(spilled(), n_clusters=2)[0]
    del values[HEAD]["is_raw"]
    new = read_new_rows(spilled(events=DYES), {}, ReadLimits(), values)
    np.testing.assert_allclose(new.features @ SPILLOVER, DYES, atol=0.01)


def with_unnamed(values, detector="GFP-A"):
    return fcs(np.c_[DYES, values], [*DETECTORS, detector], [*MARKERS, ""])


NOISE, PLACES = RANDOM.normal(0, 40, 400), RANDOM.random(400)


@pytest.mark.parametrize(
    ("values", "role"),
    [
        (NOISE + 5000 * (PLACES < 0.2), "numeric"),
        (NOISE + 5000 * (PLACES < 0.03), "numeric"),
        (NOISE + 5000 * (PLACES < 0.95), "numeric"),
        (NOISE + 500 + 1000 * (PLACES < 0.5), "numeric"),
        (NOISE + 10 ** (4 * PLACES), "numeric"),
        (NOISE, "bookkeeping"),
        (NOISE + 300, "bookkeeping"),
        (NOISE + 0.2 * DYES[:, 0], "bookkeeping"),
        (0 * NOISE, "bookkeeping"),
    ],
    ids=["fifth", "few", "most", "dim", "graded", "noise", "background", "spill", "zeros"],
)
def test_a_channel_without_a_name_counts_unless_it_holds_nothing(values, role):
    assert roles(read(with_unnamed(values)))["GFP-A"] == role


def test_a_reporter_may_be_on_in_one_file_and_off_in_another():
    files = {"off.fcs": with_unnamed(NOISE), "on.fcs": with_unnamed(NOISE + 5000)}
    assert roles(read(zipped(files)))["GFP-A"] == "numeric"


@pytest.mark.parametrize(("metal", "role"), [("Sm152Di", "numeric"), ("Pd104Di", "bookkeeping")])
def test_an_unnamed_metal_counts_only_if_it_labels_antibodies(metal, role):
    assert roles(read(with_unnamed(300.0 * (PLACES < 0.3), metal)))[metal] == role
