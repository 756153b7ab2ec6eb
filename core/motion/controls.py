"""Key the controls of a rig so that its deforming bones take a motion.

The mechanism between them is modelled, not evaluated: a bone follows its parent, may take some of another
bone's rotation, and may point at another bone.
"""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..geometry import quaternions as quat
from ..geometry.vectors import TINY, Y, cross, dot, length, reject, unit
from ..skeleton.model import Channels, Motion, Skeleton

Place = tuple[Floats, Floats]
"""Positions (F, 3) and turns (F, 4) in the world."""


@dataclass(frozen=True, eq=False)
class Mechanism:
    skeleton: Skeleton
    """Every bone of the rig."""
    orientations: Floats
    """(J, 4): at rest."""
    parents: dict[int, int] = field(default_factory=dict)
    """Those that a constraint sets."""
    follows: dict[int, tuple[int, float]] = field(default_factory=dict)
    tracks: dict[int, int] = field(default_factory=dict)


def attached(place: Place, arm: Floats) -> Place:
    """The place of a point that rides on a bone."""
    return place[0] + quat.rotate(place[1], arm), place[1]


def hinged(heads: Floats, points: Floats, upper_turns: Floats) -> tuple[Place, Place]:
    """A limb's two segments as a pure hinge in the plane of its rest bend, which is all that Blender's IK allows.

    `heads` (3, 3) are its joints at rest and `points` (F, 3, 3) in motion. The first and last keep their places.
    """
    rest_upper, rest_lower = np.diff(heads, axis=0)
    rest_axis = unit(cross(rest_upper, rest_lower))
    upper, lower, span = points[:, 1] - points[:, 0], points[:, 2] - points[:, 1], points[:, 2] - points[:, 0]
    expected, bend = quat.rotate(upper_turns, rest_axis), cross(unit(upper), unit(lower))
    axis = unit(reject(bend * np.clip(8.0 * dot(bend, expected), 0.0, 1.0)[:, None] + 0.05 * expected, span))
    a, b, c = length(rest_upper), length(rest_lower), length(span)
    along = (a * a - b * b + c * c) / np.maximum(2.0 * c, TINY)
    upper = along[:, None] * unit(span) + np.sqrt(np.maximum(a * a - along**2, 0.0))[:, None] * cross(unit(span), axis)
    first = quat.between_frames(rest_upper, rest_axis, upper, axis)
    return (points[:, 0], first), (points[:, 0] + upper, quat.between_frames(rest_lower, rest_axis, span - upper, axis))


def control_channels(mechanism: Mechanism, known: dict[int, Place], controls: list[int], movable: set[int]) -> Channels:
    """`known` holds the places of the `controls`, and of any other bones that are known. Only the `movable` shift."""
    skeleton, places = mechanism.skeleton, dict(known)
    count = len(next(iter(known.values()))[0])
    places[-1] = np.tile(skeleton.origin, (count, 1)), np.tile(skeleton.turn, (count, 1))

    def at_rest(joint: int) -> Place:
        parent = mechanism.parents.get(joint, int(skeleton.parents[joint]))
        return attached(place(parent), skeleton.heads[joint] - (skeleton.heads[parent] if parent >= 0 else 0.0))

    def place(joint: int) -> Place:
        if joint not in places:
            positions, turns = at_rest(joint)
            own = mechanism.orientations[joint]
            if joint in mechanism.follows:
                other, share = mechanism.follows[joint]
                theirs = quat.multiply(place(other)[1], quat.multiply(mechanism.orientations[other], quat.inverse(own)))
                turns = quat.slerp(turns, theirs, share)
            if joint in mechanism.tracks:
                aim = quat.swing(quat.rotate(turns, quat.rotate(own, Y)), place(mechanism.tracks[joint])[0] - positions)
                turns = quat.multiply(aim, turns)
            places[joint] = positions, turns
        return places[joint]

    bases = [at_rest(joint) for joint in controls]
    rest, wanted = (
        Motion(*(np.stack([each[k] for each in group], axis=1) for k in (0, 1)))
        for group in (bases, [known[joint] for joint in controls])
    )
    shifts = quat.unrotate(rest.turns, wanted.positions - rest.positions) * np.isin(controls, list(movable))[:, None]
    return Channels(np.array(controls), quat.relative(rest.turns, wanted.turns), shifts)
