"""Add, resize and measure bodies."""

from pathlib import Path

import bpy
from bpy.props import EnumProperty, FloatProperty, IntProperty, StringProperty
from bpy_extras.io_utils import ExportHelper, ImportHelper

from .. import api
from ..core.body.measurements import CATALOGUE
from ..core.formats.files import write_text
from ..core.formats.people import Person, people_text
from ..settings import SEX_ITEMS
from .base import Action, in_scene


def missing_target(context: bpy.types.Context) -> str:
    return "" if in_scene(context.scene.manikin_align.target, context) else "Choose or import a target first"


class MANIKIN_ALIGN_OT_add_manikin(Action):
    """Add a rigged manikin at the 3D cursor, and make it the target"""

    bl_idname = "manikin_align.add_manikin"
    bl_label = "Add Manikin"
    bl_options = {"REGISTER", "UNDO"}
    sex: EnumProperty(name="Sex", items=SEX_ITEMS)
    percentile: FloatProperty(name="Percentile", default=50.0, min=0.1, max=99.9, precision=0, description="Of stature")
    use_measurements: bpy.props.BoolProperty(name="Use the Panel's Measurements", options={"SKIP_SAVE"})

    def run(self, context: bpy.types.Context) -> None:
        settings = context.scene.manikin_align
        entered = settings.entered() if self.use_measurements else None
        result = api.add_manikin(sex=self.sex, percentile=self.percentile, measurements=entered)
        result.armature.location, settings.target = context.scene.cursor.location, result.armature
        self.tell(context, result.report)


def add_menu(menu: bpy.types.Menu, _: bpy.types.Context) -> None:
    menu.layout.operator(MANIKIN_ALIGN_OT_add_manikin.bl_idname, text="Manikin", icon="USER")


class MANIKIN_ALIGN_OT_resize(Action):
    """Make a copy of the target that has the listed measurements"""

    bl_idname = "manikin_align.resize"
    bl_label = "Resize Target"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return missing_target(context) or ("" if context.scene.manikin_align.sizes else "Add a measurement first")

    def run(self, context: bpy.types.Context) -> None:
        settings = context.scene.manikin_align
        self.tell(context, api.resize(settings.target, settings.entered(), sex=settings.sex).report)


class MANIKIN_ALIGN_OT_measure(Action):
    """List the target's measurements, and show the tapes on it"""

    bl_idname = "manikin_align.measure"
    bl_label = "Measure Target"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return missing_target(context)

    def run(self, context: bpy.types.Context) -> None:
        settings = context.scene.manikin_align
        settings.show_sizes(api.measure(settings.target, show_tapes=True), entered=False)


class MANIKIN_ALIGN_OT_add_size(Action):
    """Add a measurement to the list"""

    bl_idname = "manikin_align.add_size"
    bl_label = "Add Measurement"
    measurement: EnumProperty(name="Measurement", items=[(name, each.label, name) for name, each in CATALOGUE.items()])

    def run(self, context: bpy.types.Context) -> None:
        context.scene.manikin_align.add_size(self.measurement)


class MANIKIN_ALIGN_OT_load_sizes(Action, ImportHelper):
    """Load a person's measurements from a .csv or .json file"""

    bl_idname = "manikin_align.load_sizes"
    bl_label = "Load Measurements"
    filter_glob: StringProperty(default="*.csv;*.json;*.tsv;*.txt", options={"HIDDEN"})
    row: IntProperty(name="Person", default=1, min=1, description="Which of the file's people")

    def run(self, context: bpy.types.Context) -> None:
        people, settings = api.load_measurements(self.filepath), context.scene.manikin_align
        if self.row > len(people):
            raise api.InputError(f"{Path(self.filepath).name} holds {len(people)} people; choose one of them")
        person = people[self.row - 1]
        settings.sex = person.sex or settings.sex
        settings.show_sizes(person.values, entered=True)
        self.tell(context, {"warnings": list(person.notes)}, [f"{person.name}: {len(person.values)} measurements"])


class MANIKIN_ALIGN_OT_save_sizes(Action, ExportHelper):
    """Save the listed measurements as a .csv file"""

    bl_idname = "manikin_align.save_sizes"
    bl_label = "Save Measurements"
    bl_options: set[str] = set()
    filename_ext = ".csv"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        return "" if context.scene.manikin_align.sizes else "The list is empty"

    def run(self, context: bpy.types.Context) -> None:
        settings, path = context.scene.manikin_align, Path(self.filepath)
        write_text(path, people_text([Person(path.stem, settings.sex, settings.entered(everything=True))], "mm", False))


CLASSES = (
    MANIKIN_ALIGN_OT_add_manikin,
    MANIKIN_ALIGN_OT_resize,
    MANIKIN_ALIGN_OT_measure,
    MANIKIN_ALIGN_OT_add_size,
    MANIKIN_ALIGN_OT_load_sizes,
    MANIKIN_ALIGN_OT_save_sizes,
)
