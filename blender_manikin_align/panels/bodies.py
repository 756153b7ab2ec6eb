"""The sub-panels that make or change a body."""

import bpy

from .main import Folded


class MANIKIN_ALIGN_PT_anatomy(Folded):
    bl_label = "Skeleton from Bones"

    def draw(self, context: bpy.types.Context) -> None:
        form = self.form()
        form.prop(context.scene.manikin_align, "recipes_file")
        form.operator("manikin_align.propose_regions", icon="GROUP_VERTEX")
        form.operator("manikin_align.derive_skeleton", icon="BONE_DATA")


CLASSES = (MANIKIN_ALIGN_PT_anatomy,)
