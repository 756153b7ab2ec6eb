"""Align, its live preview, and the distances that it leaves."""

import bpy

from .. import api
from ..jobs import live
from ..jobs.aligning import ALIGNED
from ..jobs.steps import Steps
from ..scene.meshes import skinned_meshes
from ..scene.state import remove_collection
from .base import Action, Job, in_scene


def missing_rigs(context: bpy.types.Context) -> str:
    settings = context.scene.manikin_align
    for name in ("source", "target"):
        if not in_scene(getattr(settings, name), context):
            return f"Choose or import a {name} first"
    return "The source and the target must differ" if settings.source == settings.target else ""


class MANIKIN_ALIGN_OT_align(Job):
    """Give the target the source's motion"""

    bl_idname = "manikin_align.align"
    bl_label = "Align"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        settings = context.scene.manikin_align
        if settings.fit == "exact" and settings.landmarks != "none" and not settings.given_landmarks():
            return "Choose the landmarks under Skin, or set them to None"
        return missing_rigs(context)

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        settings = context.scene.manikin_align
        api.stop_live()
        result = yield from api.align.steps(
            settings.source,
            settings.target,
            landmarks=settings.given_landmarks() if settings.fit == "exact" else None,
            interpolation=settings.interpolation,
            marker_radius=settings.marker_radius_mm / 1000.0,
            **settings.motion_options(),
        )
        if settings.replace_result:
            _discard_last(settings)
        settings.result, settings.result_action = result.armature, result.action
        settings.placement = [result.report["source_scale"] * part for part in result.report["source_rotation_wxyz"]]
        self.tell(context, result.report)


def _discard_last(settings: bpy.types.PropertyGroup) -> None:
    """Only what nothing else uses: a result that the user has made the source or target, or stashed, stays."""
    last, action = settings.result, settings.result_action
    settings.result = settings.result_action = None
    if last and last not in (settings.source, settings.target) and action:
        for collection in [each for each in last.users_collection if ALIGNED in each]:
            remove_collection(collection)
    elif action and not action.users:
        bpy.data.actions.remove(action)


class MANIKIN_ALIGN_OT_live(Action):
    """Have the target follow the source as you scrub or pose it. Nothing is keyed"""

    bl_idname = "manikin_align.live"
    bl_label = "Live Preview"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if live.is_running() else missing_rigs(context)

    def run(self, context: bpy.types.Context) -> None:
        settings = context.scene.manikin_align
        if live.is_running():
            api.stop_live()
        else:
            api.start_live(settings.source, settings.target, **settings.motion_options())


class MANIKIN_ALIGN_OT_show_distances(Action):
    """Colour the last result by the distance that remains: green at none, red at 5 mm"""

    bl_idname = "manikin_align.show_distances"
    bl_label = "Show Distances"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if in_scene(context.scene.manikin_align.result, context) else "There is no result yet"

    def run(self, context: bpy.types.Context) -> None:
        if not api.show_distances(skinned_meshes(context.scene.manikin_align.result)):
            raise api.InputError("the last result has no distances; align with landmarks, or conform to a scan")
        if context.space_data and context.space_data.type == "VIEW_3D":
            context.space_data.shading.type, context.space_data.shading.color_type = "SOLID", "VERTEX"


CLASSES = (MANIKIN_ALIGN_OT_align, MANIKIN_ALIGN_OT_live, MANIKIN_ALIGN_OT_show_distances)
