import numpy as np
import pytest
from support import go_to, head, manikin, norm, performer

from blender_manikin_align import api
from blender_manikin_align.scene.actions import all_curves


def played(result):
    found = []
    for frame in range(1, 241, 3):
        go_to(frame)
        found.append([head(result.armature, bone.name) for bone in result.armature.pose.bones])
    return np.array(found), sum(len(curve.keyframe_points) for curve in all_curves(result.action))


@pytest.mark.parametrize(("fit", "mode"), [("exact", "QUATERNION"), ("proportions", "ZXY"), ("exact", "AXIS_ANGLE")])
def test_fewer_keys_keep_every_joint_within_the_tolerance(fit, mode):
    source, target = performer(), manikin()
    for bone in target.pose.bones:
        bone.rotation_mode = mode
    full, all_keys = played(api.align(source, target, fit=fit))
    thinned, keys = played(api.align(source, target, fit=fit, tolerance=0.005))
    assert 1e-5 < norm(full - thinned).max() <= 0.005
    assert keys < 0.6 * all_keys
