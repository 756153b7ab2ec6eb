"""Many clips onto one target."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import bpy

from ..core.errors import InputError
from ..core.formats.files import check_output, distinct_stems, file_stem
from ..scene.actions import actions_of, playing, stash
from ..scene.exporting import EXPORTERS, export_file
from ..scene.importing import import_file
from ..scene.own_rig import play_on
from ..scene.rig import require_armature
from ..scene.state import all_or_nothing, made_here, remove_collection
from .aligning import Target, align
from .options import Options
from .steps import Step, Steps, within
from .summary import Row, entry


@dataclass(frozen=True)
class Item:
    """A file or an armature, with each of its actions, or else with just `action`."""

    name: str
    source: Path | bpy.types.Object
    action: bpy.types.Action | None = None


def _items(sources: Iterable[Any] | dict[str, Any]) -> list[Item]:
    items, sources = [], [sources] if isinstance(sources, str | os.PathLike | bpy.types.Object) else sources
    for source in sources.values() if isinstance(sources, dict) else sources:
        if isinstance(source, str | os.PathLike):
            items.append(Item(Path(source).stem, Path(source)))
        else:
            armature, action = source if isinstance(source, tuple) else (source, None)
            require_armature(armature, "source")
            items.append(Item((action or armature).name, armature, action))
    if not items:
        raise InputError("there are no clips to align; give at least one file or action")
    names = distinct_stems(list(sources) if isinstance(sources, dict) else [item.name for item in items])
    return [replace(item, name=name) for item, name in zip(items, names, strict=True)]


def batch(
    sources: Iterable[Any] | dict[str, Any],
    target: Target,
    options: Options,
    folder: Path | None,
    file_type: str,
    on_source: Callable[[int, list[Row]], None] | None,
) -> Steps[list[Row]]:
    """With a `folder`, each clip gets a file there. Without, each gets an action in the scene, at the scene's rate."""
    items, suffix = _items(sources), "." + file_type.lower().lstrip(".")
    if folder:
        check_output(folder / f"clip{suffix}", EXPORTERS)
    target.copies, options = [], options if folder else replace(options, resample=True)
    rows, share = [], 1.0 / len(items)
    # If the batch is cancelled, or writes files, the target is left playing what it played.
    with playing(target.character.rig.object, None):
        for k, item in enumerate(items):
            yield Step(item.name, k * share)
            found = yield from within(_one_item(item, target, options, folder, suffix), item.name, k * share, share)
            rows += found
            if on_source:
                on_source(k, found)
    for copy in target.copies if folder else ():
        remove_collection(copy.rig.object.users_collection[0])
    for row in (each for each in rows if each["action"]):
        armature, action = bpy.data.objects[row["armature"]], bpy.data.actions[row["action"]]
        stash(armature, action)
        play_on(armature, action)
    return rows


def _is_finished(item: Item, output: Path | None) -> bool:
    """Outputs appear whole or not at all, so one that is newer than its source is finished."""
    if output is None or not output.is_file():
        return False
    return not isinstance(item.source, Path) or (
        item.source.is_file() and item.source.stat().st_mtime <= output.stat().st_mtime
    )


def _one_item(item: Item, target: Target, options: Options, folder: Path | None, suffix: str) -> Steps[list[Row]]:
    def output_of(name: str) -> Path | None:
        return folder / (file_stem(name) + suffix) if folder else None

    if isinstance(item.source, Path) and folder and item.source.resolve() == (folder / (item.name + suffix)).resolve():
        return [entry(item.name, "failed", error=f"{item.source} would be overwritten; choose another output folder")]
    if _is_finished(item, output_of(item.name)):
        return [entry(item.name, "skipped", output=str(output_of(item.name)))]
    rows = []
    try:
        with _opened(item) as source:
            actions = [item.action] if item.action else actions_of(source) or [None]
            for action in actions:
                name = item.name if len(actions) == 1 or action is None else f"{item.name} {action.name}"
                if _is_finished(item, output_of(name)):
                    rows.append(entry(name, "skipped", output=str(output_of(name))))
                    continue
                with playing(source, action):
                    rows.append((yield from _one_clip(name, source, target, options, output_of(name))))
    except InputError as error:
        rows.append(entry(item.name, "failed", error=str(error)))
    return rows


@contextmanager
def _opened(item: Item) -> Iterator[bpy.types.Object]:
    if not isinstance(item.source, Path):
        yield item.source
        return
    with all_or_nothing(), made_here() as loaded:
        source = import_file(item.source, source=True)
    try:
        yield source
    finally:
        bpy.data.batch_remove(loaded)


def _one_clip(name: str, source: bpy.types.Object, target: Target, options: Options, output: Path | None) -> Steps[Row]:
    copies = list(target.copies or ())
    try:
        with all_or_nothing():
            result = yield from align(source, target, options, None)
            action: bpy.types.Action = result.action
            action.name = name
            if output is None:
                return entry(
                    name, "done", armature=result.armature.name, action=action.name, warnings=result.report["warnings"]
                )
            export_file(result.armature, output, alone=True)
            bpy.data.actions.remove(action)
            notes = [warning for warning in result.report["warnings"] if "frames a second" not in warning]
            return entry(name, "done", output=str(output), warnings=notes)
    except InputError as error:
        target.copies = copies
        return entry(name, "failed", error=str(error))
