"""Roles from topology and geometry, whatever the names."""

from dataclasses import replace

import numpy as np
import pytest
from real_bones import MOTIONS, RIGS
from support import edit_bones, manikin, performer, real

from blender_manikin_align import api
from blender_manikin_align.core.body.manikin import generate_manikin
from blender_manikin_align.core.skeleton.evidence import Evidence
from blender_manikin_align.core.skeleton.humanoid import ARM, LEG
from blender_manikin_align.core.skeleton.model import Skeleton
from blender_manikin_align.core.skeleton.names import hint, mirrored
from blender_manikin_align.core.skeleton.recognise import recognise

BASE = generate_manikin("male").skeleton


def roles(skeleton):
    body = recognise(Evidence(skeleton, skeleton.heads[None]))
    return {role: skeleton.names[joint] for role, joint in body.roles.items()}


def table(skeleton=BASE):
    names = (*skeleton.names, None)
    return {name: (names[p], h) for name, p, h in zip(skeleton.names, skeleton.parents, skeleton.heads, strict=True)}


def build(bones):
    order = [name for name, (parent, _) in bones.items() if parent is None]
    for name in order:
        order += [child for child, (parent, _) in bones.items() if parent == name]
    parents = [order.index(bones[name][0]) if bones[name][0] else -1 for name in order]
    return Skeleton("Test", tuple(order), np.array(parents), np.array([bones[name][1] for name in order], dtype=float))


@pytest.mark.parametrize(
    ("name", "side", "part"),
    [
        ("mixamorig1:LeftForeArm", 1, "elbow"),
        ("Bip01 R Thigh", -1, "hip"),
        ("DEF-upper_arm.L", 1, "shoulder"),
        ("lShldrBend", 1, "shoulder"),
        ("J_Bip_R_LowerLeg", -1, "knee"),
        ("LEFTUPLEG", 1, "hip"),
        ("rfemur", -1, "hip"),
        ("rig|ns:calf_l", 1, "knee"),
        ("左手首", 1, "wrist"),
        ("CC_Base_R_Upperarm", -1, "shoulder"),
        ("ring_01_l", 1, "ring"),
    ],
)
def test_names_in_any_spelling(name, side, part):
    assert hint(name).side == side
    assert hint(name)(part) > 0.8


def test_mirrored_names():
    assert mirrored("LeftHandIndex2", BASE.names) == "RightHandIndex2"
    assert mirrored("Spine", BASE.names) == ""


@pytest.mark.parametrize("seed", range(4))
def test_no_names_any_orientation_and_any_unit(seed):
    rng = np.random.default_rng(seed)
    rotation = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    heads = BASE.heads @ (rotation * np.linalg.det(rotation)) * 10.0 ** rng.uniform(-2, 3)
    found = roles(replace(BASE, names=tuple(f"b{k}" for k in range(len(BASE))), heads=heads))
    assert {role: BASE.names[int(name[1:])] for role, name in found.items()} == roles(BASE)
    assert len(found) == 49


def test_extra_bones_of_every_kind_change_nothing():
    bones = table()
    bones["root"], bones["Hips"] = (None, (0, 0, 0)), ("root", bones["Hips"][1])
    for side, x in (("Left", 1), ("Right", -1)):
        middle = (bones[f"{side}ForeArm"][1] + bones[f"{side}Hand"][1]) / 2
        bones[f"{side}A"], bones[f"{side}Hand"] = (f"{side}ForeArm", middle), (f"{side}A", bones[f"{side}Hand"][1])
        bones[f"{side}Zero"], bones[f"{side}UpLeg"] = (
            ("Hips", bones["Hips"][1]),
            (f"{side}Zero", bones[f"{side}UpLeg"][1]),
        )
        for stem, parent, start in (("Skirt", "Hips", 0.9), ("Hair", "Head", 1.7), ("IK", "root", 0.9)):
            for k in range(4):
                bones[f"{side}{stem}{k}"] = (f"{side}{stem}{k - 1}" if k else parent, (0.15 * x, 0.1, start - 0.3 * k))
    bones["HeadTop_End"] = ("Head", (0, 0, 1.76))
    assert roles(build(bones)) == roles(BASE)


def test_missing_neck_toes_and_clavicles():
    bones = {name: value for name, value in table().items() if not name.endswith(("Neck", "ToeBase", "Shoulder"))}
    for name in ("Head", "LeftArm", "RightArm"):
        bones[name] = ("Spine2", bones[name][1])
    assert roles(build(bones)) == {r: name for r, name in roles(BASE).items() if not r.startswith(("toe", "clavicle"))}


def test_a_doubt_names_the_joint_and_its_candidates():
    target = manikin()

    def double_the_elbow(bones):
        for side in ("Left", "Right"):
            elbow, extra = bones[f"{side}ForeArm"], bones.new(f"{side} 2")
            extra.head, extra.tail, extra.parent = elbow.head.lerp(elbow.tail, 0.05), elbow.tail, elbow
            elbow.head = elbow.head.lerp(elbow.parent.head, 0.07)
            bones[f"{side}Hand"].parent, elbow.name = extra, f"{side} 1"

    edit_bones(target, double_the_elbow)
    report = api.align(performer(), target).report
    assert {"Left 1", "Left 2"} == set(next(d["candidates"] for d in report["unsure"] if d["role"] == "elbow.L"))
    assert any("elbow.L" in warning and "Left 2" in warning for warning in report["warnings"])


def test_a_four_legged_animal_is_refused():
    bones = {"a": (None, (0, 0, 1)), "b": ("a", (0, -0.5, 1)), "c": ("b", (0, -1, 1)), "d": ("c", (0, -1.3, 1.3))}
    for leg, (parent, x, y) in enumerate([("a", 0.2, 0), ("a", -0.2, 0), ("c", 0.2, -1), ("c", -0.2, -1)]):
        for k in range(3):
            bones[f"{leg}_{k}"] = (f"{leg}_{k - 1}" if k else parent, (x, y, 0.9 - 0.42 * k))
    with pytest.raises(api.InputError, match="four legs"):
        roles(build(bones))


@pytest.mark.parametrize("name", [*MOTIONS, *RIGS])
def test_real_skeletons_with_their_names_removed(name):
    armature = api.load(real(name))
    renamed = {bone.name: f"b{k}" for k, bone in enumerate(armature.data.bones)}
    for old, new in renamed.items():
        armature.data.bones[old].name = new
    result = api.align(armature, manikin()) if name in MOTIONS else api.align(performer(), armature)
    found = {pair["role"]: pair["source" if name in MOTIONS else "target"] for pair in result.report["pairs"]}
    for side, bones in zip("LR", (MOTIONS | RIGS)[name], strict=True):
        assert [found[f"{part}.{side}"] for part in (*ARM, *LEG)] == [renamed[bone] for bone in bones]
