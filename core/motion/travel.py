"""Where the body's travel over the floor is keyed. The hips always keep their bounce."""

import numpy as np

from ..arrays import Floats
from ..geometry import quaternions as quat
from ..skeleton.kinematics import forward
from ..skeleton.model import Channels, Skeleton
from .structure import Structure

ROOT_MOTIONS = ("auto", "hips", "root")


def mover_of(structure: Structure, connected: frozenset[int] = frozenset()) -> int:
    """The joint whose location carries the pelvis: the highest that goes with it and is free to move."""
    line = structure.body.skeleton.lineage(structure.body["pelvis"])
    top = next(k for k, joint in enumerate(line) if structure.carriers[joint] >= 0 or joint in structure.driven)
    return next((joint for joint in line[top::-1] if joint not in connected), line[0])


def root_of(structure: Structure, connected: frozenset[int] = frozenset()) -> int:
    """The rig's own root bone above that, or -1."""
    root = structure.body.skeleton.lineage(structure.body["pelvis"])[0]
    return -1 if root == mover_of(structure, connected) else root


def route_travel(skeleton: Skeleton, channels: Channels, pelvis: int, mover: int, root: int, in_place: bool) -> Floats:
    """Take the level travel off the mover, in `channels`, and put it on `root` or drop it. Returns the travel."""
    line = skeleton.lineage(pelvis)
    columns = dict(zip(line, np.searchsorted(channels.joints, line).tolist(), strict=True))
    own = Channels(
        np.arange(len(line)), channels.turns[:, list(columns.values())], channels.shifts[:, list(columns.values())]
    )
    trunk = skeleton.only(line)
    travel = (forward(trunk, own).positions[:, -1] - trunk.at_rest().positions[0, -1]) * [1.0, 1.0, 0.0]
    if in_place or root >= 0:
        channels.shifts[:, columns[mover]] -= quat.unrotate(skeleton.turn, travel)
    if root >= 0 and not in_place:
        channels.shifts[:, columns[root]] += quat.unrotate(skeleton.turn, travel)
    return travel
