"""The copy that the exact fit makes, and the action that it gets."""

import bmesh
import bpy
import numpy as np
import pytest
from mathutils import Vector
from support import (
    distances_to,
    edit_bones,
    empty,
    go_to,
    head,
    manikin,
    norm,
    performer,
    real,
    snapshot,
    vertices,
    worst_miss,
)

from blender_manikin_align import api
from blender_manikin_align.jobs import aligning
from blender_manikin_align.scene.actions import all_curves


def test_shape_keys_uvs_materials_and_props_are_kept():
    target = manikin()
    (mesh,) = target.children
    mesh.data.uv_layers.new(name="Map")
    mesh.shape_key_add(name="Basis")
    crown = int(np.argmax(vertices(mesh)[:, 2]))
    key = mesh.shape_key_add(name='Horn "1"')
    key.data[crown].co.z += 0.05
    key.value = 0
    prop = empty("Torch")
    prop.parent, prop.parent_type, prop.parent_bone = target, "BONE", "LeftHand"
    bpy.context.view_layer.update()
    gap, original = norm(np.array(prop.matrix_world.translation) - head(target, "LeftHand")), vertices(mesh)
    result = api.align(performer(), target)
    (copy,) = result.meshes
    assert np.array_equal(vertices(mesh), original)
    assert copy.data.uv_layers.keys() == ["Map"]
    assert list(copy.data.materials) == list(mesh.data.materials)
    go_to(148)
    plain = vertices(copy)
    copy.data.shape_keys.key_blocks['Horn "1"'].value = 1
    moved = norm(vertices(copy) - plain)
    assert moved[crown] == pytest.approx(0.05 * result.report["size"], rel=0.02)
    assert np.count_nonzero(moved > 1e-5) == 1
    torch = next(child for child in result.armature.children if child.parent_bone)
    new_gap = norm(np.array(torch.matrix_world.translation) - head(result.armature, "LeftHand"))
    assert new_gap == pytest.approx(gap * result.report["size"], rel=0.01)


def test_the_skin_is_stretched_smoothly_and_stands_on_the_floor():
    target = manikin()
    edges = np.array([edge.vertices for edge in target.children[0].data.edges])
    old = vertices(*target.children)
    result = api.align(performer(), target)
    go_to(1)
    assert abs(vertices(*result.meshes)[:, 2].min()) < 0.003
    result.armature.data.pose_position = "REST"
    new = vertices(*result.meshes)
    ratios = norm(np.diff(new[edges], axis=1)) / norm(np.diff(old[edges], axis=1)) / result.report["size"]
    assert ratios.min() > 0.6
    assert ratios.max() < 1.5
    assert abs(new[:, 2].min()) < 0.003


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ", "ZXY", "AXIS_ANGLE"])
def test_keys_are_linear_continuous_and_in_the_bones_own_mode(mode):
    source, target = performer(), manikin()
    source.keyframe_insert("rotation_euler", frame=1)
    source.rotation_euler.z = 15
    source.keyframe_insert("rotation_euler", frame=240)
    for bone in target.pose.bones:
        bone.rotation_mode = mode
    result = api.align(source, target)
    assert {bone.rotation_mode for bone in result.armature.pose.bones} == {mode}
    assert worst_miss(source, result.armature) < 2e-5
    assert worst_miss(source, result.armature, frames=np.arange(1.5, 240, 3)) < (0.01 if mode == "QUATERNION" else 0.04)
    for curve in all_curves(result.action):
        assert {key.interpolation for key in curve.keyframe_points} == {"LINEAR"}
        if mode != "AXIS_ANGLE":
            assert np.abs(np.diff([key.co.y for key in curve.keyframe_points])).max(initial=0) < 2


def posed(target):
    for bone in target.pose.bones:
        bone.rotation_quaternion, bone.location, bone.scale = (0.9, 0.3, 0.1, 0), (0.02, 0, 0), (1.1, 1, 1)


def connected(target):
    edit_bones(
        target, lambda bones: [setattr(bones[name], "use_connect", True) for name in ("Spine1", "LeftLeg", "Head")]
    )


def under_a_parent(target):
    target.parent = empty("Parent", (3, 1, 0))
    target.parent.rotation_euler, target.parent.scale = (0, 0, 2), (0.7, 0.7, 0.7)


def constrained(target):
    target.pose.bones["LeftForeArm"].constraints.new("IK").target = empty("Goal")


def sharing_its_mesh(target):
    bpy.context.scene.collection.objects.link(target.children[0].copy())


CHANGES = {
    "posed": posed,
    "connected": connected,
    "parent": under_a_parent,
    "constraint": constrained,
    "shared mesh": sharing_its_mesh,
    "uneven": lambda target: setattr(target, "scale", (1.1, 1, 0.9)),
    "hidden": lambda target: setattr(target, "hide_viewport", True),
    "excluded": lambda _: setattr(bpy.context.view_layer.layer_collection.children[0], "exclude", True),
    "unweighted": lambda target: target.children[0].vertex_groups.remove(target.children[0].vertex_groups["LeftLeg"]),
    "subdivided": lambda target: target.children[0].modifiers.new("Smooth", "SUBSURF"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_targets_as_people_have_them(change):
    source, target = performer(), manikin()
    CHANGES[change](target)
    result = api.align(source, target)
    assert worst_miss(source, result.armature, frames=[1, 148]) < 2e-5
    points = vertices(*result.meshes)
    assert abs(points[:, 2].min()) < 0.005
    assert norm(points - head(source, "pelvis")).max() < 1.2


def test_a_mirrored_target_keeps_its_skin_on_its_bones():
    source, target = performer(), manikin()
    target.scale.x = -1
    result = api.align(source, target)
    assert worst_miss(source, result.armature, [("hand_l", "RightHand")], [200]) < 2e-5
    assert norm(vertices(*result.meshes) - head(source, "hand_r")).min() < 0.03


def test_a_scene_in_centimetres():
    bpy.context.scene.unit_settings.scale_length = 0.01
    source = performer()
    result = api.align(source, manikin())
    assert worst_miss(source, result.armature) < 2e-3
    assert 180 < vertices(*result.meshes)[:, 2].max() < 195


def test_the_mode_and_selection_are_restored():
    source, target = performer(), manikin()
    bpy.context.view_layer.objects.active = source
    source.select_set(True)
    bpy.ops.object.mode_set(mode="POSE")
    api.align(source, target)
    assert (bpy.context.mode, bpy.context.object, bpy.context.selected_objects) == ("POSE", source, [source])


def test_a_failure_midway_leaves_nothing(monkeypatch):
    source, target = performer(), manikin()
    before = snapshot()
    monkeypatch.setattr(aligning, "alignment_report", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        api.align(source, target)
    assert snapshot() == before


def test_the_props_of_a_real_rig_stay_in_its_hand():
    result = api.align(performer(), api.load(real("rigs/kaykit_rogue.glb")))
    go_to(148)
    knife = next(child for child in result.armature.children if child.name.startswith("Knife Fitted"))
    assert len(result.meshes) == 6
    assert (knife.matrix_world.translation - Vector(head(result.armature, "handslot.r"))).length < 0.05


def test_a_mirror_modifier_is_followed_with_a_warning_and_never_half_measured():
    source, target = performer(), manikin()
    mesh, half = target.children[0], bmesh.new()
    whole = api.align(source, target)
    half.from_mesh(mesh.data)
    bmesh.ops.delete(half, geom=[v for v in half.verts if v.co.x < -1e-5])
    half.to_mesh(mesh.data)
    mesh.modifiers.new("Mirror", "MIRROR")
    mesh.modifiers.move(1, 0)
    result = api.align(source, target)
    assert any("Mirror" in warning for warning in result.report["warnings"])
    go_to(148)
    assert distances_to(whole.meshes, vertices(*result.meshes)[::9]).max() < 0.01
    with pytest.raises(api.InputError, match="apply the modifier"):
        api.measure(target)


@pytest.mark.parametrize("overridden", [False, True])
def test_a_linked_target(overridden, tmp_path):
    collection = manikin().users_collection[0]
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {collection})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (available, wanted):
        wanted.collections = available.collections
    linked, scene = wanted.collections[0], bpy.context.scene
    scene.collection.children.link(linked)
    if overridden:
        local = linked.override_hierarchy_create(scene, bpy.context.view_layer, do_fully_editable=True)
        if linked in scene.collection.children.values():
            scene.collection.children.unlink(linked)
        linked = local
    source, target = performer(), next(obj for obj in linked.objects if obj.type == "ARMATURE")
    result = api.align(source, target)
    assert worst_miss(source, result.armature) < 2e-5
    assert norm(vertices(*result.meshes) - head(source, "hand_r")).min() < 0.03
    if overridden:
        assert api.align(source, target, fit="proportions").armature == target
    else:
        with pytest.raises(api.InputError, match="override"):
            api.align(source, target, fit="proportions")
