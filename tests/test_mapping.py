import json

import pytest
from mathutils import Vector
from support import SAMPLES, edit_bones, manikin, performer, snapshot, worst_miss

from blender_manikin_align import api


def test_a_saved_mapping_gives_the_same_result(tmp_path):
    source, target = performer(), manikin()
    first = api.align(source, target)
    api.save_mapping(first.mapping, tmp_path / "map.json")
    assert json.loads((tmp_path / "map.json").read_text())["version"] == 1
    assert api.align(source, target, mapping=tmp_path / "map.json").report["pairs"] == first.report["pairs"]


def test_the_version_1_sample_overrides_the_automatic_pairs():
    source = performer()
    result = api.align(source, manikin(), mapping=SAMPLES / "mapping_v1.json")
    pairs = {pair["target"]: (pair["source"], pair["kind"]) for pair in result.report["pairs"]}
    assert (pairs["Spine"], pairs["Spine1"]) == (("L4", "offset"), ("L1", "passive"))
    assert "LeftToeBase" not in pairs
    assert worst_miss(source, result.armature, [("femur_l", "LeftUpLeg"), ("hand_r", "RightHand")]) < 1e-5


@pytest.mark.parametrize("kind", ["offset", "passive"])
def test_an_elbow_that_is_not_exact_leaves_the_wrist_exact(kind):
    source = performer()
    result = api.align(source, manikin(), mapping=api.Mapping((api.Pair("ulna_l", "LeftForeArm", kind),)))
    assert worst_miss(source, result.armature) < 1e-5


def test_a_mapping_stands_in_for_recognition():
    source, target = performer(), manikin()
    mapping = api.align(source, target).mapping

    def lengthen_one_side(bones):
        for bone in [bones["LeftLeg"], *bones["LeftLeg"].children_recursive]:
            bone.translate(Vector((0, 0, -0.6)))

    edit_bones(target, lengthen_one_side)
    with pytest.raises(api.InputError, match="not recognised"):
        api.align(source, target)
    assert worst_miss(source, api.align(source, target, mapping=mapping).armature) < 1e-5


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([{"source": "hnad_l", "target": "LeftHand"}], "no bone 'hnad_l'.*'hand_l'"),
        ([{"source": "hand_l", "target": "LeftHand", "kind": "rigid"}], "map.json.*'rigid'.*exact, offset, passive"),
        ([{"source": "hand_l", "target": "LeftHand"}] * 2, "'LeftHand' twice"),
        ([{"source": "hand_l", "target": "LeftHand", "kind": "passive"}], "'LeftHand' cannot be passive"),
        ([{"source": "foot_l", "target": "LeftHand"}], "mapping"),
        ([{"source": None, "target": "Hips"}], "pelvis"),
        ([{"target": "Hips"}], "pair 1"),
        ("text", "not a mapping"),
    ],
)
def test_a_bad_mapping_is_named_and_changes_nothing(tmp_path, pairs, message):
    source, target = performer(), manikin()
    (tmp_path / "map.json").write_text(json.dumps({"version": 1, "pairs": pairs}))
    before = snapshot()
    with pytest.raises(api.InputError, match=message):
        api.align(source, target, mapping=tmp_path / "map.json")
    assert snapshot() == before


def test_a_later_version_is_refused(tmp_path):
    (tmp_path / "map.json").write_text('{"version": 2, "pairs": []}')
    with pytest.raises(api.InputError, match="version 2"):
        api.load_mapping(tmp_path / "map.json")
