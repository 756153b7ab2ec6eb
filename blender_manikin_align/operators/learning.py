"""Learn a rig or correctives, and choose how correctives play."""

from typing import Any

import bpy
from bpy.props import EnumProperty

from .. import api
from ..jobs.steps import Steps
from ..settings import choices
from .base import Action, Job, in_scene


def _examples(context: bpy.types.Context, default: bpy.types.Object | None) -> dict[str, Any]:
    settings, scene = context.scene.manikin_align, context.scene
    if settings.examples == "objects":
        if settings.example_collection is None:
            raise api.InputError("choose the collection that holds the examples")
        return {"examples": settings.example_collection}
    if not in_scene(settings.example_mesh, context):
        raise api.InputError("choose the mesh that holds the examples")
    frames = (scene.frame_start, scene.frame_end) if settings.examples == "frames" else None
    return {"examples": None if settings.example_mesh == default else settings.example_mesh, "frames": frames}


def _no_target(context: bpy.types.Context) -> str:
    return "" if in_scene(context.scene.manikin_align.target, context) else "Choose a target first"


class MANIKIN_ALIGN_OT_learn_rig(Job):
    """Learn an armature and its weights from example poses of the mesh, and a vertex group for each part"""

    bl_idname = "manikin_align.learn_rig"
    bl_label = "Learn Rig"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if in_scene(context.scene.manikin_align.example_mesh, context) else "Choose the mesh first"

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        settings = context.scene.manikin_align
        result = yield from api.learn_rig.steps(settings.example_mesh, **_examples(context, settings.example_mesh))
        settings.result, settings.result_action = result.armature, result.action
        self.tell(context, result.report)


class MANIKIN_ALIGN_OT_learn_correctives(Job):
    """Give the target corrective shape keys that reproduce the examples"""

    bl_idname = "manikin_align.learn_correctives"
    bl_label = "Learn Correctives"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return _no_target(context)

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        result = yield from api.learn_correctives.steps(context.scene.manikin_align.target, **_examples(context, None))
        self.tell(context, result.report)


class MANIKIN_ALIGN_OT_keep_volume(Job):
    """Give the target shape keys, learned from Preserve Volume and Corrective Smooth, that survive export"""

    bl_idname = "manikin_align.keep_volume"
    bl_label = "Keep Volume"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return _no_target(context)

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        self.tell(context, (yield from api.learn_correctives.steps(context.scene.manikin_align.target)).report)


class MANIKIN_ALIGN_OT_transfer_correctives(Job):
    """Give the target the correctives of another body"""

    bl_idname = "manikin_align.transfer_correctives"
    bl_label = "Transfer Correctives"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        donor = context.scene.manikin_align.corrective_source
        return _no_target(context) if in_scene(donor, context) else "Choose the body that has the correctives"

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        settings = context.scene.manikin_align
        result = yield from api.transfer_correctives.steps(settings.corrective_source, settings.target)
        self.tell(context, result.report)


class MANIKIN_ALIGN_OT_set_correctives(Action):
    """Change how the target's correctives play"""

    bl_idname = "manikin_align.set_correctives"
    bl_label = "Correctives"
    mode: EnumProperty(
        items=choices(
            ("drive", "Drive", "Follow the bones live, with drivers that need no script permission"),
            ("bake", "Bake", "Key them for the target's present animation"),
            ("remove", "Remove", "Delete their shape keys"),
        )
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return _no_target(context)

    def run(self, context: bpy.types.Context) -> None:
        change = {"drive": api.drive_correctives, "bake": api.bake_correctives, "remove": api.remove_correctives}
        change[self.mode](context.scene.manikin_align.target)


CLASSES = (
    MANIKIN_ALIGN_OT_learn_rig,
    MANIKIN_ALIGN_OT_learn_correctives,
    MANIKIN_ALIGN_OT_keep_volume,
    MANIKIN_ALIGN_OT_transfer_correctives,
    MANIKIN_ALIGN_OT_set_correctives,
)
