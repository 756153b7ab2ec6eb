"""Arrange a command's own scene for whoever opens it. Never used on a scene of the user's."""

from typing import TYPE_CHECKING

import bpy
from mathutils import Quaternion

from .meshes import skinned_meshes
from .state import select, set_timing
from .timeline import clip_fps, clip_frames

if TYPE_CHECKING:
    from ..jobs.result import Result


def adopt_timing(obj: bpy.types.Object) -> None:
    """Play an object's clip, whole, at its real speed."""
    frames = clip_frames(obj)
    if frames is not None:
        set_timing(clip_fps(obj), frames[0], frames[-1])


def present(result: "Result", source: bpy.types.Object | None = None) -> None:
    """Show the result with the source laid over it, and hide the characters that it was made from."""
    adopt_timing(result.armature)
    shown = {result.armature, source, *result.armature.children_recursive, *skinned_meshes(result.armature)}
    for obj in bpy.context.view_layer.objects:
        if obj not in shown and obj.type != "EMPTY":
            obj.hide_set(True)
            obj.hide_render = True
    if source is not None:
        _lay_over(source, result.report["source_scale"], Quaternion(result.report["source_rotation_wxyz"]))
    select([result.armature], result.armature)


def _lay_over(source: bpy.types.Object, scale: float, rotation: Quaternion) -> None:
    source.show_in_front, source.data.display_type = True, "STICK"
    if scale == 1.0 and rotation.w == 1.0:
        return
    root = source
    while root.parent:
        root = root.parent
    holder = bpy.data.objects.new(f"{source.name} Placement", None)
    bpy.context.scene.collection.objects.link(holder)
    holder.scale, holder.rotation_euler = (scale,) * 3, rotation.to_euler()
    root.parent = holder
