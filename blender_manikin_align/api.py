"""The use cases. Buttons, commands and scripts all come through here; docs/api.md is the manual.

Bad input raises `InputError`, and leaves the scene and existing files as they were.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy

from .core.errors import InputError
from .core.formats.files import write_text
from .core.formats.mapping_json import mapping_text, parse_mapping
from .core.formats.text import read_json
from .core.skeleton.mapping import Mapping, Pair
from .jobs import aligning
from .jobs.landmarking import Given, open_landmarks
from .jobs.reshaping import SkinOptions
from .jobs.result import Result
from .scene import exporting, importing
from .scene.preview import render_preview
from .scene.state import all_or_nothing, object_mode

__all__ = [
    "InputError",
    "Mapping",
    "Pair",
    "Result",
    "align",
    "load",
    "load_mapping",
    "preview",
    "save",
    "save_mapping",
]

_Path = str | os.PathLike[str]


@contextmanager
def _operation() -> Iterator[None]:
    with object_mode(), all_or_nothing():
        yield


def load(path: _Path) -> bpy.types.Object:
    """Import a file. Returns its armature, or its largest mesh if it has none."""
    with _operation():
        return importing.import_file(Path(path))


def align(
    source: bpy.types.Object,
    target: bpy.types.Object,
    *,
    mapping: Mapping | _Path | None = None,
    landmarks: Given | None = None,
    source_scale: float | None = None,
    frames: Iterable[float] | None = None,
    interpolation: str = "smooth",
    marker_radius: float = 0.0,
    segments: dict[str, str] | None = None,
) -> Result:
    """Make a copy of `target` that has the lengths of `source` and plays its motion."""
    if mapping is not None and not isinstance(mapping, Mapping):
        mapping = load_mapping(mapping)
    with _operation():
        return aligning.align(
            source,
            target,
            mapping,
            source_scale,
            frames,
            None if landmarks is None else open_landmarks(landmarks),
            SkinOptions(interpolation, marker_radius, segments or {}),
        )


def save(result: Result, path: _Path) -> None:
    """Write a result as .glb or .fbx, or the whole scene as .blend."""
    with object_mode():
        exporting.export_file(result.armature, Path(path))


def preview(result: Result, path: _Path) -> None:
    """Render the source's skeleton over the result, from the front and the side, as .png or .mp4."""
    if result._overlay is None:
        raise InputError("only the result of align has a preview; align it to a source first")
    with object_mode():
        render_preview(result.armature, result._overlay, Path(path))


def load_mapping(path: _Path) -> Mapping:
    return parse_mapping(read_json(Path(path)), Path(path))


def save_mapping(mapping: Mapping, path: _Path) -> None:
    write_text(Path(path), mapping_text(mapping))
