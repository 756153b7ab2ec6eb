"""A skeleton from the selected bone meshes."""

import bpy

from .. import api
from .base import Action


class _OnMeshes(Action):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if any(obj.type == "MESH" for obj in context.selected_objects) else "Select the bone meshes first"

    def recipes(self, context: bpy.types.Context) -> str | None:
        return bpy.path.abspath(context.scene.manikin_align.recipes_file) or None


class MANIKIN_ALIGN_OT_propose_regions(_OnMeshes):
    """Compute the missing regions of the selected bone meshes as vertex groups, to correct in Weight Paint"""

    bl_idname = "manikin_align.propose_regions"
    bl_label = "Propose Regions"

    def run(self, context: bpy.types.Context) -> None:
        names = api.propose_regions(context.selected_objects, recipes=self.recipes(context))
        self.tell(context, {"warnings": []}, [f"{len(names)} regions are computed; check them in Weight Paint"])


class MANIKIN_ALIGN_OT_derive_skeleton(_OnMeshes):
    """Derive an armature from the regions of the selected bone meshes, and parent them to it"""

    bl_idname = "manikin_align.derive_skeleton"
    bl_label = "Derive Skeleton"

    def run(self, context: bpy.types.Context) -> None:
        self.tell(context, api.derive_skeleton(context.selected_objects, recipes=self.recipes(context)).report)


CLASSES = (MANIKIN_ALIGN_OT_propose_regions, MANIKIN_ALIGN_OT_derive_skeleton)
