"""Align a target to a source."""

from collections.abc import Iterable
from dataclasses import dataclass

import bpy
import numpy as np

from ..core.arrays import Floats, spread
from ..core.errors import InputError
from ..core.motion.plan import Plan, make_plan
from ..core.motion.report import alignment_report
from ..core.motion.solve import solve_channels
from ..core.skeleton.associate import as_mapping
from ..core.skeleton.mapping import Mapping
from ..core.skeleton.model import Motion
from ..scene.actions import CLIP_FPS, ActionWriter
from ..scene.baking import write_keys
from ..scene.fitting import fitted_copy, read_character
from ..scene.preview import Overlay
from ..scene.rig import Rig, read_rig, require_armature
from ..scene.sampling import is_plain, read_motion
from ..scene.state import scene_fps
from ..scene.timeline import chosen_frames, clip_fps, clip_frames
from .result import Result

_CHECKED_FRAMES = 64
_STUDIED_FRAMES = 300


@dataclass(frozen=True, eq=False)
class Gesture:
    """A source and its motion."""

    rig: Rig
    frames: Floats
    motion: Motion
    whole: Motion
    """The whole clip, of which `motion` may be a part. The reference posture and the floor come from it."""
    fps: float


def read_gesture(source: bpy.types.Object, frames: Iterable[float] | None) -> Gesture:
    rig, every = read_rig(source), clip_frames(source)
    chosen = every if frames is None else chosen_frames(frames)
    if every is None or chosen is None:
        posture = read_motion(rig, None)
        now = np.array([float(bpy.context.scene.frame_current)]) if chosen is None else chosen[:1]
        return Gesture(rig, now, posture, posture, clip_fps(source))
    motion = whole = read_motion(rig, chosen)
    if not np.array_equal(every, chosen):
        whole = read_motion(rig, every if is_plain(source) else every[spread(len(every), _STUDIED_FRAMES)])
    return Gesture(rig, chosen, motion, whole, clip_fps(source))


def align(
    source: bpy.types.Object,
    target: bpy.types.Object,
    mapping: Mapping | None,
    source_scale: float | None,
    frames: Iterable[float] | None,
) -> Result:
    require_armature(source, "source")
    require_armature(target, "target")
    if source == target:
        raise InputError(f"{source.name!r} is both the source and the target; choose two armatures")
    gesture, character = read_gesture(source, frames), read_character(target)
    theirs, ours = gesture.rig.skeleton, character.rig.skeleton
    plan = make_plan(theirs, gesture.whole, ours, character.skins, mapping=mapping, source_scale=source_scale)
    motion = plan.placement.motion(gesture.motion)
    channels = solve_channels(plan.binding, motion)
    fitted = fitted_copy(character, plan.match, list(plan.structure.driven))
    writer = ActionWriter(f"{source.name} on {target.name}", fitted.rig.object)
    write_keys(writer, fitted.rig, channels, gesture.frames)
    action = writer.assign()
    action[CLIP_FPS] = gesture.fps
    rows = spread(len(motion), _CHECKED_FRAMES)
    report = alignment_report(plan, motion[rows], read_motion(fitted.rig, gesture.frames[rows]), "exact")
    report |= {"frames": [float(gesture.frames[0]), float(gesture.frames[-1])], "fps": gesture.fps}
    if abs(gesture.fps - scene_fps()) > 0.01:
        report["warnings"].append(
            f"the clip has {gesture.fps:g} frames a second and the scene {scene_fps():g}; "
            "set the scene's frame rate to play it at its real speed"
        )
    used = as_mapping(plan.structure.links, theirs, ours)
    return Result(fitted.rig.object, fitted.meshes, action, report, used, _overlay(plan, gesture, motion))


def _overlay(plan: Plan, gesture: Gesture, motion: Motion) -> Overlay:
    body = plan.source.body
    shown = {joint for end in body.roles.values() for joint in (*body.skeleton.between(body["pelvis"], end), end)}
    bones = [(parent, j) for j in sorted(shown) if j != body["pelvis"] and (parent := body.skeleton.parents[j]) >= 0]
    return Overlay(gesture.frames, gesture.fps, motion.positions, np.array(bones), body.both("hip"), plan.floor)
