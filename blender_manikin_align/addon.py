"""Registration of the add-on's settings, operators, panels, handlers and command."""

import sys
from typing import Any

import bpy
from bpy.app.handlers import persistent

from . import cli, settings
from .jobs import live
from .operators import align, anatomy, associations, batch, files, learning, manikins, scans
from .panels import bodies, main, motion, overlay

_MODULES = (settings, align, associations, batch, files, anatomy, manikins, scans, learning, main, motion, bodies)
_CLASSES = [cls for module in _MODULES for cls in module.CLASSES]
_commands: list[Any] = []


@persistent
def _clear_preview(*_: object) -> None:
    """Redo, or a file that was saved automatically, can bring back a live preview's copy."""
    live.stop()


@persistent
def _check_version(*_: object) -> None:
    for own in (scene.manikin_align for scene in bpy.data.scenes if not scene.library):
        if own.version > settings.VERSION:
            own.show_report([], ["This file was saved with a later Manikin Align; update the add-on"])


@persistent
def _stamp(*_: object) -> None:
    for scene in bpy.data.scenes:
        if not scene.library:
            scene.manikin_align.version = max(scene.manikin_align.version, settings.VERSION)


_HANDLERS = (
    ("undo_post", _clear_preview),
    ("redo_post", _clear_preview),
    ("load_post", _clear_preview),
    ("load_post", _check_version),
    ("save_pre", _stamp),
)


def _command(arguments: list[str]) -> int:
    launcher = [bpy.app.binary_path, "--command", "manikin_align"] if bpy.app.binary_path else None
    status = cli.run(arguments, "blender --command manikin_align", launcher)
    sys.stdout.flush()
    return status


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    bpy.types.Scene.manikin_align = bpy.props.PointerProperty(type=settings.Settings)
    for name, handler in _HANDLERS:
        getattr(bpy.app.handlers, name).append(handler)
    _commands.append(bpy.utils.register_cli_command("manikin_align", _command))
    overlay.register()
    bpy.types.TOPBAR_MT_file_import.append(files.import_menu)
    bpy.types.VIEW3D_MT_add.append(manikins.add_menu)


def unregister() -> None:
    live.stop()
    bpy.types.TOPBAR_MT_file_import.remove(files.import_menu)
    bpy.types.VIEW3D_MT_add.remove(manikins.add_menu)
    overlay.unregister()
    while _commands:
        bpy.utils.unregister_cli_command(_commands.pop())
    for name, handler in _HANDLERS:
        getattr(bpy.app.handlers, name).remove(handler)
    del bpy.types.Scene.manikin_align
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
