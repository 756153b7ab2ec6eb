"""Random poses that take each joint of a rig through its range."""

import numpy as np

from ..arrays import Floats
from ..geometry import quaternions as quat
from ..geometry.vectors import Y, Z, cross, unit
from ..motion.match import Figure
from ..skeleton.humanoid import PHALANGES, part_of
from ..skeleton.model import Channels

_FLEXIONS = {
    "elbow": (-Y, -40.0, 140.0, 25.0, 90.0),
    "knee": (Y, -10.0, 145.0, 18.0, 30.0),
    "hip": (-Y, -35.0, 115.0, 45.0, 45.0),
    "shoulder": (-Z, -70.0, 70.0, 75.0, 75.0),
    "wrist": (-Z, -50.0, 50.0, 45.0, 90.0),
    "ankle": (Z, -30.0, 30.0, 35.0, 25.0),
} | dict.fromkeys(PHALANGES, (-Z, -20.0, 85.0, 20.0, 10.0))
"""Where a bone goes as it flexes from the reference posture, and in degrees: from, to, astray, and about itself."""
_OTHER = (-Y, 0.0, 0.0, 40.0, 35.0)


def exercise(figure: Figure, count: int) -> Channels:
    skeleton, rng = figure.body.skeleton, np.random.default_rng(0)
    parts = {joint: part_of(role) for role, joint in figure.body.roles.items()}
    turns = quat.identity(count, len(skeleton))

    def spread(low: float, high: float) -> Floats:
        return np.radians(rng.permutation(np.linspace(low, high, count)))

    for joint in np.flatnonzero(skeleton.parents >= 0).tolist():
        toward, low, high, astray, twist = _FLEXIONS.get(parts.get(joint, ""), _OTHER)
        ahead = skeleton.heads[skeleton.subtree(joint)].mean(axis=0) - skeleton.heads[joint]
        along = unit(ahead if ahead.any() else skeleton.offsets[joint] + 1e-9 * Z)
        axis = unit(cross(along, quat.unrotate(figure.posture.turns[joint], toward)) + 1e-9)
        aside = quat.about(unit(cross(along, rng.normal(size=(count, 3)))), spread(0.0, astray))
        swing = quat.multiply(aside, quat.about(axis, spread(low, high)))
        rolls = spread(-twist, twist) * rng.random(count)
        turns[:, joint] = quat.multiply(swing, quat.about(along, rolls))
    return Channels(np.arange(len(skeleton)), turns, np.zeros((count, len(skeleton), 3)))
