"""Channels as keys, or as a pose."""

from collections.abc import Iterator
from dataclasses import dataclass

import bpy
import numpy as np

from ..core.arrays import Floats
from ..core.geometry import eulers
from ..core.geometry import quaternions as quat
from ..core.geometry.vectors import Y, length, unit
from ..core.skeleton.model import Channels
from . import bulk
from .actions import ActionWriter
from .rig import Rig

REST = {
    "location": (0.0, 0.0, 0.0),
    "rotation_quaternion": (1.0, 0.0, 0.0, 0.0),
    "rotation_euler": (0.0, 0.0, 0.0),
    "rotation_axis_angle": (0.0, 0.0, 1.0, 0.0),
    "scale": (1.0, 1.0, 1.0),
}
_STILL_METRES = 2e-6
_STILL_TURN = 5e-7


@dataclass(frozen=True, eq=False)
class Track:
    """One property of one bone over the frames."""

    bone: bpy.types.PoseBone
    name: str
    values: Floats
    tolerance: float
    """A change below this is rounding."""


def rotation_property(bone: bpy.types.PoseBone) -> str:
    return {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}.get(
        bone.rotation_mode, "rotation_euler"
    )


def bone_values(rig: Rig, channels: Channels, column: int) -> tuple[Floats, Floats]:
    """A column's locations (F, 3) and quaternions (F, 4) in its bone's own axes."""
    axes = rig.mirror[:, None] * rig.bone_matrices[channels.joints[column], :3, :3]
    turns = np.array(channels.turns[:, column])
    turns[:, 1:] = turns[:, 1:] @ (axes * rig.mirror.prod())
    return channels.shifts[:, column] @ (axes / rig.scale), turns


def tracks(rig: Rig, channels: Channels) -> Iterator[Track]:
    for column, joint in enumerate(channels.joints.tolist()):
        bone = rig.pose_bones[joint]
        locations, turns = bone_values(rig, channels, column)
        yield Track(bone, "location", locations, _STILL_METRES / rig.scale)
        yield Track(bone, rotation_property(bone), _in_mode(quat.continuous(turns), bone.rotation_mode), _STILL_TURN)


def _in_mode(turns: Floats, mode: str) -> Floats:
    if mode == "QUATERNION":
        return turns
    if mode != "AXIS_ANGLE":
        return eulers.from_quaternions(turns, mode)
    sine = length(turns[:, 1:])
    axes = quat.continuous(np.where(sine[:, None] > 1e-9, unit(turns[:, 1:]), Y))
    return np.column_stack([np.unwrap(2.0 * np.arctan2((axes * turns[:, 1:]).sum(axis=1), turns[:, 0])), axes])


def clear_pose(obj: bpy.types.Object) -> None:
    for name, value in REST.items():
        bulk.write(obj.pose.bones, name, np.tile(value, (len(obj.pose.bones), 1)))
    obj.update_tag()


def write_keys(writer: ActionWriter, rig: Rig, channels: Channels, frames: Floats) -> None:
    """Key what moves at every frame, and what is merely off its rest value once."""
    for track in tracks(rig, channels):
        moves = np.abs(track.values - track.values[0]).max() > track.tolerance
        if moves or np.abs(track.values[0] - REST[track.name]).max() > track.tolerance:
            rows = slice(None) if moves else slice(1)
            writer.add(track.bone.path_from_id(track.name), frames[rows], track.values[rows], track.bone.name)
