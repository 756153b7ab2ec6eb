"""Recipes: how each bone's centre and axes follow from regions, and how regions are proposed. See docs/anatomy.md."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..formats.text import read_json

VERSION = 1
DIRECTIONS = ("up", "front", "outward", "long")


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
        data, name = read_json(path), "the file"
        try:
            if data.get("version", VERSION) != VERSION:
                raise ValueError(f"version {data['version']}, where this release reads {VERSION}")
            for name, rule in data.get("regions", {}).items():
                recipes.regions[name] = _region(rule)
            for entry in data.get("bones", []):
                name = entry["name"]
                recipes.bones.update({each.name: each for each in _bones(entry)})
        except (AttributeError, KeyError, TypeError, ValueError, re.error) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            raise InputError(
                f"{path.name}: cannot read the recipe for {name!r} ({cause}); see docs/anatomy.md"
            ) from error
    return recipes


def _region(rule: dict[str, Any]) -> RegionRule:
    cuts = tuple((cut["along"], float(cut["from"]), float(cut["to"])) for cut in rule.get("cuts", []))
    if any(direction not in DIRECTIONS for direction, _, _ in cuts):
        raise ValueError(f"a cut must be along one of {', '.join(DIRECTIONS)}")
    return RegionRule(re.compile(rule["meshes"], re.IGNORECASE), cuts, bool(rule.get("ball")))


def _bones(entry: dict[str, Any]) -> list[BoneRecipe]:
    """A name that ends in ".*" makes one bone for each side."""
    axis = "z" if "z" in entry else "x"
    meshes = re.compile(entry["meshes"], re.IGNORECASE) if entry.get("meshes") else None
    found = []
    for side in ("L", "R") if entry["name"].endswith(".*") else ("",):
        name, parent = (text.replace("*", side) for text in (entry["name"], entry.get("parent") or ""))
        start, end = (_point(entry[axis][key], side) for key in ("from", "to"))
        across = (end, start) if side == "R" and entry[axis].get("handed") else (start, end)
        centre, toward = _point(entry["centre"], side), _point(entry["y"], side)
        found.append(BoneRecipe(name, parent, side, centre, toward, axis, across, meshes, bool(entry.get("optional"))))
    return found


def _point(data: dict[str, list[str]], side: str) -> Point:
    ((kind, names),) = data.items()
    if kind not in ("barycentre", "sphere", "bones") or not isinstance(names, list) or not names:
        raise ValueError("a point is 'barycentre', 'sphere' or 'bones', with a list of names")
    return Point(kind, tuple(name.replace("*", side) for name in names))
