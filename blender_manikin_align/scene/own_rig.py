"""Put an action on a rig of the user's, and take nothing else from it."""

import bpy

from ..core.errors import InputError
from .actions import action_of, assign
from .baking import clear_pose
from .rig import Rig, is_rigify


def check_keyable(rig: Rig) -> None:
    obj = rig.object
    causes = (
        (obj.library is not None, "is linked from another file", "make a library override of it"),
        (obj.animation_data and obj.animation_data.use_tweak_mode, "is in NLA tweak mode", "leave it with Tab"),
        (not rig.is_uniform, "is scaled unevenly, which would shear its bones", "apply its scale"),
        (obj.data.pose_position == "REST", "is set to its rest position", "switch it to Pose Position"),
    )
    for holds, cause, remedy in causes:
        if holds:
            raise InputError(f"the target {obj.name!r} {cause}; {remedy}, or use the exact fit")


def connected_joints(rig: Rig) -> frozenset[int]:
    return frozenset(joint for joint, bone in enumerate(rig.pose_bones) if bone.bone.use_connect)


def constraint_warnings(rig: Rig, joints: list[int]) -> list[str]:
    bones = [rig.pose_bones[joint] for joint in joints]
    held = [bone.name for bone in bones if any(each.enabled and each.influence for each in bone.constraints)]
    if not held or is_rigify(rig.object):
        return []
    return [f"constraints on {', '.join(map(repr, held))} may override the keys; switch them off, or use the exact fit"]


def play_on(obj: bpy.types.Object, action: bpy.types.Action) -> None:
    """The action that played before gets a fake user if it would otherwise be lost on saving."""
    earlier = action_of(obj)
    clear_pose(obj)
    assign(obj, action)
    if earlier and not earlier.users:
        earlier.use_fake_user = True
    obj.animation_data.action_influence, obj.animation_data.action_blend_type = 1.0, "REPLACE"
