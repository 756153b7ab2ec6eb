"""Learning rigs and correctives. The examples are simulated."""

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Quaternion, Vector
from scans import mesh_object
from support import (
    SAMPLES,
    angle,
    blender_import,
    command,
    distances_to,
    go_to,
    manikin,
    norm,
    performer,
    real,
    rest_head,
    snapshot,
    surface,
    turn,
    vertices,
    weight_on,
)

from blender_manikin_align import api
from blender_manikin_align.core.geometry import quaternions as quat
from blender_manikin_align.core.learn.correctives import features, in_axes

DEFAULT_SMOOTHING, OUR_SMOOTHING = ("SIMPLE", 5), ("LENGTH_WEIGHTED", 2)
HINGES = ("lowerarm", "calf", "LeftForeArm", "RightForeArm", "LeftLeg", "RightLeg")


def pose_at_random(armature, rng):
    """Elbows and knees turn about their own X alone."""
    for bone in armature.pose.bones:
        bone.rotation_mode = "QUATERNION"
        vector = [rng.uniform(-0.2, 1.6), 0, 0] if bone.name.startswith(HINGES) else rng.normal(0, 0.3, 3)
        bone.rotation_quaternion = Quaternion(Vector(vector))


def unrigged(armature):
    """A copy of the mesh at rest, where each vertex is in the group of its main bone, less a third of them."""
    skin = armature.children[0]
    mesh = mesh_object("Body", *surface(skin))
    main = np.array([max(v.groups, key=lambda entry: entry.weight).group for v in skin.data.vertices])
    main[::3] = -1
    for group in (each for each in skin.vertex_groups if each.index in main):
        mesh.vertex_groups.new(name=group.name).add(np.flatnonzero(main == group.index).tolist(), 1.0, "REPLACE")
    return mesh


def examples_of(armature, count, rng):
    found = []
    for k in range(count):
        pose_at_random(armature, rng)
        found.append(mesh_object(f"Pose {k}", *surface(armature.children[0])))
    return found


def as_shape_keys(mesh, examples):
    mesh.shape_key_add(name="Basis")
    for example in examples:
        mesh.shape_key_add(name=example.name).data.foreach_set("co", vertices(example).ravel())
        mesh.data.shape_keys.key_blocks[-1].value = 0.0


def copy_turns(true, learned):
    """Give each learned bone the world rotation of the true one."""
    learned.animation_data.action = None
    turns = {bone.name: turn(true, bone.name) for bone in learned.data.bones}
    for bone in learned.pose.bones:
        rest = np.array(bone.bone.matrix_local.to_3x3())
        local = (turns[bone.parent.name].T if bone.parent else np.eye(3)) @ turns[bone.name]
        bone.matrix_basis = Matrix((rest.T @ local @ rest).tolist()).to_4x4()


def rms(gaps):
    return np.sqrt((norm(gaps) ** 2).mean())


def keep_volume(mesh, on=True, smoothing=DEFAULT_SMOOTHING):
    mesh.modifiers[0].use_deform_preserve_volume = on
    if on:
        smooth = mesh.modifiers.new("Smooth", "CORRECTIVE_SMOOTH")
        smooth.smooth_type, smooth.iterations = smoothing
    else:
        mesh.modifiers.remove(mesh.modifiers["Smooth"])


def mute_correctives(mesh, muted):
    for key in mesh.data.shape_keys.key_blocks:
        key.mute = muted and key.name.startswith("Corrective")


@pytest.mark.parametrize("joints", [1, 2])
def test_terms_can_be_written_in_any_axes(joints):
    rng = np.random.default_rng(0)
    turns, terms = rng.normal(size=(20, joints, 4)), rng.normal(size=18 // joints)
    turns /= norm(turns)[..., None]
    axes = quat.to_matrix(turns[0])
    local = np.concatenate([turns[..., :1], np.einsum("fji,jik->fjk", turns[..., 1:], axes)], axis=-1)
    assert np.allclose(features(local) @ in_axes(terms, axes), features(turns) @ terms)
    assert np.allclose(features(-turns), features(turns))
    assert not features(quat.identity(1, joints)).any()


def test_a_hidden_rig_is_found_from_twenty_poses():
    true, rng = api.load(real("bodies/average.glb")), np.random.default_rng(1)
    mesh = unrigged(true)
    result = api.learn_rig(mesh, examples_of(true, 20, rng))
    learned, kinds = result.armature, {row["bone"]: row for row in result.report["joints"]}
    for bone in learned.data.bones[1:]:
        assert bone.parent.name == true.data.bones[bone.name].parent.name
        gap = rest_head(learned, bone.name) - rest_head(true, bone.name)
        if bone.name.startswith(HINGES):
            axis = np.array((true.matrix_world @ true.data.bones[bone.name].matrix_local).to_3x3().normalized())[:, 0]
            assert kinds[bone.name]["kind"] == "hinge"
            assert min(angle(axis, np.multiply(kinds[bone.name]["axis"], sign)) for sign in (1, -1)) < 3.0
            gap = np.cross(gap, axis)
        assert norm(gap) < 0.005, bone.name
    weights = [[entry.weight for entry in v.groups if entry.weight] for v in result.meshes[0].data.vertices]
    assert max(map(len, weights)) <= 4
    assert np.allclose(list(map(sum, weights)), 1.0, atol=0.003)
    for _ in range(4):
        pose_at_random(true, rng)
        copy_turns(true, learned)
        gaps = vertices(result.meshes[0]) - vertices(true.children[0])
        assert rms(gaps - gaps.mean(axis=0)) < 0.002
    assert result.report["held_out"]["rms_mm"] < 2.0


def test_shape_keys_serve_as_examples_from_the_panel_and_the_shell(settings, tmp_path):
    true = manikin()
    mesh, examples = unrigged(true), examples_of(true, 10, np.random.default_rng(2))
    as_shape_keys(mesh, examples)
    settings.example_mesh = mesh
    assert bpy.ops.manikin_align.learn_rig() == {"FINISHED"}
    go_to(4)
    assert rms(vertices(settings.result.children[0]) - vertices(examples[3])) < 0.002
    bpy.data.libraries.write(str(tmp_path / "poses.blend"), {mesh})
    done = command("learn", "rig", tmp_path / "poses.blend", "-o", tmp_path / "rig.glb")
    assert done.returncode == 0, done.stderr
    assert len(blender_import(tmp_path / "rig.glb").data.bones) == len(settings.result.data.bones)


@pytest.mark.parametrize(
    ("case", "words"), [("few", "too few.*add"), ("alike", "too similar.*add"), ("other", "vertices.*add")]
)
def test_poor_examples_are_refused_with_what_to_add(case, words):
    true = manikin()
    mesh, examples = unrigged(true), examples_of(true, 2, np.random.default_rng(3))
    examples = {"few": examples, "alike": examples * 5, "other": [*examples, mesh_object("Odd", np.eye(3), [0, 1, 2])]}
    before = snapshot()
    for learn, subject in ((api.learn_rig, mesh), (api.learn_correctives, true)):
        with pytest.raises(api.InputError, match=words):
            learn(subject, examples[case])
    assert snapshot() == before


def gain_on(result, frames, smoothing=DEFAULT_SMOOTHING):
    """The share of plain skinning's error, against Preserve Volume and Corrective Smooth, that correctives remove."""
    mesh, errors = result.meshes[0], []
    for frame in frames:
        go_to(frame)
        corrected = vertices(mesh)
        mute_correctives(mesh, True)
        plain = vertices(mesh)
        keep_volume(mesh, smoothing=smoothing)
        errors.append([corrected - vertices(mesh), plain - vertices(mesh)])
        keep_volume(mesh, False)
        mute_correctives(mesh, False)
    return 1.0 - rms(np.array(errors)[:, 0]) / rms(np.array(errors)[:, 1])


def volume_lost(armature, bone, toward):
    """With a joint bent by 120 degrees from straight. Cones to the joint measure an open shell too."""
    mesh, pose_bone = max(armature.children, key=lambda obj: len(obj.data.vertices)), armature.pose.bones[bone]
    rest, triangles = surface(mesh)
    upper = rest_head(armature, bone) - rest_head(armature, pose_bone.parent.name)
    lower = rest_head(armature, max(pose_bone.children, key=lambda b: len(b.children_recursive)).name)
    lower = lower - rest_head(armature, bone)
    axis = np.cross(upper, toward)
    local = (armature.matrix_world @ pose_bone.bone.matrix_local).to_3x3().inverted() @ Vector(axis)
    pose_bone.matrix_basis = Matrix.Rotation(np.radians(120.0 - angle(upper, lower)), 4, local.normalized())
    volumes = [
        np.linalg.det(points[triangles] - rest_head(armature, bone)).sum() / 6.0 for points in (rest, vertices(mesh))
    ]
    pose_bone.matrix_basis.identity()
    return volumes[0] - volumes[1]


def test_correctives_hold_on_unseen_mocap_poses():
    body = api.load(real("bodies/average_detailed.glb"))
    played = api.align(api.load(real("motion/cmu_14_08.bvh")), body, fit="proportions")
    frames = np.linspace(*played.report["frames"], 99).round()
    keep_volume(played.meshes[0])
    api.learn_correctives(body, frames=frames[::2])
    keep_volume(played.meshes[0], False)
    assert gain_on(played, frames[1::2]) > 0.6


def test_keep_volume_holds_on_mocap_and_on_other_bodies():
    body = api.load(real("bodies/average_detailed.glb"))
    api.learn_correctives(body)
    source = api.load(real("motion/cmu_01_01.bvh"))
    assert (
        gain_on(api.align(source, body, fit="proportions", frames=(1, 1200)), range(100, 1200, 110), OUR_SMOOTHING)
        > 0.5
    )
    for name in ("bodies/heavy_man.glb", "rigs/ue_female.glb"):
        other = api.load(real(name))
        joints = [("lowerarm_l", [0, -1, 0]), ("calf_l", [0, 1, 0])]
        plain = [volume_lost(other, *joint) for joint in joints]
        api.transfer_correctives(body, other)
        for joint, before in zip(joints, plain, strict=True):
            assert abs(volume_lost(other, *joint)) < 0.9 * before, (name, joint)


def test_correctives_are_learned_from_frames_and_from_objects():
    source, body = performer(), manikin()
    shown = api.align(source, body, fit="proportions")
    keep_volume(shown.meshes[0])
    examples = []
    for frame in range(1, 241, 6):
        go_to(frame)
        examples.append(mesh_object(f"Frame {frame}", *surface(shown.meshes[0])))
    assert "turn them off" in api.learn_correctives(body, frames=range(1, 241, 6)).report["warnings"][0]
    keep_volume(shown.meshes[0], False)
    assert gain_on(shown, [40, 148, 200]) > 0.6
    api.learn_correctives(body, examples)
    assert gain_on(shown, [40, 148, 200]) > 0.4


def test_drivers_are_simple_and_agree_with_baked_keys(settings):
    settings.target = body = manikin()
    mesh, rest = body.children[0], vertices(body.children[0])
    assert bpy.ops.manikin_align.keep_volume() == {"FINISHED"}
    assert norm(vertices(mesh) - rest).max() < 1e-6
    assert all(curve.driver.is_simple_expression for curve in mesh.data.shape_keys.animation_data.drivers)
    api.align(performer(), body, fit="proportions")
    shapes = {}
    for mode in ("drive", "bake", "remove"):
        assert bpy.ops.manikin_align.set_correctives(mode=mode) == {"FINISHED"}
        go_to(148)
        shapes[mode] = vertices(mesh)
    assert norm(shapes["drive"] - shapes["bake"]).max() < 1e-4
    assert norm(shapes["drive"] - shapes["remove"]).max() > 0.005


@pytest.mark.parametrize(("fit", "suffix"), [("exact", "glb"), ("exact", "fbx"), ("proportions", "glb")])
def test_correctives_survive_export(fit, suffix, tmp_path):
    body, path = manikin(), tmp_path / f"clip.{suffix}"
    api.learn_correctives(body)
    result = api.align(performer(), body, fit=fit, frames=(140, 150), resample=True)
    last = int(result.report["frames"][1])
    go_to(last)
    wanted = vertices(result.meshes[0])
    api.save(result, path)
    back = blender_import(path)
    go_to(back.animation_data.action.frame_range[1])
    assert (
        distances_to([obj for obj in back.children if obj.type == "MESH"], wanted[::5]).max() < 0.002
    )  # Without the keys it is over 0.01.


def test_landmarks_are_still_met_with_correctives():
    person, body = api.add_manikin(sex="male", measurements={"waistcircumference": 1.05}), manikin()
    api.learn_correctives(body)
    moved = api.align(performer(), person.armature)
    skin = moved.meshes[0]
    near_knee = np.abs(weight_on(skin, "LeftLeg".__eq__) * weight_on(skin, "LeftUpLeg".__eq__) - 0.2) < 0.05
    front = np.flatnonzero(near_knee)[np.array([v.co.y for v in skin.data.vertices])[near_knee].argmin()]
    mark = bpy.data.objects.new("Knee", None)
    collection = bpy.data.collections.new("Marks")
    bpy.context.scene.collection.children.link(collection)
    collection.objects.link(mark)
    for frame in range(140, 151):
        go_to(frame)
        mark.location = vertices(skin)[front]
        mark.keyframe_insert("location")
    result = api.align(moved.armature, body, landmarks=collection, frames=(140, 150))
    go_to(148)
    assert distances_to(result.meshes, [mark.location])[0] < 0.001
    mute_correctives(result.meshes[0], True)
    assert distances_to(result.meshes, [mark.location])[0] > 0.002


def test_the_command_learns_and_transfers(tmp_path):
    for sex in ("female", "male"):
        api.save(api.add_manikin(sex=sex), tmp_path / f"{sex}.glb")
    done = command("learn", "correctives", "female.glb", "--onto", "male.glb", "-o", "out.blend", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Poses left out" in done.stdout
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "out.blend"))
    assert [obj.data.shape_keys is not None for obj in bpy.context.visible_objects if obj.type == "MESH"] == [True]


def test_stored_terms_of_version_1_still_drive():
    body = manikin()
    mesh = body.children[0]
    mesh.shape_key_add(name="Basis")
    key = mesh.shape_key_add(name="Corrective: LeftLeg 1")
    key.slider_max = 10.0
    mesh.data["manikin_align_correctives"] = (SAMPLES / "correctives_v1.json").read_text()
    api.drive_correctives(body)
    body.pose.bones["LeftLeg"].matrix_basis = Matrix.Rotation(np.pi / 2, 4, "X")
    go_to(1)
    assert key.value == pytest.approx(0.5 * 0.5 + 1.0 * 0.5 + 2.0 * 0.25, abs=1e-4)
