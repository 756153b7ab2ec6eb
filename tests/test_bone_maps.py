import json

import pytest
from support import manikin, performer, worst_miss

from blender_manikin_align import api

MAPS = {
    "arp.bmap": "Spine%False%ABSOLUTE\r\nL1\r\nFalse\r\nFalse\r\n\r\nNone\r\nT12\r\nFalse\r\nFalse\r\n\r\n"
    "c_hand_ik.l\r\nhand_l\r\nFalse\r\nTrue\r\nc_pole.l\r\nTail\r\ntail\r\nFalse\r\nFalse\r\n",
    "rokoko.json": json.dumps(
        {"rokoko_custom_names": True, "version": 1, "bones": {"custom_bone_l1": ["l1", "spine"], "hip": ["pelvis"]}}
    ),
    "keemap.json": json.dumps(
        {"bones": [{"SourceBoneName": "L1", "DestinationBoneName": "Spine", "set_bone_rotation": True}]}
    ),
    "mwni.blend-retarget": json.dumps({"mappings": [{"source": "L1", "target": "Spine", "rest": [], "offset": []}]}),
}


@pytest.mark.parametrize("name", MAPS)
def test_pairs_are_taken_and_the_rest_is_filled(tmp_path, name):
    (tmp_path / name).write_text(MAPS[name], encoding="utf-8-sig")
    source = performer()
    result = api.align(source, manikin(), mapping=tmp_path / name)
    assert {pair["target"]: pair["source"] for pair in result.report["pairs"]}["Spine"] == "L1"
    assert "ignored" in result.report["warnings"][0]
    assert worst_miss(source, result.armature) < 1e-5


def test_an_expy_kit_preset_gives_roles_and_is_never_run(tmp_path):
    lines = [
        "import bpy",
        f"open({str(tmp_path / 'ran')!r}, 'w')",
        "skeleton.spine.head = 'neck_C4'",
        'skeleton.left_leg.toe = ""',
    ]
    (tmp_path / "preset.py").write_text("\n".join([*lines, "skeleton.left_fingers.index.a = 'Finger'"]))
    assert ("index1.L", "Finger") in api.load_mapping(tmp_path / "preset.py").aliases
    pairs = api.align(performer(), manikin(), mapping=tmp_path / "preset.py").report["pairs"]
    assert next(pair["source"] for pair in pairs if pair["role"] == "head") == "neck_C4"
    assert not (tmp_path / "ran").exists()


def test_a_map_for_other_rigs_is_refused(tmp_path):
    (tmp_path / "a.bmap").write_text("a\nb\nFalse\nFalse\n\n")
    with pytest.raises(api.InputError, match="names no bones"):
        api.align(performer(), manikin(), mapping=tmp_path / "a.bmap")
