"""A source and its motion, read from the scene."""

from collections.abc import Iterable
from dataclasses import dataclass

import bpy
import numpy as np

from ..core.arrays import Floats, spread
from ..core.skeleton.model import Motion
from ..scene.rig import Rig, read_rig
from ..scene.sampling import is_plain, read_motion
from ..scene.timeline import chosen_frames, clip_fps, clip_frames

_STUDIED_FRAMES = 300


@dataclass(frozen=True, eq=False)
class Gesture:
    rig: Rig
    frames: Floats
    motion: Motion
    whole_frames: Floats
    whole: Motion
    """The whole clip, of which `motion` may be a part. The reference posture and the floor come from it."""
    fps: float
    is_animated: bool


def read_gesture(source: bpy.types.Object, frames: Iterable[float] | None, thorough: bool = False) -> Gesture:
    """Unless `thorough`, a clip that must be evaluated frame by frame is only sampled outside the chosen frames."""
    rig, every, fps = read_rig(source), clip_frames(source), clip_fps(source)
    chosen = every if frames is None else chosen_frames(frames)
    if every is None or chosen is None:
        posture = read_motion(rig, None)
        now = np.array([float(bpy.context.scene.frame_current)]) if chosen is None else chosen[:1]
        return Gesture(rig, now, posture, now, posture, fps, False)
    motion = whole = read_motion(rig, chosen)
    if not np.array_equal(every, chosen):
        every = every if thorough or is_plain(source) else every[spread(len(every), _STUDIED_FRAMES)]
        whole = read_motion(rig, every)
    return Gesture(rig, chosen, motion, every, whole, fps, True)
