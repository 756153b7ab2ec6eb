"""The demo's scene, made from nothing."""

import bpy

from ..core.body.performer import performance
from ..scene.importing import build_clip
from ..scene.state import object_mode
from .manikins import add_manikin


def demo_scene() -> tuple[bpy.types.Object, bpy.types.Object]:
    """A tall performer as the source, and a shorter manikin as the target."""
    with object_mode():
        return build_clip(performance()).object, add_manikin("female").armature
