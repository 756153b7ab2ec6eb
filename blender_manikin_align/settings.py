"""The panel's settings, which are saved in the .blend file."""

import bpy
from bpy.props import PointerProperty


def _is_armature(_: bpy.types.PropertyGroup, obj: bpy.types.Object) -> bool:
    return bool(obj.type == "ARMATURE")


class Settings(bpy.types.PropertyGroup):
    source: PointerProperty(name="Source", type=bpy.types.Object, poll=_is_armature)
    target: PointerProperty(name="Target", type=bpy.types.Object, poll=_is_armature)


CLASSES = (Settings,)
