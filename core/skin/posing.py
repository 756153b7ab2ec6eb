"""Linear blend skinning, as Blender's Armature modifier does it."""

import numpy as np

from ..arrays import Floats
from ..geometry import quaternions as quat
from ..geometry.vectors import dot
from ..skeleton.model import Motion, Skeleton
from .weights import Weights


def bone_transforms(skeleton: Skeleton, motion: Motion) -> Floats:
    """(F, J, 3, 4): from rest space to the world, for the skin of each bone."""
    shifts = motion.positions - quat.rotate(motion.turns, skeleton.heads)
    return np.concatenate([quat.to_matrix(motion.turns), shifts[..., None]], axis=-1)


def apply(transforms: Floats, points: Floats) -> Floats:
    """Points (..., 3) through transforms (..., 3, 4)."""
    return dot(transforms[..., :3], points[..., None, :]) + transforms[..., 3]


def pose(points: Floats, weights: Weights, transforms: Floats) -> Floats:
    return weights.blend(apply(transforms[weights.joints], points[weights.vertices]))
