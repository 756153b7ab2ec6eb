"""The sub-panels that make or change a body."""

import bpy

from ..core.body.measurements import CATALOGUE
from .main import Folded


class MANIKIN_ALIGN_UL_sizes(bpy.types.UIList):
    def draw_item(
        self,
        _context: bpy.types.Context,
        layout: bpy.types.UILayout,
        _data: object,
        item: bpy.types.PropertyGroup,
        _icon: int,
        _active_data: object,
        _active_name: str,
    ) -> None:
        row = layout.split(factor=0.62)
        row.prop(item, "entered", text=CATALOGUE[item.name].label if item.name in CATALOGUE else item.name)
        row.prop(item, "length", text="")


class MANIKIN_ALIGN_PT_manikin(Folded):
    bl_label = "Manikin and Measurements"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.manikin_align
        layout.prop(settings, "sex", expand=True)
        layout.prop(settings, "percentile")
        row = layout.row(align=True)
        row.operator_menu_enum("manikin_align.add_size", "measurement", icon="ADD")
        row.operator("manikin_align.load_sizes", text="", icon="IMPORT")
        row.operator("manikin_align.save_sizes", text="", icon="EXPORT")
        if settings.sizes:
            layout.template_list("MANIKIN_ALIGN_UL_sizes", "", settings, "sizes", settings, "active_size", rows=4)
        column = layout.column()
        add = column.operator("manikin_align.add_manikin", icon="USER")
        add.sex, add.percentile, add.use_measurements = settings.sex, settings.percentile, True
        column.operator("manikin_align.resize", icon="FULLSCREEN_ENTER")
        column.operator("manikin_align.measure", icon="DRIVER_DISTANCE")


class MANIKIN_ALIGN_PT_scan(Folded):
    bl_label = "Scan and Garments"

    def draw(self, context: bpy.types.Context) -> None:
        form, settings = self.form(), context.scene.manikin_align
        form.prop(settings, "scan")
        form.prop(settings, "scan_landmarks")
        form.operator("manikin_align.conform", icon="MOD_SHRINKWRAP")
        row = form.row(align=True)
        row.operator("manikin_align.rig_scan")
        row.operator("manikin_align.show_distances", text="Distances")
        form.separator()
        for name in ("garment", "garment_on_target", "clothed_scan"):
            form.prop(settings, name)
        form.operator("manikin_align.dress", icon="MOD_CLOTH")


class MANIKIN_ALIGN_PT_learning(Folded):
    bl_label = "Correctives and Learning"

    def draw(self, context: bpy.types.Context) -> None:
        form, settings = self.form(), context.scene.manikin_align
        form.operator("manikin_align.keep_volume", icon="MOD_SMOOTH")
        form.row(align=True).operator_enum("manikin_align.set_correctives", "mode")
        form.separator()
        form.prop(settings, "example_mesh")
        form.prop(settings, "examples")
        if settings.examples == "objects":
            form.prop(settings, "example_collection")
        form.operator("manikin_align.learn_rig", icon="ARMATURE_DATA")
        form.operator("manikin_align.learn_correctives", icon="SHAPEKEY_DATA")
        form.separator()
        form.prop(settings, "corrective_source")
        form.operator("manikin_align.transfer_correctives", icon="MOD_DATA_TRANSFER")


class MANIKIN_ALIGN_PT_anatomy(Folded):
    bl_label = "Skeleton from Bones"

    def draw(self, context: bpy.types.Context) -> None:
        form = self.form()
        form.prop(context.scene.manikin_align, "recipes_file")
        form.operator("manikin_align.propose_regions", icon="GROUP_VERTEX")
        form.operator("manikin_align.derive_skeleton", icon="BONE_DATA")


CLASSES = (
    MANIKIN_ALIGN_UL_sizes,
    MANIKIN_ALIGN_PT_manikin,
    MANIKIN_ALIGN_PT_scan,
    MANIKIN_ALIGN_PT_learning,
    MANIKIN_ALIGN_PT_anatomy,
)
