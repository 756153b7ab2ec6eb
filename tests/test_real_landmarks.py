"""The skin through landmarks, on real bodies and markers."""

import json

import bpy
import ezc3d
import numpy as np
import pytest
from support import (
    crease_growth,
    distances_to,
    empty,
    folded_faces,
    go_to,
    head,
    norm,
    real,
    surface,
    vertices,
    weight_on,
)

from blender_manikin_align import api

BUILDS = ["heavy_man", "thin_woman", "tall_muscular_man", "short_heavy_woman", "child"]
TRUNK_AND_LIMBS = ("pelvis", "spine", "clavicle", "upperarm", "lowerarm", "thigh", "calf")


def reshaped(build, rig):
    source = api.load(real(f"bodies/{build}.glb"))
    listed = json.loads(real("bodies/landmarks.json").read_text())["landmarks"].values()
    points = vertices(*source.children)[[each["vertex"] for each in listed]]
    result = api.align(source, api.load(real(rig)), landmarks=[empty("Empty", point) for point in points])
    return source.children[0], points, result


def without_keys(meshes):
    for mesh in meshes:
        for key in mesh.data.shape_keys.key_blocks:
            key.mute = True
    return vertices(*meshes)


@pytest.mark.parametrize("build", BUILDS)
def test_the_average_body_takes_another_build(build):
    true, points, result = reshaped(build, "bodies/average.glb")
    assert distances_to(result.meshes, points).max() < 5e-4
    inside = weight_on(true, lambda name: name.startswith(TRUNK_AND_LIMBS))
    assert np.sqrt(np.mean(distances_to(result.meshes, vertices(true)[inside > 0.5]) ** 2)) < 0.008
    after, triangles = surface(result.meshes[0])
    before = without_keys(result.meshes)
    assert folded_faces(before, after, triangles) == 0
    # A heavy arm lies against the chest, so the armpit is a crease on the true body too.
    armpits = np.array([head(result.armature, f"upperarm_{side}") - [0, 0, 0.07] for side in "lr"])
    open_skin = norm(before[triangles[:, 0], None] - armpits).min(axis=1) > 0.1
    assert crease_growth(before, after, triangles[open_skin]) < 40
    assert norm(after - before)[inside + weight_on(true, lambda name: "neck" in name) < 0.01].max() < 0.001


@pytest.mark.parametrize("rig", ["rigs/xbot.glb", "rigs/ue_female.glb"])
@pytest.mark.parametrize("build", BUILDS)
def test_rigs_of_another_topology_keep_their_seams(build, rig):
    _, points, result = reshaped(build, rig)
    assert distances_to(result.meshes, points).max() < 0.002
    after = vertices(*result.meshes)
    _, first, place = np.unique(without_keys(result.meshes).round(6), axis=0, return_index=True, return_inverse=True)
    assert len(first) < len(after)
    assert norm(after - after[first][place.ravel()]).max() < 1e-4


def test_cmu_markers():
    """This BVH has lost its thorax, so its upper body is 12 cm from the markers: only the rest is met in place."""
    path = real("markers/cmu_01_01.c3d")
    result = api.align(
        api.load(real("motion/cmu_01_01.bvh")), api.load(real("bodies/average.glb")), landmarks=path, frames=(300, 700)
    )
    c3d = ezc3d.c3d(str(path))
    labels, points = c3d["parameters"]["POINT"]["LABELS"]["value"], c3d["data"]["points"][:3].T / 1000
    lower = [k for k, name in enumerate(labels) if name[1:] in ("FWT", "BWT", "THI", "KNE", "SHN", "ANK")]
    points = points[..., [1, 0, 2]] * [1, -1, 1]
    distances = []
    for frame in range(300, 700, 16):
        go_to(frame)
        distances += list(distances_to(result.meshes, points[frame - 2, lower]))
    assert np.median(distances) < 0.002
    assert np.percentile(distances, 95) < 0.005
    assert 100 < result.report["markers"]["upper_body_gap_mm"] < 140
    rows = {row["name"]: row for row in result.report["landmarks"]}
    assert "only 8" in rows["RBAC-1"]["reason"]
    assert sum(row["used"] for row in rows.values()) >= 21
    assert len(result.meshes[0].data.shape_keys.key_blocks) <= 1 + len(labels)
    keyed = []
    for frame in range(400, 460):
        go_to(frame)
        keyed.append(vertices(*result.meshes))
    bpy.data.actions.remove(result.meshes[0].data.shape_keys.animation_data.action)
    for frame in range(400, 460):
        go_to(frame)
        keyed[frame - 400] -= vertices(*result.meshes)
    shake = [np.nanpercentile(norm(np.diff(each, 2, axis=0)), 99) for each in (np.array(keyed), points[398:458])]
    assert shake[0] < shake[1], "the skin shakes more than the markers do"


def test_markers_of_another_take_are_refused():
    source, target = api.load(real("motion/bandai_bow.bvh")), api.load(real("rigs/cesiumman.glb"))
    with pytest.raises(api.InputError, match=r"cmu_02_01\.c3d do not move with"):
        api.align(source, target, landmarks=real("markers/cmu_02_01.c3d"))
