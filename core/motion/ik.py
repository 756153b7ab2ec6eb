"""Analytic inverse kinematics of a two-segment limb."""

import numpy as np

from ..arrays import Floats
from ..geometry import quaternions as quat
from ..geometry.vectors import TINY, cross, dot, length, reject, unit


def reach(upper: Floats, lower: Floats, goal: Floats, hinge: Floats) -> tuple[Floats, Floats]:
    """The world rotations of two segments (F, 3) that bring their end to `goal`, given from the limb's root.

    The limb bends in the plane that it is already bent in. Where it is almost straight, it bends about `hinge`.
    """
    a, b = length(upper), length(lower)
    normal = cross(unit(upper), unit(lower))
    axis = unit(reject(normal * np.sign(dot(normal, hinge))[..., None] + 0.05 * hinge, upper))
    # The lower segment turns about the axis; its part along the axis stays as it is.
    flat = reject(lower, axis)
    now = np.arctan2(dot(cross(upper, flat), axis), dot(upper, flat))
    cosine = (dot(goal, goal) - a * a - b * b) / np.maximum(2.0 * a * length(flat), TINY)
    bend = quat.about(axis, np.arccos(np.clip(cosine, -0.99, 1.0)) * np.where(now < -0.05, -1.0, 1.0) - now)
    aim = quat.swing(upper + quat.rotate(bend, lower), goal)
    return aim, quat.multiply(aim, bend)
