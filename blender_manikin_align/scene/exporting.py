"""A character into a file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy

from ..core.errors import InputError
from ..core.formats.files import check_output, replacing
from .console import captured_output
from .meshes import skinned_meshes
from .state import select
from .timeline import clip_fps, clip_frames


def export_file(armature: bpy.types.Object, path: Path) -> None:
    """A .blend file gets the whole scene, and the others the character alone, at its clip's real speed."""
    check_output(path, EXPORTERS)
    select([armature, *armature.children_recursive, *skinned_meshes(armature)], armature)
    with replacing(path) as draft, _timing_of(armature):
        try:
            with captured_output():
                EXPORTERS[draft.suffix](armature, str(draft))
        except RuntimeError as error:
            raise InputError(f"Blender could not write {path.name}: {str(error).strip().splitlines()[-1]}") from error


@contextmanager
def _timing_of(armature: bpy.types.Object) -> Iterator[None]:
    scene = bpy.context.scene
    render = scene.render
    kept = render.fps, render.fps_base, scene.frame_start, scene.frame_end, scene.frame_current
    frames, fps = clip_frames(armature), clip_fps(armature)
    try:
        if frames is not None:
            render.fps = max(round(fps), 1)
            render.fps_base = render.fps / fps
            scene.frame_start, scene.frame_end = int(frames[0]), int(frames[-1])
        yield
    finally:
        render.fps, render.fps_base, scene.frame_start, scene.frame_end = kept[:4]
        if scene.frame_current != kept[4]:
            scene.frame_set(kept[4])


def _blend(_: bpy.types.Object, path: str) -> None:
    bpy.ops.wm.save_as_mainfile(filepath=path, copy=True, compress=True)


def _glb(_: bpy.types.Object, path: str) -> None:
    bpy.ops.export_scene.gltf(
        filepath=path,
        use_selection=True,
        use_active_scene=True,
        export_animation_mode="ACTIVE_ACTIONS",
        export_all_influences=True,
        export_force_sampling=False,
    )


def _fbx(_: bpy.types.Object, path: str) -> None:
    bpy.ops.export_scene.fbx(
        filepath=path,
        use_selection=True,
        add_leaf_bones=False,
        use_mesh_modifiers=False,
        bake_anim_use_all_actions=False,
        bake_anim_use_nla_strips=False,
        bake_anim_simplify_factor=0.0,
        path_mode="COPY",
        embed_textures=True,
    )


EXPORTERS: dict[str, Callable[[bpy.types.Object, str], None]] = {".blend": _blend, ".glb": _glb, ".fbx": _fbx}
