"""Shape keys that this add-on adds, and the colouring of a mesh by distance."""

import bpy
import numpy as np

from ..core.arrays import Floats
from . import bulk
from .actions import CLIP_FPS, ActionWriter, assign, curves_of, remove_curves
from .meshes import read_points

LANDMARK_KEYS = "Landmark: "
CORRECTIVE_KEYS = "Corrective: "
DISTANCE = "manikin_align_distance"
"""A float attribute: the distance that remains at each vertex, in metres, or -1 where there is none to show."""
DISTANCE_COLOURS = "Distance"
_RED_AT = 0.005


def key_displacement(obj: bpy.types.Object, name: str) -> Floats:
    """(V, 3): what a shape key adds at a value of one; nothing if the mesh lacks it."""
    key = obj.data.shape_keys.key_blocks.get(name) if obj.data.shape_keys else None
    if key is None:
        return np.zeros((len(obj.data.vertices), 3))
    return bulk.read(key.points, "co", 3) - bulk.read(key.relative_key.points, "co", 3)


def key_offsets(obj: bpy.types.Object) -> Floats:
    """(V, 3): what the shape keys add to the mesh at their present values, less correctives, which belong to a pose."""
    offsets = np.zeros((len(obj.data.vertices), 3))
    keys = obj.data.shape_keys
    for key in keys.key_blocks[1:] if keys and keys.use_relative else ():
        if key.value and not key.mute and not key.vertex_group and not key.name.startswith(CORRECTIVE_KEYS):
            offsets += key.value * key_displacement(obj, key.name)
    return offsets


def has_driven_keys(obj: bpy.types.Object) -> bool:
    """Whether drivers play its correctives."""
    keys = obj.data.shape_keys if obj.type == "MESH" else None
    drivers = keys.animation_data.drivers if keys and keys.animation_data else ()
    return any(CORRECTIVE_KEYS in curve.data_path for curve in drivers)


def add_key(obj: bpy.types.Object, name: str, offsets: Floats, value: float = 0.0) -> bpy.types.ShapeKey:
    if not obj.data.shape_keys:
        obj.shape_key_add(name="Basis", from_mix=False)
    key = obj.shape_key_add(name=name, from_mix=False)
    bulk.write(key.points, "co", read_points(obj.data) + offsets)
    key.slider_min, key.slider_max, key.value = -10.0, 10.0, value
    return key


def release_keys(obj: bpy.types.Object, names: list[str]) -> None:
    """Stop animating some keys of ours. Their curves go from a copy of the action, which another mesh may play."""
    keys = obj.data.shape_keys
    paths = {keys.key_blocks[name].path_from_id("value") for name in names}
    if paths and any(curve.data_path in paths for curve in curves_of(keys)):
        earlier = keys.animation_data.action
        copy = earlier.copy()
        assign(keys, None if remove_curves(copy, paths) else copy)
        bpy.data.batch_remove([each for each in (copy, earlier) if CLIP_FPS in each and not each.users])
    for name in names:
        keys.key_blocks[name].driver_remove("value")


def remove_keys(obj: bpy.types.Object, prefix: str) -> None:
    """Remove our keys of one kind."""
    keys = obj.data.shape_keys
    ours = [key for key in keys.key_blocks if key.name.startswith(prefix)] if keys else []
    release_keys(obj, [key.name for key in ours])
    for key in ours:
        obj.shape_key_remove(key)


def bake_values(obj: bpy.types.Object, values: dict[str, Floats], frames: Floats, fps: float) -> None:
    """Key the values of shape keys, by name, beside whatever the mesh's keys already play."""
    keys = obj.data.shape_keys
    writer = ActionWriter(f"{obj.name} Skin", keys, keep=True)
    for name, column in values.items():
        writer.add(keys.key_blocks[name].path_from_id("value"), frames, column[:, None])
    writer.assign()[CLIP_FPS] = fps


def store_distances(obj: bpy.types.Object, distances: Floats) -> None:
    attributes = obj.data.attributes
    bulk.write((attributes.get(DISTANCE) or attributes.new(DISTANCE, "FLOAT", "POINT")).data, "value", distances)


def colour_by_distance(obj: bpy.types.Object) -> bool:
    """Green at no distance, through yellow, to red at 5 mm. Returns whether the mesh has distances."""
    if DISTANCE not in obj.data.attributes:
        return False
    distances = bulk.read(obj.data.attributes[DISTANCE].data, "value")
    share = np.clip(distances / _RED_AT, 0.0, 1.0)
    colours = np.stack(
        [np.minimum(2.0 * share, 0.9), np.minimum(2.0 - 2.0 * share, 0.7), 0.0 * share, 1.0 + 0.0 * share], -1
    )
    colours[distances < 0.0] = (0.6, 0.6, 0.6, 1.0)
    layers = obj.data.color_attributes
    layer = layers.get(DISTANCE_COLOURS) or layers.new(DISTANCE_COLOURS, "FLOAT_COLOR", "POINT")
    bulk.write(layer.data, "color", colours)
    layers.active_color = layer
    obj.data.update()
    return True
