"""Registration of the add-on's settings, operators and panels."""

import bpy

from . import settings
from .operators import align
from .panels import main

_CLASSES = (*settings.CLASSES, *align.CLASSES, *main.CLASSES)


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    bpy.types.Scene.manikin_align = bpy.props.PointerProperty(type=settings.Settings)


def unregister() -> None:
    del bpy.types.Scene.manikin_align
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
