"""A source and its motion, read from the scene."""

from dataclasses import dataclass

import bpy
import numpy as np

from ..core.arrays import Floats, chunks, spread
from ..core.skeleton.model import Motion
from ..scene.rig import Rig, read_rig
from ..scene.sampling import is_plain, read_motion
from ..scene.state import scene_fps
from ..scene.timeline import chosen_frames, clip_fps, clip_frames
from .options import Options
from .steps import Step, Steps

_STUDIED_FRAMES = 300


@dataclass(frozen=True, eq=False)
class Gesture:
    rig: Rig
    frames: Floats
    """The source's frames that are aligned."""
    motion: Motion
    whole_frames: Floats
    whole: Motion
    """The whole clip, of which `motion` may be a part. The reference posture and the floor come from it."""
    source_fps: float
    keys: Floats
    """The result's frames: the same, unless it is resampled."""
    fps: float
    is_animated: bool


def read_gesture(source: bpy.types.Object, options: Options, thorough: bool = False) -> Steps[Gesture]:
    """Unless `thorough`, a clip that must be evaluated frame by frame is only sampled outside the chosen frames."""
    rig, every = read_rig(source), clip_frames(source)
    fps = source_fps = options.source_fps or clip_fps(source)
    keys = chosen = every if options.frames is None else chosen_frames(options.frames)
    if every is None or chosen is None or keys is None:
        posture = read_motion(rig, None)
        now = np.array([float(bpy.context.scene.frame_current)]) if chosen is None else chosen[:1]
        return Gesture(rig, now, posture, now, posture, fps, now, fps, False)
    if options.resample:
        fps = scene_fps()
        steps = np.arange(np.floor((chosen[-1] - chosen[0]) * fps / source_fps + 1e-6) + 1.0)
        chosen, keys = chosen[0] + steps * source_fps / fps, chosen[0] + steps
    motion = whole = yield from _read(rig, chosen)
    if not np.array_equal(every, chosen):
        every = every if thorough or is_plain(source) else every[spread(len(every), _STUDIED_FRAMES)]
        whole = yield from _read(rig, every)
    return Gesture(rig, chosen, motion, every, whole, source_fps, keys, fps, True)


def _read(rig: Rig, frames: Floats) -> Steps[Motion]:
    size = 50_000 if is_plain(rig.object) else 250
    if len(frames) <= size:
        return read_motion(rig, frames)
    whole = Motion(*(np.empty((len(rig.skeleton), len(frames), width)).swapaxes(0, 1) for width in (3, 4)))
    for rows in chunks(len(frames), size):
        yield Step("Reading the source", 0.3 * rows.start / len(frames))
        part = read_motion(rig, frames[rows])
        whole.positions[rows], whole.turns[rows] = part.positions, part.turns
    return whole
