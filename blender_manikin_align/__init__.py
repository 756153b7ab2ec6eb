"""Manikin Align: make one virtual human take another's posture and build.

Nothing here imports bpy until the add-on is registered, so that `core` can be used without Blender.
"""

__version__ = "0.1.0"


def register() -> None:
    from . import addon

    addon.register()


def unregister() -> None:
    from . import addon

    addon.unregister()
