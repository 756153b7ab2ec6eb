"""Recipes: how each bone's centre and axes follow from regions, and how regions are proposed. See docs/anatomy.md."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..formats.stamps import check_stamp, folded_keys
from ..formats.text import read_json

FORMAT, VERSION = "manikin-align-recipes", 1
DIRECTIONS = ("up", "front", "outward", "long")
_KINDS = {str: "text", list: "a list", dict: "an object", bool: "true or false, without quotes"}


@dataclass(frozen=True)
class Point:
    kind: str
    """"barycentre" or "sphere" of regions, or the mean centre of "bones"."""
    names: tuple[str, ...]


@dataclass(frozen=True)
class BoneRecipe:
    name: str
    parent: str
    side: str
    centre: Point
    toward: Point
    """The Y axis runs from the centre to here."""
    axis: str
    """"x" or "z": the axis that runs, as nearly as it can, along `across`."""
    across: tuple[Point, Point]
    meshes: re.Pattern[str] | None
    optional: bool


@dataclass(frozen=True)
class RegionRule:
    meshes: re.Pattern[str]
    cuts: tuple[tuple[str, float, float], ...]
    """Each keeps the stretch between two shares of what remains, along a direction."""
    ball: bool


@dataclass(frozen=True)
class Recipes:
    bones: dict[str, BoneRecipe]
    regions: dict[str, RegionRule]


def read_recipes(extra: Path | None = None) -> Recipes:
    """The built-in recipes. Those of an `extra` file add to them, or replace those of the same name."""
    recipes = Recipes({}, {})
    for path in filter(None, (Path(__file__).with_name("recipes.json"), extra)):
        top, what = folded_keys(read_json(path)), "the file"
        check_stamp(top, FORMAT, VERSION, path)
        try:
            regions, entries = _field(top, "regions", dict, {}), _field(top, "bones", list, [])
            if not regions and not entries:
                raise InputError("it has no 'regions' and no 'bones'")
            for name, rule in regions.items():
                what = f"the region {name!r}"
                recipes.regions[name] = _region(folded_keys(rule))
            bones: dict[str, BoneRecipe] = {}
            for place, entry in enumerate(map(folded_keys, entries), 1):
                what = f"the recipe for {entry['name']!r}" if entry.get("name") else f"bone {place}"
                for bone in _bones(entry):
                    if bones.setdefault(bone.name, bone) != bone:
                        raise InputError("there are two of that name")
            recipes.bones.update(bones)
        except InputError as error:
            raise InputError(f"{path.name}: cannot read {what} ({error}); see docs/anatomy.md") from error
    return recipes


def _field(data: dict[str, Any], key: str, kind: type, default: Any = None) -> Any:
    """A value of one kind. With no default, it must be there."""
    value = data.get(key)
    if value is None or value == "":
        if default is None:
            raise InputError(f"it lacks {key!r}")
        return default
    if not isinstance(value, kind):
        raise InputError(f"{key!r} must be {_KINDS[kind]}")
    return value


def _meshes(data: dict[str, Any]) -> re.Pattern[str]:
    try:
        return re.compile(_field(data, "meshes", str), re.IGNORECASE)
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(f"'meshes' is no regular expression: {error}") from error


def _region(rule: dict[str, Any]) -> RegionRule:
    cuts = tuple(_cut(folded_keys(cut)) for cut in _field(rule, "cuts", list, []))
    return RegionRule(_meshes(rule), cuts, _field(rule, "ball", bool, False))


def _cut(cut: dict[str, Any]) -> tuple[str, float, float]:
    direction = _field(cut, "along", str).strip().lower()
    if direction not in DIRECTIONS:
        raise InputError(f"a cut must be along one of {', '.join(DIRECTIONS)}")
    with suppress(ValueError):
        start, end = (float(str(cut.get(key)).replace(",", ".")) for key in ("from", "to"))
        if 0.0 <= start < end <= 1.0:
            return direction, start, end
    raise InputError("a cut needs a 'from' and a greater 'to', both from 0 to 1")


def _bones(entry: dict[str, Any]) -> list[BoneRecipe]:
    """A name that ends in ".*" makes one bone for each side."""
    names = _field(entry, "name", str), _field(entry, "parent", str, "")
    axis = "z" if "z" in entry else "x"
    ends, optional = folded_keys(_field(entry, axis, dict)), _field(entry, "optional", bool, False)
    meshes = _meshes(entry) if entry.get("meshes") else None
    found = []
    for side in ("L", "R") if names[0].endswith(".*") else ("",):
        name, parent = (text.replace("*", side) for text in names)
        start, end = (_point(ends, key, side) for key in ("from", "to"))
        across = (end, start) if _field(ends, "handed", bool, False) and side == "R" else (start, end)
        centre, toward = _point(entry, "centre", side), _point(entry, "y", side)
        found.append(BoneRecipe(name, parent, side, centre, toward, axis, across, meshes, optional))
    return found


def _point(holder: dict[str, Any], key: str, side: str) -> Point:
    match list(folded_keys(_field(holder, key, dict)).items()):
        case [("barycentre" | "sphere" | "bones" as kind, [*names])] if names and all(
            isinstance(n, str) for n in names
        ):
            return Point(kind, tuple(name.replace("*", side) for name in names))
    raise InputError(f"{key!r} must be one of 'barycentre', 'sphere' and 'bones', with a list of names")
