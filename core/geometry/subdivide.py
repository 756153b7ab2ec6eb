"""Catmull-Clark subdivision of closed quad meshes."""

import numpy as np

from ..arrays import Floats, Ints
from .triangles import scatter_mean


def subdivide(values: Floats, quads: Ints) -> tuple[Floats, Ints]:
    """One level. `values` (V, D) may hold any quantities beside the coordinates. Old vertices keep their indices."""
    count = len(values)
    sides = np.sort(np.stack([quads, np.roll(quads, -1, axis=1)], axis=-1).reshape(-1, 2), axis=1)
    keys, edge_of = np.unique(sides[:, 0] * count + sides[:, 1], return_inverse=True)
    edges = np.stack([keys // count, keys % count], axis=-1)
    centres, middles = values[quads].mean(axis=1), values[edges].mean(axis=1)
    by_corner = np.repeat(centres, 4, axis=0)
    on_edges = (middles + scatter_mean(edge_of, by_corner, len(edges))) / 2.0
    valence = np.bincount(quads.ravel(), minlength=count)[:, None]
    around = scatter_mean(quads.ravel(), by_corner + 2.0 * middles[edge_of], count)
    moved = (around + (valence - 3.0) * values) / valence
    after = count + edge_of.reshape(-1, 4)
    centre = np.broadcast_to(count + len(edges) + np.arange(len(quads))[:, None], quads.shape)
    finer = np.stack([quads, after, centre, np.roll(after, 1, axis=1)], axis=-1).reshape(-1, 4)
    return np.concatenate([moved, on_edges, centres]), finer
