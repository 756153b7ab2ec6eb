"""Stand-ins for scans, made from modelled bodies."""

import bpy
import numpy as np
from support import angle, norm, normals, surface, weight_on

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
    points = points + gap * outward / norm(outward)[:, None]
    for _ in range(3 * (gap > 0.0)):  # Cloth bridges the armpits and the crotch.
        around = np.zeros_like(points)
        np.add.at(around, triangles, points[triangles].mean(axis=1)[:, None])
        points = around / np.bincount(triangles.ravel())[:, None]
    used, faces = np.unique(triangles[is_covered(points)[triangles].all(axis=1)].ravel(), return_inverse=True)
    return mesh_object(name, points[used], faces)


def girth(obj, height, is_part):
    """The length of a level tape around the vertices whose groups pass a test."""
    points, triangles = surface(obj)
    edges = triangles[(weight_on(obj, is_part) > 0.5)[triangles].all(axis=1)][:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    a, b = points[edges[np.prod(points[edges, 2] - height, axis=1) < 0.0]].swapaxes(0, 1)
    cut = (a + (b - a) * ((height - a[:, 2]) / (b[:, 2] - a[:, 2]))[:, None])[:, :2]
    angles = np.radians(np.arange(180))
    return np.pi * np.ptp(cut @ [np.cos(angles), np.sin(angles)], axis=0).mean()  # Cauchy's formula.


def folds(template, points, triangles):
    """How many pairs of neighbouring faces are folded onto each other, and were not in the template."""
    first, second = neighbouring_faces(triangles)
    old, new = (angle(n[first], n[second]) for n in (normals(template, triangles), normals(points, triangles)))
    return int(((new > 110) & (new - old > 80)).sum())
