"""Align a target to a source."""

from collections.abc import Iterable

import bpy
import numpy as np

from ..core.arrays import Floats, spread
from ..core.errors import InputError
from ..core.markers.attach import registration_warnings
from ..core.motion.plan import Plan, make_plan
from ..core.motion.report import alignment_report
from ..core.motion.solve import solve_channels
from ..core.skeleton.associate import as_mapping
from ..core.skeleton.mapping import Mapping
from ..core.skeleton.model import Motion
from ..core.skin.reshape import landmark_warnings
from ..scene.actions import CLIP_FPS, ActionWriter
from ..scene.baking import write_keys
from ..scene.fitting import fitted_copy, read_character
from ..scene.preview import Overlay
from ..scene.rig import require_armature
from ..scene.sampling import read_motion
from ..scene.state import scene_fps
from .gesture import Gesture, read_gesture
from .landmarking import LandmarkSource
from .reshaping import SkinOptions, reshape_skin
from .result import Result

_CHECKED_FRAMES = 64


def align(
    source: bpy.types.Object,
    target: bpy.types.Object,
    mapping: Mapping | None,
    source_scale: float | None,
    frames: Iterable[float] | None,
    marks: LandmarkSource | None,
    skin: SkinOptions,
) -> Result:
    require_armature(source, "source")
    require_armature(target, "target")
    if source == target:
        raise InputError(f"{source.name!r} is both the source and the target; choose two armatures")
    gesture, character = read_gesture(source, frames), read_character(target)
    theirs, ours = gesture.rig.skeleton, character.rig.skeleton
    plan = make_plan(theirs, gesture.whole, ours, character.skins, mapping=mapping, source_scale=source_scale)
    if marks and (scale := marks.source_scale(gesture, plan)):
        plan = make_plan(theirs, gesture.whole, ours, character.skins, mapping=mapping, source_scale=scale)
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
    points = None
    if marks:
        landmarks = marks.gather(gesture, plan)
        points = landmarks.positions if len(landmarks.positions) == len(motion) else None
        report |= marks.report | {"landmarks": reshape_skin(fitted, plan, landmarks, skin, gesture.frames, gesture.fps)}
        report["warnings"] += landmark_warnings(report["landmarks"])
        report["warnings"] += registration_warnings(report["markers"]) if "markers" in report else []
    if abs(gesture.fps - scene_fps()) > 0.01:
        report["warnings"].append(
            f"the clip has {gesture.fps:g} frames a second and the scene {scene_fps():g}; "
            "set the scene's frame rate to play it at its real speed"
        )
    used = as_mapping(plan.structure.links, theirs, ours)
    return Result(fitted.rig.object, fitted.meshes, action, report, used, _overlay(plan, gesture, motion, points))


def _overlay(plan: Plan, gesture: Gesture, motion: Motion, points: Floats | None) -> Overlay:
    body = plan.source.body
    shown = {joint for end in body.roles.values() for joint in (*body.skeleton.between(body["pelvis"], end), end)}
    bones = [(parent, j) for j in sorted(shown) if j != body["pelvis"] and (parent := body.skeleton.parents[j]) >= 0]
    return Overlay(gesture.frames, gesture.fps, motion.positions, np.array(bones), body.both("hip"), plan.floor, points)
