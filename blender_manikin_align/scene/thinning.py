"""Write fewer keys, within a bound on how far any joint strays on any frame."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Ints, chunks
from ..core.geometry import eulers
from ..core.geometry.signals import interpolate
from ..core.geometry.vectors import length, unit
from ..core.motion.thinning import allowances, kept_rows
from ..core.skeleton.kinematics import forward
from ..core.skeleton.model import Channels
from .baking import Track, tracks
from .rig import Rig

_RADIANS_PER_UNIT = 2.3
"""In no rotation mode does a small change of the values turn a bone by more than this times its length."""
_DARING = (24.0, 14.0, 8.0, 5.0, 3.0, 1.8)
"""Errors seldom add up, so these multiples of the sure allowances are tried first, and checked."""


def rows_to_keep(rig: Rig, channels: Channels, frames: Floats, tolerance: float) -> list[Ints]:
    """For each of the `tracks`."""
    found, (shifts, turns) = list(tracks(rig, channels)), allowances(rig.skeleton, channels, tolerance)
    limits = np.column_stack([shifts / rig.scale, turns / _RADIANS_PER_UNIT]).ravel()
    checkable = all(
        b.rotation_mode != "AXIS_ANGLE" and b.bone.use_inherit_rotation and b.bone.use_local_location
        for b in (track.bone for track in found)
    )
    for factor in (*(_DARING if checkable else ()), 1.0):
        rows = [kept_rows(frames, track.values, factor * limit) for track, limit in zip(found, limits, strict=True)]
        if factor == 1.0 or _stray(rig, channels, _played(rig, channels, found, frames, rows)) < 0.98 * tolerance:
            break
    return rows


def _played(rig: Rig, channels: Channels, found: list[Track], frames: Floats, rows: list[Ints]) -> Channels:
    """What Blender makes of the kept keys."""
    values = [interpolate(frames, frames[own], track.values[own]) for track, own in zip(found, rows, strict=True)]
    turns, shifts = np.empty_like(channels.turns), np.empty_like(channels.shifts)
    for k, joint in enumerate(channels.joints.tolist()):
        axes, mode = rig.bone_axes[joint], rig.pose_bones[joint].rotation_mode
        own = unit(values[2 * k + 1]) if mode == "QUATERNION" else eulers.to_quaternion(values[2 * k + 1], mode)
        turns[:, k, 0], turns[:, k, 1:] = own[:, 0], own[:, 1:] @ axes.T * rig.mirror.prod()
        shifts[:, k] = rig.scale * values[2 * k] @ axes.T
    return replace(channels, turns=turns, shifts=shifts)


def _stray(rig: Rig, full: Channels, thinned: Channels) -> float:
    gaps = (
        forward(rig.skeleton, full[rows]).positions - forward(rig.skeleton, thinned[rows]).positions
        for rows in chunks(len(full), 4096)
    )
    return max(float(length(each).max()) for each in gaps)
