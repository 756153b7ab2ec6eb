"""Plane sections of a mesh, and the girths and widths of their convex hulls."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints

_ANGLES = np.linspace(0.0, 2.0 * np.pi, 128, endpoint=False)
_DIRECTIONS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=-1)
GIRTH = np.full(len(_ANGLES), 2.0 * np.pi / len(_ANGLES))
"""A convex outline's length is its mean extent over all directions times pi. These weigh the extents."""
ACROSS = {"x": np.isin(np.arange(128), (0, 64)) * 1.0, "y": np.isin(np.arange(128), (32, 96)) * 1.0}


@dataclass(frozen=True, eq=False)
class Section:
    """Points on the edges that cross a plane. They follow the mesh as its vertices move."""

    edges: Ints
    shares: Floats
    axes: Floats
    """(2, 3): the plane's x and y."""

    def at(self, values: Floats) -> Floats:
        """Values of the vertices (V, ...), at the points."""
        first, second = values[self.edges[:, 0]], values[self.edges[:, 1]]
        return first + self.shares.reshape(-1, *[1] * (values.ndim - 1)) * (second - first)

    def extremes(self, points: Floats) -> tuple[Ints, Floats]:
        """In each direction, the outermost of the section's own points (N, 3), and that direction in space."""
        directions = _DIRECTIONS @ self.axes
        return (directions @ points.T).argmax(axis=1), directions

    def size(self, vertices: Floats, gauge: Floats = GIRTH) -> float:
        return float(gauge @ (_DIRECTIONS @ self.axes @ self.at(vertices).T).max(axis=1))

    def outline(self, vertices: Floats) -> Floats:
        """The corners of the convex hull, in order."""
        points = self.at(vertices)
        return points[list(dict.fromkeys(self.extremes(points)[0].tolist()))]


def sections(points: Floats, edges: Ints, axes: Floats, levels: list[float]) -> list[Section]:
    """The sections at some levels along the normal of `axes`. A level that cuts nothing is left out."""
    first, second = (points @ np.cross(*axes))[edges.T]
    found = []
    for level in levels:
        cut = np.flatnonzero((first < level) != (second < level))
        if len(cut) >= 3:
            found.append(Section(edges[cut], (level - first[cut]) / (second[cut] - first[cut]), axes))
    return found
