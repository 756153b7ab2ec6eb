"""The tape, resizing, and the built-in manikin."""

import bpy
import numpy as np
import pytest
import trimesh
from support import (
    SAMPLES,
    command,
    fingerprint,
    folded_faces,
    go_to,
    manikin,
    norm,
    performer,
    real,
    rest_head,
    surface,
    vertices,
    weight_on,
    worst_miss,
)

from blender_manikin_align import api
from blender_manikin_align.core.body.manikin import generate_manikin
from blender_manikin_align.core.geometry.solids import join, tubes
from blender_manikin_align.core.geometry.vectors import cross, perpendicular, unit
from blender_manikin_align.core.skin.weights import Weights
from blender_manikin_align.scene.meshes import add_weights, bind_mesh, build_mesh

TABLE_1 = {
    "chestcircumference": 1.1, "thoraxcircumference": 1.02, "waistcircumference": 1.05,
    "bicepscircumferenceflexed": 0.43, "wristcircumference": 0.22, "thighcircumference": 0.61,
}  # fmt: skip


def test_the_tape_on_solids_of_known_girth():
    """An elliptical trunk and round limbs, on a rig that is scaled, turned and posed."""
    rig = manikin("male")
    bpy.data.objects.remove(rig.children[0])
    cos, sin = (f(np.linspace(0, 2 * np.pi, 96, endpoint=False))[:, None] for f in (np.cos, np.sin))
    parts = {"Spine": tubes(np.array([[np.hstack([0.16 * cos, 0.1 * sin, z + 0 * cos]) for z in (0.84, 1.5)]]))}
    radii = {("Arm", "ForeArm"): 0.045, ("ForeArm", "Hand"): 0.035, ("UpLeg", "Leg"): 0.07, ("Leg", "Foot"): 0.05}
    for side in ("Left", "Right"):
        for (bone, end), radius in radii.items():
            ends = np.array([rest_head(rig, side + bone), rest_head(rig, side + end)])
            first = perpendicular(ends[1] - ends[0])
            parts[side + bone] = tubes(
                (ends[:, None] + radius * (cos * first + sin * cross(unit(ends[1] - ends[0]), first)))[None]
            )
    whole = join(list(parts.values()))
    mesh, count = build_mesh("Solids", whole.points, whole.triangles, bpy.context.collection), len(whole.points)
    add_weights(mesh, tuple(parts), Weights(count, np.arange(count), np.arange(count) // 192, np.ones(count)))
    bind_mesh(mesh, rig)
    rig.scale, rig.rotation_euler = (1.1,) * 3, (0.4, 0.2, 2)
    rig.pose.bones["LeftLeg"].rotation_quaternion = (0.8, 0.6, 0, 0)
    ellipse = np.pi * (3 * 0.26 - np.sqrt((3 * 0.16 + 0.1) * (0.16 + 3 * 0.1)))
    expected = {"waistcircumference": ellipse, "chestcircumference": ellipse, "waistbreadth": 0.32, "chestdepth": 0.2}
    girths = {"thigh": 0.07, "lowerthigh": 0.07, "calf": 0.05, "ankle": 0.05, "wrist": 0.035}
    expected |= {f"{name}circumference": 2 * np.pi * r for name, r in girths.items()} | {
        "bicepscircumferenceflexed": 2 * np.pi * 0.045
    }
    found = api.measure(rig)
    assert {name: found[name] / 1.1 for name in expected} == pytest.approx(expected, rel=0.005)
    assert "handlength" not in found


def hull_length(points):
    """By gift wrapping."""
    points = np.unique(points.round(7), axis=0)
    at, heading, total = points[0], np.array([0, -1.0]), 0
    while not (total and (at == points[0]).all()):
        steps = points - at
        turns = np.arctan2(heading[0] * steps[:, 1] - heading[1] * steps[:, 0], steps @ heading)
        best = np.argmin(np.where(norm(steps) > 0, (turns + 1e-9) % (2 * np.pi), np.inf))
        at, heading, total = points[best], steps[best], total + norm(steps[best])
    return total


@pytest.mark.parametrize("name", ["average", "heavy_man", "thin_woman", "child"])
def test_the_tape_against_trimesh(name):
    rig = api.load(real(f"bodies/{name}.glb"))
    found, (points, triangles) = api.measure(rig), surface(rig.children[0])
    on_trunk = (
        weight_on(rig.children[0], lambda group: group.startswith(("pelvis", "spine", "thigh", "clavicle"))) > 0.6
    )
    trunk = trimesh.Trimesh(points, triangles[on_trunk[triangles].any(axis=1)], process=False)
    assert found["stature"] == pytest.approx(np.ptp(points[:, 2]), abs=1e-5)
    for girth, height in (("waist", found["waistheightomphalion"]), ("chest", found["chestheight"])):
        cut = trimesh.intersections.mesh_plane(trunk, [0, 0, 1], [0, 0, height]).reshape(-1, 3)[:, :2]
        assert found[f"{girth}circumference"] == pytest.approx(hull_length(cut), rel=0.005)
        assert found[f"{girth}depth"] == pytest.approx(np.ptp(cut[:, 1]), rel=0.005)


def assert_sized(result, wanted, original):
    found = api.measure(result.armature, extra=True)
    points, triangles = surface(result.meshes[0])
    misses = {
        name: abs(found[name] - value) for name, value in wanted.items() if name == "stature" or "circumference" in name
    }
    assert max(misses.values()) < 0.002, misses
    assert abs(np.ptp(points[:, 2]) - wanted.get("stature", np.ptp(original[:, 2]))) < 0.002
    assert folded_faces(original, points, triangles) == 0


@pytest.mark.parametrize("body", ["average", "built-in"])
@pytest.mark.parametrize("sex", ["male", "female"])
def test_ten_people_of_each_sex_from_the_1st_to_the_99th_percentile(sex, body):
    people = api.load_measurements(real(f"anthropometry/ansur2_{sex}.csv"))
    average = api.load(real("bodies/average.glb"))
    for key in ("stature", "waistcircumference"):
        people.sort(key=lambda person: person.values[key])
        for values in (people[int(share * len(people))].values for share in (0.01, 0.25, 0.5, 0.75, 0.99)):
            if body == "average":
                assert_sized(api.resize(average, values, sex=sex), values, vertices(*average.children))
            else:
                assert_sized(api.add_manikin(sex=sex, measurements=values), values, generate_manikin(sex).skin.points)


def test_the_papers_table_1():
    average = api.load(real("bodies/average.glb"))
    assert_sized(api.resize(average, TABLE_1), TABLE_1, vertices(*average.children))
    assert_sized(api.add_manikin(sex="male", measurements=TABLE_1), TABLE_1, generate_manikin("male").skin.points)


@pytest.mark.parametrize(
    ("sex", "percentile", "stature"), [("female", 5, 1.525), ("male", 50, 1.755), ("male", 95, 1.87)]
)
def test_the_built_in_manikin_is_closed_cleanly_weighted_and_takes_a_motion(sex, percentile, stature):
    result = api.add_manikin(sex=sex, percentile=percentile)
    skin = trimesh.Trimesh(*surface(result.meshes[0]), process=False)
    assert (skin.is_watertight, skin.is_winding_consistent, skin.euler_number, skin.volume > 0.04) == (
        True,
        True,
        2,
        True,
    )
    assert skin.bounds[:, 2] == pytest.approx([0, stature], abs=0.004)
    assert weight_on(result.meshes[0], bool) == pytest.approx(1, abs=0.003)
    assert max(len(vertex.groups) for vertex in result.meshes[0].data.vertices) <= 4
    assert (len(api.measure(result.armature)), len(result.armature.data.bones)) == (38, 52)
    source = performer()
    assert worst_miss(source, api.align(source, result.armature).armature) < 1e-4


def test_lengths_are_met_and_the_original_is_left_alone():
    rig = manikin()
    wanted = {
        "stature": 1.7,
        "crotchheight": 0.85,
        "radialestylionlength": 0.27,
        "footlength": 0.24,
        "handlength": 0.2,
        "biacromialbreadth": 0.35,
    }
    before = fingerprint(rig), vertices(*rig.children)
    found = api.measure(api.resize(rig, wanted).armature)
    assert {name: found[name] for name in wanted} == pytest.approx(wanted, abs=0.005)
    assert fingerprint(rig) == before[0]
    assert np.array_equal(vertices(*rig.children), before[1])


def test_a_heavy_shape_key_is_blended_by_region_first():
    rig = manikin()
    (mesh,), own = rig.children, api.measure(rig)
    points = vertices(mesh)
    belly = np.exp(-((norm(points - [0, -0.1, 0.98]) / 0.1) ** 2))[:, None] * [0, -0.1, 0]
    mesh.shape_key_add(name="Basis")
    key = mesh.shape_key_add(name="Build_heavy")
    key.data.foreach_set("co", (points + belly).ravel())
    key.value = 0
    result = api.resize(
        rig, own | {"waistcircumference": own["waistcircumference"] + 0.08, "waistdepth": own["waistdepth"] + 0.05}
    )
    moves = vertices(*result.meshes) - points
    waist = np.abs(points[:, 2] - 0.98) < 0.01
    assert result.report["blended_shape_keys"] == ["Build_heavy"]
    assert -moves[waist & (np.abs(points[:, 0]) < 0.1), 1].min() > 0.04
    assert moves[waist & (np.abs(points[:, 0]) < 0.1), 1].max() < 0.01


def test_tapes_follow_the_pose_and_replace_the_earlier_ones():
    source = performer()
    result = api.align(source, manikin())
    for _ in range(2):
        api.measure(result.armature, show_tapes=True)
    (tapes,) = (collection for collection in bpy.data.collections if "Tapes" in collection.name)
    go_to(148)
    calf = next(obj for obj in tapes.objects if obj.name.startswith("Calf"))
    assert len(tapes.objects) == 20
    assert norm(vertices(calf)[::8, None] - vertices(*result.meshes)).min(axis=1).max() < 0.015


def test_the_commands_write_and_read_one_form(tmp_path):
    made = command(
        "manikin",
        "--sex",
        "female",
        "--set",
        "stature=64in",
        "--set",
        "waistcircumference=70 cm",
        "-o",
        tmp_path / "a.glb",
    )
    assert made.returncode == 0, made.stderr
    assert command("measure", tmp_path / "a.glb", "-o", tmp_path / "a.csv", "--unit", "cm").returncode == 0
    (person,) = api.load_measurements(tmp_path / "a.csv")
    assert (person.values["stature"], person.values["waistcircumference"]) == pytest.approx((1.6256, 0.7), abs=0.002)
    assert (
        command(
            "manikin",
            "--measurements",
            SAMPLES / "people_v1.csv",
            "--rig",
            tmp_path / "a.glb",
            "-o",
            tmp_path / "b.glb",
        ).returncode
        == 0
    )
    api.load(tmp_path / "b.glb")
    assert api.measure(bpy.data.objects["Tom"])["stature"] == pytest.approx(1.8288, abs=0.002)


def test_align_with_no_target_uses_the_manikin(tmp_path):
    assert command("align", real("motion/bandai_bow.bvh"), "-o", tmp_path / "a.glb").returncode == 0
    assert "LeftHandIndex3" in api.load(tmp_path / "a.glb").data.bones
