"""The one scale and rotation that bring a source into metres with Z up."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..geometry import quaternions as quat
from ..geometry.vectors import Z, distance, nearest_axis, unit
from ..skeleton.humanoid import LEG, SIDES, Humanoid
from ..skeleton.model import Motion
from .reference import rest_frame

_HUMAN_LEG = (0.25, 1.5)
_ADULT_LEG = (0.55, 1.2)
_UNITS = {"centimetres": 0.01, "millimetres": 0.001}


@dataclass(frozen=True, eq=False)
class Placement:
    """Applied about the world origin. The source itself is never edited."""

    scale: float
    turn: Floats
    reason: str

    @property
    def matrix(self) -> Floats:
        matrix = np.eye(4)
        matrix[:3, :3] = self.scale * quat.to_matrix(self.turn)
        return matrix

    def motion(self, motion: Motion) -> Motion:
        if self.turn[0] == 1.0:
            return Motion(motion.positions * self.scale, motion.turns)
        return Motion(motion.positions @ self.matrix[:3, :3].T, quat.multiply(self.turn, motion.turns))

    def body(self, body: Humanoid) -> Humanoid:
        old = body.skeleton
        origin = self.matrix[:3, :3] @ old.origin
        skeleton = replace(old, heads=old.heads * self.scale, turn=quat.multiply(self.turn, old.turn), origin=origin)
        return replace(body, skeleton=skeleton)


def place(source: Humanoid, motion: Motion, target_leg: float, scale: float | None = None) -> Placement:
    if scale is not None and not 0.0 < scale < np.inf:
        raise InputError(f"the source scale is {scale}; give a positive number, such as 0.01 for centimetres")
    scale, reason = (scale, "given") if scale else likely_scale(_leg_length(source, motion), target_leg)
    return Placement(float(scale), _righting(source, motion), reason)


def _leg_length(body: Humanoid, motion: Motion) -> float:
    legs = [points for side in SIDES for points in motion.positions[:: len(motion) // 5 + 1, body.limb(LEG, side)]]
    return float(np.median([distance(hip, knee) + distance(knee, ankle) for hip, knee, ankle in legs]))


def likely_scale(leg: float, target_leg: float = 0.83) -> tuple[float, str]:
    """The scale for a source with legs of this length, and how it was found."""
    if _HUMAN_LEG[0] < leg < _HUMAN_LEG[1] or 0.6 < leg / target_leg < 1.6:
        return 1.0, "as it is"
    if _HUMAN_LEG[0] < target_leg < _HUMAN_LEG[1]:
        for name, metres in _UNITS.items():
            if _ADULT_LEG[0] < leg * metres < _ADULT_LEG[1]:
                return metres, name
    return target_leg / leg, "leg length"


def _righting(body: Humanoid, motion: Motion) -> Floats:
    """No rotation if the body ever stands along Z, in the clip or at rest. A clip may well lie down."""
    top = body.both("shoulder" if body.has_arms else "hip")
    ups = unit(motion.positions[:, top].mean(axis=1) - motion.positions[:, body.both("ankle")].mean(axis=1))
    frame = rest_frame(body)
    rest_up = None if frame is None else quat.rotate(body.skeleton.turn, quat.unrotate(frame, Z))
    if np.mean(ups[:, 2] > 0.7) > 0.02 or (rest_up is not None and rest_up[2] > 0.7):
        return quat.identity()
    up = nearest_axis(ups.mean(axis=0) if rest_up is None else rest_up)
    return quat.swing(up, Z)
