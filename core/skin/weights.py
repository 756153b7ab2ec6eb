"""Skin weights, stored sparsely."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Weights:
    """One entry for each bone that moves a vertex. A vertex's weights sum to one, or it has none."""

    count: int
    vertices: Ints
    joints: Ints
    values: Floats

    @staticmethod
    def normalised(count: int, vertices: Ints, joints: Ints, values: Floats) -> "Weights":
        keep = (joints >= 0) & (values > 0.0)
        vertices, joints, values = vertices[keep], joints[keep], values[keep]
        return Weights(count, vertices, joints, values / np.bincount(vertices, values, count)[vertices])

    @staticmethod
    def from_dense(table: Floats) -> "Weights":
        vertices, joints = np.nonzero(table)
        return Weights.normalised(len(table), vertices, joints, table[vertices, joints])

    @cached_property
    def unweighted(self) -> Ints:
        return np.flatnonzero(np.bincount(self.vertices, minlength=self.count) == 0)

    def blend(self, per_entry: Floats) -> Floats:
        """(V, D): the weighted sum, for each vertex, of one row an entry."""
        return np.stack([np.bincount(self.vertices, self.values * c, self.count) for c in per_entry.T], axis=-1)

    def share(self, joints: list[int]) -> Floats:
        """(V,): each vertex's total weight on some joints."""
        return np.bincount(self.vertices, self.values * np.isin(self.joints, joints), self.count).astype(float)

    def completed(self, joints: Ints) -> "Weights":
        """With each unweighted vertex given wholly to its entry of `joints`."""
        return Weights(
            self.count,
            np.concatenate([self.vertices, self.unweighted]),
            np.concatenate([self.joints, joints]),
            np.concatenate([self.values, np.ones(len(joints))]),
        )


@dataclass(frozen=True, eq=False)
class Skin:
    """A mesh at rest, in its skeleton's rest space."""

    points: Floats
    weights: Weights
    triangles: Ints
