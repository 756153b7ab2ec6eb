"""Stand-ins for scans, made from modelled bodies."""

import bpy
import numpy as np
from support import angle, norm, normals, surface

from blender_manikin_align.core.geometry.triangles import neighbouring_faces
from blender_manikin_align.scene.meshes import build_mesh


def mesh_object(name, points, triangles):
    return build_mesh(name, points, np.asarray(triangles, dtype=int).reshape(-1, 3), bpy.context.scene.collection)


def remeshed(points, triangles, voxel=0.005):
    """The same surface with none of its topology."""
    obj = mesh_object("Remeshed", points, triangles)
    obj.modifiers.new("Remesh", "REMESH").voxel_size = voxel
    found = surface(obj)
    bpy.data.objects.remove(obj)
    return found


def spoiled(points, triangles, seed=0):
    """With 0.5 mm of noise, twelve holes and six stray fragments. The body's own vertices come first."""
    rng = np.random.default_rng(seed)
    holes = points[rng.choice(len(points), 12)]
    triangles = triangles[norm(points[triangles[:, 0], None] - holes).min(axis=1) > 0.025]
    used, triangles = np.unique(triangles.ravel(), return_inverse=True)
    points, triangles = points[used] + rng.normal(0, 5e-4, (len(used), 3)), triangles.reshape(-1, 3)
    spots = [[0.5, -0.4, 0.3], [-0.9, 0, 0.6], [0, 0.45, 1.2], [0.1, 0, 2.15], [-0.3, -0.5, 1.6], [0.4, 0.3, -0.1]]
    strays = (np.array(spots)[:, None] + rng.normal(0, 0.015, (6, 30, 3))).reshape(-1, 3)
    return np.vstack([points, strays]), np.vstack([triangles, len(points) + np.arange(180).reshape(-1, 3)]), len(points)


def garment(name, body, is_covered, gap):
    """The part of a body's surface whose vertices pass a test, standing off it by a gap."""
    points, triangles = surface(body)
    outward = np.zeros_like(points)
    np.add.at(outward, triangles, normals(points, triangles)[:, None])
    used, faces = np.unique(triangles[is_covered(points)[triangles].all(axis=1)].ravel(), return_inverse=True)
    return mesh_object(name, (points + gap * outward / norm(outward)[:, None])[used], faces)


def folds(template, points, triangles):
    """How many pairs of neighbouring faces are folded onto each other, and were not in the template."""
    first, second = neighbouring_faces(triangles)
    old, new = (angle(n[first], n[second]) for n in (normals(template, triangles), normals(points, triangles)))
    return int(((new > 110) & (new - old > 80)).sum())
