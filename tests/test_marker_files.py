import struct

import ezc3d
import numpy as np
import pytest
from support import SAMPLES, real

from blender_manikin_align.core.errors import InputError
from blender_manikin_align.core.formats.c3d import read_c3d
from blender_manikin_align.core.formats.trc import read_trc
from blender_manikin_align.core.markers.labels import is_computed, labelled_part

TRC = (SAMPLES / "markers.trc").read_text(encoding="utf-8")
POINTS = np.arange(1.0, 19.0).reshape(3, 2, 3) * 12.5


@pytest.mark.parametrize("name", ["cmu_01_01", "cmu_02_01", "pig_static", "pig_tennis_gaps"])
def test_c3d_points_agree_with_ezc3d(name):
    path = real(f"markers/{name}.c3d")
    ours, theirs = read_c3d(path), ezc3d.c3d(str(path))
    assert ours.labels == theirs["parameters"]["POINT"]["LABELS"]["value"]
    assert ours.unit == (1.0 if "tennis" in name else 0.001)
    assert np.array_equal(ours.positions, theirs["data"]["points"][:3].T, equal_nan=True)
    assert ours.times[0] * theirs["header"]["points"]["frame_rate"] == pytest.approx(
        theirs["header"]["points"]["first_frame"]
    )


def c3d_bytes(processor, scale):
    """Two points and three analog values a frame. The second point is missing in the second frame."""
    order = ">" if processor == 86 else "<"

    def floats(*values):
        raw = np.array(values, order + "f4") * np.float32(4 if processor == 85 else 1)
        return (
            raw.view("u2").reshape(-1, 2)[:, ::-1].tobytes() if processor == 85 else raw.astype(order + "f4").tobytes()
        )

    def record(group, name, body):
        return struct.pack("bb", len(name), group) + name + struct.pack(order + "H", len(body) + 2) + body

    header = (
        bytes([2, 80]) + struct.pack(order + "5H", 2, 3, 11, 13, 0) + floats(scale) + struct.pack(order + "2H", 3, 1)
    )
    parameters = bytes([1, 80, 1, processor]) + record(-1, b"POINT", b"\0")
    parameters += record(1, b"LABELS", b"\xff\x02\x04\x02LKNEC7  \0") + record(1, b"UNITS", b"\xff\x01\x02cm\0")
    table = np.zeros((3, 11))
    table[:, [0, 1, 2, 4, 5, 6]], table[1, 7] = POINTS.reshape(3, 6) / (scale if scale > 0 else 1), -1
    data = table.astype(order + "i2").tobytes() if scale > 0 else floats(*table.ravel())
    return (header + floats(50)).ljust(512, b"\0") + parameters.ljust(512, b"\0") + data


@pytest.mark.parametrize("scale", [0.5, -1])
@pytest.mark.parametrize("processor", [84, 85, 86])
def test_c3d_of_every_processor_and_number_type(tmp_path, processor, scale):
    (tmp_path / "a.c3d").write_bytes(c3d_bytes(processor, scale))
    markers, expected = read_c3d(tmp_path / "a.c3d"), POINTS.copy()
    expected[1, 1] = np.nan
    assert (markers.labels, markers.unit, markers.times.tolist()) == (["LKNE", "C7"], 0.01, [0.2, 0.22, 0.24])
    assert np.array_equal(markers.positions, expected, equal_nan=True)


@pytest.mark.parametrize("size", [1, 100, 530, 1100])
def test_a_truncated_c3d_is_named(tmp_path, size):
    (tmp_path / "a.c3d").write_bytes(c3d_bytes(84, -1)[:size])
    with pytest.raises(InputError, match=r"a\.c3d"):
        read_c3d(tmp_path / "a.c3d")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TRC, "utf-8"),
        (TRC.replace("\n", "\r\n"), "utf-16"),
        (TRC.replace("\t", ";").replace(".", ","), "cp1252"),
        (TRC.replace("\t", ","), "utf-8-sig"),
        ("Walking trial\n\n" + TRC.replace("Frame#\tTime", "FRAME#\ttime"), "utf-8"),
        (TRC.replace("0.01\t\t\t", "0.01\tNaN\tNaN\tNaN"), "utf-8"),
    ],
)
def test_trc_as_people_save_it(tmp_path, text, encoding):
    (tmp_path / "a.trc").write_bytes(text.encode(encoding))
    markers = read_trc(tmp_path / "a.trc")
    assert (markers.labels, markers.unit, markers.times.tolist()) == (["Zoë:LKNE", "R Knee"], 0.001, [0, 0.01, 0.02])
    assert np.isnan(markers.positions[1, 0]).all()
    assert markers.positions[2].tolist() == [[102.5, 502.25, 34.0], [-102.5, 503.0, 33.0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRC[:-8], "line 9.*cut short"),
        (TRC.replace("502.0", "x"), "line 8: 'x'"),
        (TRC.replace("0.02", "0.01"), "time"),
    ],
)
def test_a_damaged_trc_is_named(tmp_path, text, message):
    (tmp_path / "a.trc").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"a.trc.*{message}"):
        read_trc(tmp_path / "a.trc")


def test_labels():
    labels = ["Bob:LKNE", "R.Thigh.Upper", "RBAK", "LFHD", "rsho", "LMT5", "Empty.004", "*111"]
    assert [labelled_part(each) for each in labels] == ["leg.L", "leg.R", "trunk", "head", "girdle.R", "foot.L", "", ""]
    assert [is_computed(each) for each in ("LFEO", "RHJC", "LKneeAngles", "LTOE", "RSHO")] == [True] * 3 + [False] * 2
