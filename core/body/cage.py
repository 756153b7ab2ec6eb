"""A closed quad mesh built ring by ring, with skin weights on its vertices."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats

Bones = dict[str, float]


@dataclass
class Cage:
    points: list[Floats] = field(default_factory=list)
    bones: list[Bones] = field(default_factory=list)
    quads: list[list[int]] = field(default_factory=list)

    def add(self, points: Floats, bones: Bones) -> list[int]:
        start = len(self.points)
        self.points += list(points)
        self.bones += [dict(bones) for _ in points]
        return list(range(start, len(self.points)))

    def bridge(self, lower: list[int], upper: list[int], skip: tuple[int, ...] = ()) -> None:
        """Join two rings. Seen from beyond `upper`, both run anticlockwise."""
        for k in range(len(lower)):
            if k not in skip:
                self.quads.append([lower[k - 1], lower[k], upper[k], upper[k - 1]])

    def extend(self, ring: list[int], points: Floats, bones: Bones, skip: tuple[int, ...] = ()) -> list[int]:
        added = self.add(points, bones)
        self.bridge(ring, added, skip)
        return added

    def cap(self, ring: list[int], columns: int, bulge: Floats, bones: Bones) -> None:
        """Close a ring with a grid that has `columns` quads along the side that starts at ring[0]."""
        rows = len(ring) // 2 - columns
        grid = np.zeros((rows + 1, columns + 1), dtype=int)
        closed = [*ring, ring[0]]
        grid[0], grid[:, -1] = closed[: columns + 1], closed[columns : columns + rows + 1]
        grid[-1, ::-1], grid[::-1, 0] = closed[columns + rows : -rows], closed[-rows - 1 :]
        for r in range(1, rows):
            for c in range(1, columns):
                u, v = c / columns, r / rows
                left, right, near, far = (self.points[i] for i in (grid[r, 0], grid[r, -1], grid[0, c], grid[-1, c]))
                flat = ((1.0 - u) * left + u * right + (1.0 - v) * near + v * far) / 2.0
                centre = np.mean([self.points[i] for i in ring], axis=0)
                point = centre + 1.2 * (flat - centre) + bulge * 4.0 * np.sqrt(u * (1 - u) * v * (1 - v))
                (grid[r, c],) = self.add(point[None], bones)
        corners = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=-1)
        self.quads += corners.reshape(-1, 4).tolist()

    def mix(self, vertices: list[int], bones: Bones) -> None:
        """Give vertices these weights, and scale their others down to make room."""
        room = 1.0 - sum(bones.values())
        for vertex in vertices:
            old = self.bones[vertex]
            self.bones[vertex] = {name: room * old.get(name, 0.0) + bones.get(name, 0.0) for name in old | bones}


def oval(count: int, squareness: float = 2.0) -> tuple[Floats, Floats]:
    """The cosines and sines, as columns, of a ring: a circle at 2, and squarer above."""
    angles = np.linspace(0.0, 2.0 * np.pi, count, endpoint=False)[:, None]
    cos, sin = np.cos(angles), np.sin(angles)
    radius = (np.abs(cos) ** squareness + np.abs(sin) ** squareness) ** (-1.0 / squareness)
    return radius * cos, radius * sin
