"""The reference posture: a T pose that faces -Y, with palms down and feet flat.

Rest poses differ and some are degenerate, so each skeleton is brought into this posture from its joint
positions, and from its motion wherever the rest pose says nothing. Turns take rest space to the posture.
"""

import numpy as np

from ..arrays import Floats, Ints, spread
from ..errors import InputError
from ..geometry import quaternions as quat
from ..geometry.vectors import X, Z, cross, degrees_between, dot, nearest_axis, unit
from ..skeleton.humanoid import FINGERS, LEG, SIDES, Humanoid
from ..skeleton.kinematics import assemble
from ..skeleton.model import Motion, Posture, Skeleton
from .limb_frames import LimbStudy, arm_turns, leg_turns
from .stance import flat_frames

_SAMPLES = 160


def reference_posture(body: Humanoid, motion: Motion | None = None) -> Posture:
    """A target has no `motion`: its rest pose is all there is to go by."""
    skeleton = body.skeleton
    samples = skeleton.at_rest() if motion is None else motion[spread(len(motion), _SAMPLES)]
    offsets = usual_offsets(skeleton, samples)
    frame = rest_frame(body)
    known = {0: frame} if frame is not None else _standing_turns(body, samples, offsets)
    study = LimbStudy(body, samples, frame, is_rest=motion is None)
    for side in SIDES:
        stance = None if motion is None else motion[flat_frames(body, motion, side)]
        known |= leg_turns(study, side, stance)
        if body.has_arms:
            known |= arm_turns(study, side)
        if frame is None and body.has_arms:
            known |= _finger_turns(body, samples, side, known[body[f"wrist.{side}"]])
    return assemble(skeleton, _inherit(skeleton, known, known[0 if frame is not None else body["pelvis"]]), offsets)


def given_posture(body: Humanoid, posture: Motion) -> Posture:
    """One frame in the world, turned about Z to face -Y, for use as the reference as it is."""
    left = _lateral(body, posture.positions[0])
    top = body.both("shoulder" if body.has_arms else "hip")
    bottom = body.both("hip" if body.has_arms else "ankle")
    if unit(posture.positions[0, top].mean(axis=0) - posture.positions[0, bottom].mean(axis=0))[2] < 0.5:
        raise InputError(f"{body.skeleton.name!r} is not upright in that reference posture; use the automatic one")
    facing = quat.about(Z, -np.arctan2(left[1], left[0]))
    return Posture(quat.rotate(facing, posture.positions[0]), quat.multiply(facing, posture.turns[0]))


def usual_offsets(skeleton: Skeleton, samples: Motion) -> Floats:
    """(J, 3): the offsets from the parents as the motion has them, since position channels override the rest's."""
    few = samples[spread(len(samples), 15)]
    parents = skeleton.parents
    offsets = np.median(quat.unrotate(few.turns[:, parents], few.positions - few.positions[:, parents]), axis=0)
    return np.where(parents[:, None] >= 0, offsets, 0.0)


def rest_frame(body: Humanoid) -> Floats | None:
    """The turn that stands the rest pose upright and facing -Y, or None if it is no standing figure."""
    heads = body.skeleton.heads
    hips, ankles = heads[body.both("hip")], heads[body.both("ankle")]
    top = heads[body.both("shoulder")] if body.has_arms else hips
    up = top.mean(axis=0) - ankles.mean(axis=0)
    left = _lateral(body, heads)
    upright = not body.has_arms or degrees_between(top.mean(axis=0) - hips.mean(axis=0), up) < 30.0
    square = abs(degrees_between(left, up) - 90.0) < 15.0 and degrees_between(hips[0] - hips[1], left) < 15.0
    if not (upright and square and degrees_between(hips - ankles, up).max() < 40.0):
        return None
    if degrees_between(up, nearest_axis(up)) < 20.0:
        up = nearest_axis(up)
    return quat.between_frames(up, left, Z, X)


def _lateral(body: Humanoid, positions: Floats) -> Floats:
    lines = [body.both(part) for part in (("hip", "shoulder") if body.has_arms else ("hip",))]
    return unit(np.sum([unit(positions[..., a, :] - positions[..., b, :]) for a, b in lines], axis=0))


def _inherit(skeleton: Skeleton, known: dict[int, Floats], default: Floats) -> Floats:
    """A turn for every joint: one that is not known keeps its rest relation to its parent."""
    turns = np.tile(default, (len(skeleton) + 1, 1))
    for joint, parent in enumerate(skeleton.parents.tolist()):
        turns[joint] = known.get(joint, turns[parent])
    return turns[:-1]


def _standing_turns(body: Humanoid, samples: Motion, offsets: Floats) -> dict[int, Floats]:
    """The trunk's turns, averaged over the frames in which the body stands straightest."""
    skeleton = body.skeleton
    standing = samples[_straightest(body, samples)]
    points = standing.positions
    top = body.both("shoulder" if body.has_arms else "hip")
    up = unit(points[:, top].mean(axis=1) - points[:, body.both("ankle")].mean(axis=1))
    up = np.where(up[:, 2:] > 0.9, Z, up)
    facing = quat.between_frames(up, _lateral(body, points), Z, X)
    joints = sorted({j for end in (*top, *body.both("hip"), body.axial[-1]) for j in skeleton.lineage(end)})
    means = quat.mean(quat.multiply(facing[:, None], standing.turns[:, joints]))
    known = dict(zip(joints, means, strict=True))
    if "head" in body:
        known[body["head"]] = _squared(known[body["head"]])
    # A habitual turn or tilt of the hips or shoulders belongs to the motion, not to the reference.
    for role, part in (("pelvis", "hip"), ("chest", "shoulder")):
        if role in body and f"{part}.L" in body:
            posture = assemble(skeleton, _inherit(skeleton, known, means[0]), offsets)
            left, right = posture.positions[body.both(part)]
            level = quat.swing(left - right, X)
            for joint in {body[role], *(j for end in body.both(part) for j in skeleton.between(body[role], end))}:
                known[joint] = quat.multiply(level, known[joint])
    return known


def _straightest(body: Humanoid, samples: Motion) -> Ints:
    points = samples.positions
    hips = points[:, body.both("hip")].mean(axis=1)
    trunk = unit(points[:, body.axial[-1]] - hips)
    score = 2.0 * trunk[:, 2]
    for side in SIDES:
        hip, knee, ankle = body.limb(LEG, side)
        score = score + dot(unit(samples.span(knee, hip)), trunk) + dot(unit(samples.span(ankle, knee)), trunk)
    return np.argsort(-score)[: max(1, len(score) // 4)]


def _squared(turn: Floats) -> Floats:
    """The nearest turn by right angles, if it is near: a head's own axes say more than where it looked."""
    up, left = quat.unrotate(turn, Z), quat.unrotate(turn, X)
    if not cross(nearest_axis(up), nearest_axis(left)).any():
        return turn
    square = quat.between_frames(nearest_axis(up), nearest_axis(left), Z, X)
    return square if quat.degrees(quat.relative(turn, square)) < 30.0 else turn


def _finger_turns(body: Humanoid, samples: Motion, side: str, hand: Floats) -> dict[int, Floats]:
    """Where the rest pose is degenerate, each finger leaves the hand as it does on average."""
    wrist = body[f"wrist.{side}"]
    bases = [joints[0] for finger in FINGERS if (joints := body.finger(finger, side))]
    joints = [joint for base in bases for joint in (*body.skeleton.between(wrist, base), base)]
    usual = quat.mean(quat.relative(samples.turns[:, [wrist]], samples.turns[:, joints]))
    return dict(zip(joints, quat.multiply(hand, usual), strict=True))
