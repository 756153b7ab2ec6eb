"""Files into the scene."""

import struct
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import bpy
import numpy as np

from ..core.errors import InputError
from ..core.formats.bvh import read_bvh
from ..core.formats.osim import read_osim
from ..core.formats.storage import read_storage
from ..core.opensim.clip import model_clip
from ..core.skeleton.model import Clip
from .actions import CLIP_FPS, CLIP_START, ActionWriter, action_of
from .baking import write_keys
from .console import captured_output
from .empties import add_landmark
from .rig import Rig, build_armature
from .state import metres_per_unit, new_collection, scene_fps
from .timeline import clip_frames


def import_file(
    path: Path, needs_armature: bool = True, motion: Path | None = None, source: bool = False
) -> bpy.types.Object:
    """The file's main armature, or its largest mesh if it has none. For a `source`, an animated one comes first."""
    importer = _IMPORTERS.get(path.suffix.lower())
    if path.suffix.lower() in (".mot", ".sto"):
        raise InputError(f"{path.name} is the motion of an OpenSim model; give the .osim file, with this as its motion")
    if motion and importer is not _osim:
        raise InputError(f"{path.name} takes no separate motion; that is for OpenSim models (.osim)")
    if importer is None:
        raise InputError(f"cannot read {path.name}: unknown file type; use one of {', '.join(_IMPORTERS)}")
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file; check the path")
    before = set(bpy.data.objects)
    (partial(_osim, motion=motion) if motion else importer)(path)
    made = [obj for obj in bpy.data.objects if obj not in before]
    armatures = [obj for obj in made if obj.type == "ARMATURE"]
    meshes = [obj for obj in made if obj.type == "MESH" and len(obj.data.vertices)]
    if armatures:
        used = {m.object for obj in meshes for m in obj.modifiers if m.type == "ARMATURE"}
        return max(
            armatures, key=lambda obj: (source and clip_frames(obj) is not None, obj in used, len(obj.data.bones))
        )
    if needs_armature or not meshes:
        raise InputError(f"{path.name} has no armature; export it again with its skeleton")
    return max(meshes, key=lambda obj: len(obj.data.vertices))


def build_clip(clip: Clip, collection: bpy.types.Collection | None = None) -> Rig:
    """An armature that plays a clip, one key a frame from frame 1."""
    rig, places = build_armature(clip.skeleton, clip.tips, collection or bpy.context.collection)
    if len(clip.channels):
        writer = ActionWriter(clip.skeleton.name, rig.object)
        channels = replace(clip.channels, joints=places[clip.channels.joints])
        write_keys(writer, rig, channels, np.arange(1.0, len(channels) + 1.0))
        writer.assign()[CLIP_FPS] = clip.fps
        if clip.start is not None:
            writer.action[CLIP_START] = clip.start
    return rig


def _bvh(path: Path) -> None:
    """One unit of the file is one unit of the scene, as with Blender's own importer."""
    clip, unit = read_bvh(path), metres_per_unit()
    if unit != 1.0:
        skeleton = replace(clip.skeleton, heads=clip.skeleton.heads * unit)
        channels = replace(clip.channels, shifts=clip.channels.shifts * unit)
        clip = Clip(skeleton, channels, clip.fps, {joint: tip * unit for joint, tip in clip.tips.items()})
    build_clip(clip)


def _osim(path: Path, motion: Path | None = None) -> None:
    clip, markers = model_clip(read_osim(path), read_storage(motion) if motion else None)
    rig, collection = build_clip(clip), new_collection(f"{path.stem} Markers") if markers else None
    for name, (joint, point) in markers.items():
        add_landmark(name, rig, rig.skeleton.index(clip.skeleton.names[joint]), point, collection)


def _with_blender(path: Path, operator: Callable[..., set[str]], **options: object) -> None:
    """Run one of Blender's importers. The scene keeps its frame rate, and new actions note the file's."""
    render = bpy.context.scene.render
    kept = render.fps, render.fps_base
    before = set(bpy.data.actions)
    try:
        with captured_output():
            finished = "FINISHED" in operator(filepath=str(path), **options)
        if not finished:
            raise RuntimeError("the importer gave up")
        for action in set(bpy.data.actions) - before:
            action[CLIP_FPS] = scene_fps()
    except RuntimeError as error:
        lines = [line.strip() for line in str(error).splitlines() if line.strip() and not line.startswith("Location")]
        cause = lines[-1].removeprefix("Error: ") if lines else "no reason given"
        remedy = "it is damaged or cut short, so export it again"
        if "draco" in cause.lower():
            cause, remedy = "this Blender has no Draco decoder", "export it without compression, or use another Blender"
        raise InputError(f"cannot read {path.name} ({cause}); {remedy}") from error
    finally:
        render.fps, render.fps_base = kept


def _gltf(path: Path) -> None:
    with path.open("rb") as file:
        header = file.read(12)
    if header[:4] == b"glTF" and (len(header) < 12 or struct.unpack("<I", header[8:])[0] > path.stat().st_size):
        raise InputError(f"{path.name} is shorter than its header says; the file is cut short, so export it again")
    _with_blender(path, bpy.ops.import_scene.gltf)


def _blend(path: Path) -> None:
    try:
        with bpy.data.libraries.load(str(path)) as (available, wanted):
            wanted.objects = available.objects
    except OSError as error:
        raise InputError(f"cannot read {path.name}: it is damaged, or from a newer Blender; save it again") from error
    shapes = {bone.custom_shape for obj in wanted.objects if obj and obj.pose for bone in obj.pose.bones}
    for obj in wanted.objects:
        if obj and obj not in shapes and obj.type not in ("CAMERA", "LIGHT"):
            bpy.context.collection.objects.link(obj)
            if (action := action_of(obj)) and CLIP_FPS not in action:
                action[CLIP_FPS] = _blend_fps(path)


def _blend_fps(path: Path) -> float:
    with bpy.data.temp_data() as data:
        with data.libraries.load(str(path)) as (available, wanted):
            wanted.scenes = available.scenes[:1]
        return next((float(s.render.fps / s.render.fps_base) for s in wanted.scenes), scene_fps())


_IMPORTERS: dict[str, Callable[[Path], None]] = {
    ".bvh": _bvh,
    ".fbx": lambda path: _with_blender(path, bpy.ops.import_scene.fbx),
    ".glb": _gltf,
    ".gltf": _gltf,
    ".vrm": _gltf,
    ".blend": _blend,
    ".osim": _osim,
    ".obj": lambda path: _with_blender(path, bpy.ops.wm.obj_import),
    ".ply": lambda path: _with_blender(path, bpy.ops.wm.ply_import),
    ".stl": lambda path: _with_blender(path, bpy.ops.wm.stl_import),
}
