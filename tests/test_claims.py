"""Claims 1 to 6 of the method."""

import numpy as np
import pytest
from support import (
    DEMO_ENDS,
    DEMO_FRAMES,
    axes,
    edit_bones,
    go_to,
    head,
    manikin,
    norm,
    performer,
    rotation_gap,
    worst_miss,
)

from blender_manikin_align import api
from blender_manikin_align.core.motion.trunk import Girdles, TrunkMap, bounds, match_trunk


def test_claim_1_offsets_are_kept_in_every_posture():
    source = performer()
    result = api.align(source, manikin())
    pairs = [(p["source"], p["target"]) for p in result.report["pairs"] if p["kind"] == "offset"]
    offsets = []
    for frame in DEMO_FRAMES:
        go_to(frame)
        offsets.append([axes(source, a).T @ (head(result.armature, b) - head(source, a)) for a, b in pairs])
    assert norm(np.array(offsets[0])).max() > 0.01
    assert norm(np.array(offsets) - offsets[0]).max() < 1e-5


def test_claim_2_one_bone_changes_length_over_many_source_joints_and_returns():
    target = manikin()
    for name in ("Spine", "Spine1"):
        remove_bone(target, name)
    result = api.align(performer(), target)
    lengths = []
    for frame in (1, 148, 240):
        go_to(frame)
        lengths.append(norm(head(result.armature, "Spine2") - head(result.armature, "Hips")))
    assert abs(lengths[1] - lengths[0]) > 0.005
    assert lengths[2] == pytest.approx(lengths[0], abs=1e-5)


def remove_bone(armature, name):
    edit_bones(armature, lambda bones: bones.remove(bones[name]))


def test_claim_3_distal_joints_have_no_offset():
    source = performer()
    assert worst_miss(source, api.align(source, manikin()).armature, [*DEMO_ENDS, ("skull", "Head")]) < 1e-5


def test_claim_4_distal_orientations_follow():
    source = performer()
    target = api.align(source, manikin()).armature
    for theirs, ours in [*DEMO_ENDS, ("skull", "Head")]:
        relations = []
        for frame in DEMO_FRAMES:
            go_to(frame)
            relations.append(axes(source, theirs).T @ axes(target, ours))
        assert max(rotation_gap(relation, relations[0]) for relation in relations) < 0.01


@pytest.mark.parametrize("seed", range(6))
def test_claim_5_no_allowed_trunk_has_a_smaller_sum_of_offset_lengths(seed):
    rng = np.random.default_rng(seed)
    shape = np.array(
        [[0.09, 0, 0], [-0.09, 0, 0], [0.18, 0, 0.5], [-0.18, 0, 0.5], *([0, 0.02, z / 10] for z in range(5))]
    )
    ours, theirs = shape, shape * 1.1 + rng.normal(0, 0.015, shape.shape)
    girdles = [Girdles(points[:2], points[2:4]) for points in (ours, theirs)]
    free = [0, 1, 4, 5, 6, 7, 8]
    best = match_trunk(*girdles, 1.1, ours[free], theirs[free])
    _, low, high = bounds(*girdles, 1.1)
    rivals = [*rng.uniform(low, high, (200, 4)), *np.clip(best.values + rng.normal(0, 0.01, (200, 4)), low, high)]
    sums = [norm(TrunkMap(*girdles, 1.1, values)(ours[free]) - theirs[free]).sum() for values in (best.values, *rivals)]
    assert sums[0] <= min(sums[1:]) + 2e-4
    assert best(girdles[0].top[None])[0] == pytest.approx(girdles[1].top)


def test_claim_6_a_passive_joint_lies_on_the_line_between_its_neighbours():
    source = performer()
    target = api.align(source, manikin(), mapping=api.Mapping((api.Pair("L1", "Spine1", "passive"),))).armature
    shares = []
    for frame in DEMO_FRAMES:
        go_to(frame)
        low, joint, high = (head(target, name) for name in ("Spine", "Spine1", "Spine2"))
        shares.append(norm(joint - low) / norm(high - low))
        assert norm(joint - low - shares[-1] * (high - low)) < 1e-5
    assert np.ptp(shares) < 1e-4
    assert worst_miss(source, target) < 1e-5
