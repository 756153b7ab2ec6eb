"""The Align button."""

import bpy

from .. import api


class MANIKIN_ALIGN_OT_align(bpy.types.Operator):
    """Make the target take the source's motion"""

    bl_idname = "manikin_align.align"
    bl_label = "Align"
    bl_options = {"REGISTER", "UNDO"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        settings = context.scene.manikin_align
        try:
            api.align(settings.source, settings.target)
        except api.InputError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        return {"FINISHED"}


CLASSES = (MANIKIN_ALIGN_OT_align,)
