"""The demo's scene, made from nothing."""

import bpy

from ..core.body.performer import performance, performer_landmarks
from ..scene.empties import add_landmark
from ..scene.importing import build_clip
from ..scene.state import new_collection, object_mode
from .manikins import add_manikin


def demo_scene() -> tuple[bpy.types.Object, bpy.types.Object, bpy.types.Collection]:
    """A tall, stout performer as the source, a shorter and slighter manikin as the target, and the landmarks."""
    with object_mode():
        source, landmarks = build_clip(performance()), new_collection("Landmarks")
        for name, bone, point in performer_landmarks():
            add_landmark(name, source, source.skeleton.index(bone), point, landmarks)
        return source.object, add_manikin("female", 50.0, {}, "gaussian").armature, landmarks
