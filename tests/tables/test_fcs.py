"""Cytometers' files."""

import io
import sys

import flowio
import numpy as np
import pytest

from pcut_tables import ReadLimits, read_new_rows
from tests.tables.reading import finished, notices, read, refusal, roles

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


def spilled(names=DETECTORS, matrix=SPILLOVER):
    stated = ",".join(["3", *names, *map(str, np.ravel(matrix))])
    return fcs(DYES @ SPILLOVER, DETECTORS, MARKERS, spillover=stated)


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


def test_without_the_reader_the_refusal_names_what_to_install(monkeypatch):
    body = spilled()
    monkeypatch.setitem(sys.modules, "flowio", None)
    assert "pip install 'pcut[cytometry]'" in refusal(body).detail
