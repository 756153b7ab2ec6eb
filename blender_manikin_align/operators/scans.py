"""Conform to a scan, rig it, and dress the result."""

import bpy

from .. import api
from ..jobs.steps import Steps
from .base import Job, in_scene


def _missing(context: bpy.types.Context, body: bool) -> str:
    settings = context.scene.manikin_align
    if body and not in_scene(settings.result, context):
        return "Conform to a scan first"
    return "" if in_scene(settings.scan, context) else "Choose the scan first"


def _landmark_pairs(collection: bpy.types.Collection | None) -> list[tuple[bpy.types.Object, bpy.types.Object]]:
    objects = {obj.name: obj for obj in collection.all_objects} if collection else {}
    for name in (
        each for each in objects if each + ".scan" not in objects and each.removesuffix(".scan") in (each, "")
    ):
        raise api.InputError(f"the landmark {name!r} has no partner; add an empty named {name + '.scan'!r} on the scan")
    return [(obj, objects[name + ".scan"]) for name, obj in objects.items() if name + ".scan" in objects]


class MANIKIN_ALIGN_OT_conform(Job):
    """Bring the target, or with none the built-in manikin, onto the scan"""

    bl_idname = "manikin_align.conform"
    bl_label = "Conform"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return _missing(context, body=False)

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        settings = context.scene.manikin_align
        template = settings.target if in_scene(settings.target, context) else None
        pairs = _landmark_pairs(settings.scan_landmarks)
        result = yield from api.conform.steps(template, settings.scan, landmarks=pairs, sex=settings.sex)
        settings.result, settings.result_action = result.armature, None
        self.tell(context, result.report)


class MANIKIN_ALIGN_OT_rig_scan(Job):
    """Make a copy of the scan's own mesh, with the conformed body's skeleton and weights"""

    bl_idname = "manikin_align.rig_scan"
    bl_label = "Rig the Scan"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return _missing(context, body=True)

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        settings = context.scene.manikin_align
        result = yield from api.rig_scan.steps(settings.result, settings.scan)
        self.tell(context, result.report, [f"Made {result.meshes[0].name}"])


class MANIKIN_ALIGN_OT_dress(Job):
    """Put a copy of the garment on the conformed body, fitted to the clothed scan if there is one"""

    bl_idname = "manikin_align.dress"
    bl_label = "Dress"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        settings = context.scene.manikin_align
        if not in_scene(settings.result, context):
            return "Conform to a scan first"
        return "" if in_scene(settings.garment, context) else "Choose a garment first"

    def steps(self, context: bpy.types.Context) -> Steps[None]:
        settings = context.scene.manikin_align
        template = settings.target if settings.garment_on_target else None
        result = yield from api.dress.steps(
            settings.result, [settings.garment], scan=settings.clothed_scan, template=template
        )
        self.tell(context, result.report, [f"Made {result.meshes[-1].name}"])


CLASSES = (MANIKIN_ALIGN_OT_conform, MANIKIN_ALIGN_OT_rig_scan, MANIKIN_ALIGN_OT_dress)
