"""However the source is animated or placed, the result follows what Blender shows."""

import math

import bpy
import numpy as np
import pytest
from support import (
    DEMO_ENDS,
    edit_bones,
    empty,
    fingerprint,
    go_to,
    head,
    manikin,
    norm,
    performer,
    snapshot,
    vertices,
    worst_miss,
)

from blender_manikin_align import api
from blender_manikin_align.scene.actions import all_curves, assign


def key_travel(obj):
    obj.keyframe_insert("location", frame=1)
    obj.keyframe_insert("rotation_euler", frame=1)
    obj.location.x += 3
    obj.rotation_euler.z += 2
    obj.keyframe_insert("location", frame=240)
    obj.keyframe_insert("rotation_euler", frame=240)


def under_a_moving_parent(source):
    source.parent = empty("Parent", (1, 2, 0))
    source.parent.scale = (0.9, 0.9, 0.9)
    key_travel(source.parent)


def with_ik(source):
    constraint = source.pose.bones["ulna_l"].constraints.new("IK")
    constraint.target, constraint.chain_count = empty("Goal", (0.4, -1, 1.3)), 2


def with_a_driver(source):
    source.pose.bones["hand_l"].driver_add("location", 1).driver.expression = "frame / 5000"


def in_the_nla(source):
    action = source.animation_data.action
    source.animation_data.nla_tracks.new().strips.new("Strip", 1, action).scale = 1.5
    assign(source, None)


def in_tweak_mode(source):
    in_the_nla(source)
    track = source.animation_data.nla_tracks[0]
    source.animation_data.nla_tracks.active, track.strips[0].select = track, True
    source.animation_data.use_tweak_mode = True


def with_bone_scale(scale):
    def change(source):
        bone = source.pose.bones["humerus_r"]
        bone.keyframe_insert("scale", frame=1)
        bone.scale = scale
        bone.keyframe_insert("scale", frame=200)

    return change


def with_euler_keys(source):
    bone = source.pose.bones["humerus_l"]
    bone.rotation_mode = "ZXY"
    bone.keyframe_insert("rotation_euler", frame=1)
    bone.rotation_euler = (0.5, 0.3, -1)
    bone.keyframe_insert("rotation_euler", frame=240)


CHANGES = {
    "object keys": key_travel,
    "parent": under_a_moving_parent,
    "constraint": with_ik,
    "driver": with_a_driver,
    "nla": in_the_nla,
    "tweak mode": in_tweak_mode,
    "even bone scale": with_bone_scale((1.2, 1.2, 1.2)),
    "uneven bone scale": with_bone_scale((1, 1.2, 1)),
    "sparse eulers": with_euler_keys,
    "uneven scale": lambda source: setattr(source, "scale", (1.1, 1, 0.9)),
    "delta": lambda source: setattr(source, "delta_location", (1, 0, 0)),
    "noise": lambda source: all_curves(source.animation_data.action)[0].modifiers.new("NOISE"),
    "own rotation": lambda source: setattr(source.data.bones["ulna_l"], "use_inherit_rotation", False),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_result_follows_the_evaluated_source(change):
    source, target = performer(), manikin()
    CHANGES[change](source)
    for action in bpy.data.actions:
        action.update_tag()
    go_to(17)
    before = fingerprint(source), fingerprint(target), len(bpy.data.scenes)
    result = api.align(source, target)
    assert (fingerprint(source), fingerprint(target), len(bpy.data.scenes)) == before
    assert bpy.context.scene.frame_current == 17
    assert worst_miss(source, result.armature) < 2e-5


def test_a_mirrored_source_swaps_its_sides():
    source = performer()
    source.scale.x = -1
    swapped = [
        (theirs, ours) for (theirs, _), (_, ours) in zip(DEMO_ENDS, np.array(DEMO_ENDS)[[1, 0, 3, 2]], strict=True)
    ]
    assert worst_miss(source, api.align(source, manikin()).armature, swapped) < 2e-5


@pytest.mark.parametrize(("size", "reason"), [(100, "centimetres"), (1000, "millimetres"), (17, "leg length")])
def test_a_source_of_another_unit_and_up_axis_is_stood_up(size, reason):
    source = performer()
    source.scale, source.rotation_euler.x = (size,) * 3, -math.pi / 2
    result = api.align(source, manikin())
    assert result.report["source_scale_from"] == reason
    go_to(1)
    x, y, z = result.report["source_scale"] * head(source, "hand_l")
    assert norm(head(result.armature, "LeftHand") - [x, -z, y]) < 1e-4
    points = vertices(*result.meshes)
    assert abs(points[:, 2].min()) < 0.005
    assert 1.5 < points[:, 2].max() < 1.95


def test_a_source_with_no_action_is_one_posture():
    source = performer()
    go_to(148)
    assign(source, None)
    result = api.align(source, manikin())
    assert max(norm(head(source, theirs) - head(result.armature, ours)) for theirs, ours in DEMO_ENDS) < 1e-5
    assert worst_miss(source, result.armature) < 1e-5


def test_chosen_frames_keep_their_numbers():
    source = performer()
    result = api.align(source, manikin(), frames=(140, 150))
    assert result.action.frame_range[:] == (140, 150)
    assert worst_miss(source, result.armature, frames=[140, 145, 150]) < 1e-5


def spoil_a_key(source, _):
    all_curves(source.animation_data.action)[4].keyframe_points[9].co.y = math.nan


def leave_a_stick(source, _):
    edit_bones(source, lambda bones: [bones.remove(b) for b in list(bones) if b.name[-2:] in ("_l", "_r")])


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (spoil_a_key, {}, r"NaN.*pelvis.*frame 10"),
        (leave_a_stick, {}, "'Performer' is not recognised as a humanoid"),
        (lambda _, target: setattr(target, "scale", (1, 0, 1)), {}, "scale of zero"),
        (lambda *_: None, {"source_scale": -1}, "positive"),
        (lambda *_: None, {"frames": (9, 3)}, "before the first"),
    ],
)
def test_bad_input_gives_one_line_and_changes_nothing(spoil, options, message):
    source, target = performer(), manikin()
    spoil(source, target)
    before = snapshot()
    with pytest.raises(api.InputError, match=message) as error:
        api.align(source, target, **options)
    assert "\n" not in str(error.value)
    assert snapshot() == before


def test_a_mesh_is_no_armature():
    target = manikin()
    with pytest.raises(api.InputError, match="'Manikin Skin' is not an armature"):
        api.align(performer(), target.children[0])
