"""The one-click job."""

import bpy


class MANIKIN_ALIGN_PT_main(bpy.types.Panel):
    bl_space_type, bl_region_type, bl_category, bl_label = "VIEW_3D", "UI", "Manikin", "Manikin Align"

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.prop(context.scene.manikin_align, "source")
        self.layout.prop(context.scene.manikin_align, "target")
        self.layout.operator("manikin_align.align")


CLASSES = (MANIKIN_ALIGN_PT_main,)
