"""Example poses of a mesh: other objects, shape keys, the frames of a cache, or Blender's own better skinning."""

from collections.abc import Iterable
from typing import TypeAlias

import bpy
import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.geometry.vectors import transform
from ..core.motion.match import Match
from ..core.skeleton.model import Channels
from . import bulk
from .baking import write_pose
from .fitting import Character, fitted_copy
from .meshes import evaluated_surface, read_points, require_mesh
from .rig import world_matrix
from .sampling import evaluated
from .shape_keys import key_displacement
from .state import scratch_data

Examples: TypeAlias = bpy.types.Object | bpy.types.Collection | Iterable[bpy.types.Object]
_MOST_POSES = 300


def example_frames(frames: Iterable[float] | None) -> Floats | None:
    """A pair is a first and a last frame. A long run is thinned evenly."""
    if frames is None:
        return None
    found = np.array(list(frames), dtype=float)
    found = np.arange(found[0], found[1] + 1.0) if len(found) == 2 else found
    return found[:: len(found) // (_MOST_POSES + 1) + 1]


def read_examples(mesh: bpy.types.Object, examples: Examples, frames: Floats | None) -> Floats:
    """(P, V, 3), in the world. Without `frames`, an object by itself gives its shape keys."""
    if isinstance(examples, bpy.types.Collection):
        examples = [obj for obj in examples.all_objects if obj.type == "MESH" and obj != mesh]
    objects = [examples] if isinstance(examples, bpy.types.Object) else list(examples)
    for obj in objects:
        require_mesh(obj, "example")
    if frames is None and len(objects) == 1 and (keys := objects[0].data.shape_keys):
        obj, basis = objects[0], read_points(objects[0].data)
        found = [
            (obj.name, transform(world_matrix(obj), basis + key_displacement(obj, k.name))) for k in keys.key_blocks[1:]
        ]
    else:
        found = [(obj.name, evaluated_surface(obj)[0]) for shown in evaluated(objects, frames) for obj in shown]
    for name, points in found:
        if len(points) != len(mesh.data.vertices):
            raise InputError(
                f"the example {name!r} has {len(points)} vertices and {mesh.name!r} has {len(mesh.data.vertices)}; "
                "add poses of the same mesh, with no modifier that adds or removes vertices"
            )
    return np.reshape([points for _, points in found], (len(found), len(mesh.data.vertices), 3))


def simulate(character: Character, unchanged: Match, channels: Channels) -> Floats:
    """(P, V, 3), in rest space: a scratch copy of the character under Preserve Volume and Corrective Smooth."""
    with scratch_data():
        copy = fitted_copy(character, unchanged, list(range(len(character.rig.skeleton))), "Trial", character.meshes)
        for bone in copy.rig.pose_bones:
            bone.rotation_mode = "QUATERNION"
        for mesh in copy.meshes:
            _skin_with_volume(mesh, copy.rig.object)
        matrices, poses = [copy.rig.rest_matrix_of(mesh) for mesh in copy.meshes], []
        for k in range(len(channels)):
            write_pose(copy.rig, channels[k : k + 1])
            graph = bpy.context.evaluated_depsgraph_get()
            shown = [
                bulk.read(m.evaluated_get(graph).data.attributes["position"].data, "vector", 3) for m in copy.meshes
            ]
            poses.append(np.concatenate(list(map(transform, matrices, shown))))
    return np.array(poses)


def _skin_with_volume(mesh: bpy.types.Object, armature: bpy.types.Object) -> None:
    """A Corrective Smooth modifier that the user has set up keeps its settings."""
    basis = read_points(mesh.data)
    mesh.shape_key_clear()
    bulk.write(mesh.data.attributes["position"].data, "vector", basis)
    mesh.animation_data_clear()
    mesh.hide_viewport, mesh.parent_type = False, "OBJECT"
    for modifier in [each for each in mesh.modifiers if each.type != "CORRECTIVE_SMOOTH"]:
        mesh.modifiers.remove(modifier)
    if not mesh.modifiers:  # At its defaults, it takes more volume from an elbow than Preserve Volume gives back.
        smooth = mesh.modifiers.new("Smooth", "CORRECTIVE_SMOOTH")
        smooth.smooth_type, smooth.iterations = "LENGTH_WEIGHTED", 2
    mesh.modifiers[0].show_viewport, mesh.modifiers[0].rest_source = True, "ORCO"
    skinning = mesh.modifiers.new("Armature", "ARMATURE")
    skinning.object, skinning.use_deform_preserve_volume = armature, True
    mesh.modifiers.move(len(mesh.modifiers) - 1, 0)
