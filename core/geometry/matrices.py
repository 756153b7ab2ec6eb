"""Affine matrices."""

import numpy as np

from ..arrays import Floats
from . import quaternions as quat


def split_rotation(linear: Floats) -> tuple[Floats, Floats]:
    """(..., 3, 3) as a proper rotation times a stretch. A reflection goes into the stretch's X."""
    signs = np.ones((*linear.shape[:-2], 1, 3))
    signs[..., 0, 0] = np.where(np.linalg.det(linear) < 0.0, -1.0, 1.0)
    left, _, right = np.linalg.svd(linear * signs)
    rotation = left @ right
    return rotation, np.swapaxes(rotation, -1, -2) @ linear


def affine(linear: Floats, translation: Floats) -> Floats:
    matrix = np.zeros((*np.broadcast_shapes(linear.shape[:-2], translation.shape[:-1]), 4, 4))
    matrix[..., :3, :3], matrix[..., :3, 3], matrix[..., 3, 3] = linear, translation, 1.0
    return matrix


def rigid(turn: Floats, translation: Floats) -> Floats:
    return affine(quat.to_matrix(turn), translation)
