"""Resize a skin along its bones."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..geometry.vectors import dot
from .weights import Weights


@dataclass(frozen=True, eq=False)
class Stretch:
    """For each bone, a map from the old rest space to the new.

    A linear map about the head sets the bone's overall size. What that leaves of the new length is a
    `slide`, which grows from nothing at the head to the whole at the next joint and stays so beyond it.
    Neighbouring bones therefore agree at their joint, and no flesh beyond a bone's ends is sheared.
    """

    old_heads: Floats
    new_heads: Floats
    linear: Floats
    """(J, 3, 3)"""
    gradient: Floats
    """(J, 3): its product with a vector from the head is the share of the slide."""
    slide: Floats

    def move(self, points: Floats, joints: Ints | int) -> Floats:
        """Each point through the map of its joint."""
        local = points - self.old_heads[joints]
        share = np.clip(dot(local, self.gradient[joints]), 0.0, 1.0)[..., None]
        return np.add(
            self.new_heads[joints], dot(self.linear[joints], local[..., None, :]) + share * self.slide[joints]
        )

    def skin(self, points: Floats, weights: Weights) -> Floats:
        """Every vertex must have weights."""
        return weights.blend(self.move(points[weights.vertices], weights.joints))
