"""Euler angles in Blender's convention: order "XYZ" turns about X first, and angles are stored as x, y, z."""

import numpy as np

from ..arrays import Floats
from . import quaternions as quat


def to_quaternion(angles: Floats, order: str) -> Floats:
    first, second, third = (quat.about(np.eye(3)[i], angles[..., i]) for i in map("XYZ".index, order))
    return quat.multiply(third, quat.multiply(second, first))


def from_quaternions(q: Floats, order: str) -> Floats:
    """Angles (F, 3) for a sequence of rotations (F, 4), with no jump from one to the next."""
    i, j, k = map("XYZ".index, order)
    sign = 1.0 if (j - i) % 3 == 1 else -1.0
    m = quat.to_matrix(q)
    first = np.arctan2(sign * m[:, k, j], m[:, k, k])
    second = np.arctan2(-sign * m[:, k, i], np.hypot(m[:, k, j], m[:, k, k]))
    # Taking the third angle from what the first leaves keeps the result exact at gimbal lock.
    sin, cos = np.sin(first), np.cos(first)
    third = np.arctan2(sin * m[:, i, k] - sign * cos * m[:, i, j], cos * m[:, j, j] - sign * sin * m[:, j, k])
    usual = np.stack([first, second, third], axis=-1)
    other = np.stack([first + np.pi, np.pi - second, third + np.pi], axis=-1)
    switches = _gap(other[1:], usual[:-1]) < _gap(usual[1:], usual[:-1])
    use_other = np.logical_xor.accumulate(np.concatenate([[False], switches]))
    angles = np.empty_like(usual)
    angles[:, [i, j, k]] = np.unwrap(np.where(use_other[:, None], other, usual), axis=0)
    return angles


def _gap(a: Floats, b: Floats) -> Floats:
    return np.abs((a - b + np.pi) % (2.0 * np.pi) - np.pi).sum(axis=-1)
