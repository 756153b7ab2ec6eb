"""Correctives as shape keys, driven by bones or baked. The mesh keeps their terms, in each bone's own axes."""

import json
from typing import Any

import bpy
import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.learn.correctives import PRODUCTS, Corrective, Joints, features_of, in_axes
from ..core.skeleton.model import Motion
from .fitting import Character
from .rig import Rig
from .shape_keys import (
    CORRECTIVE_KEYS,
    add_key,
    bake_values,
    has_driven_keys,
    key_displacement,
    release_keys,
    remove_keys,
)

TERMS = "manikin_align_correctives"
"""A property of a mesh's data, as JSON; see docs/formats.md."""
_VERSION = 1


def _stored(mesh: bpy.types.Object, rig: Rig) -> dict[str, Any]:
    """By the name of the shape key. One whose key or bone has been deleted or renamed is passed over."""
    if TERMS not in mesh.data or not mesh.data.shape_keys:
        return {}
    data, blocks = json.loads(mesh.data[TERMS]), mesh.data.shape_keys.key_blocks
    if data["version"] > _VERSION:
        raise InputError(f"the correctives of {mesh.name!r} were made by a later Manikin Align; update the add-on")
    return {
        name: each
        for name, each in data["keys"].items()
        if name in blocks and set(each["bones"]) <= set(rig.skeleton.names)
    }


def has_correctives(character: Character) -> bool:
    return any(_stored(mesh, character.rig) for mesh in character.meshes)


def are_driven(character: Character) -> bool:
    return all(has_driven_keys(mesh) for mesh in character.meshes if _stored(mesh, character.rig))


def _in_rest_axes(rig: Rig, stored: dict[str, Any]) -> tuple[Joints, Floats]:
    joints = tuple(map(rig.skeleton.index, stored["bones"]))
    return joints, in_axes(np.array(stored["terms"]), rig.bone_axes[list(joints)].swapaxes(1, 2))


def read_correctives(character: Character) -> list[Corrective]:
    """Over all of the character's vertices, and in the order of their joints."""
    rig, found = character.rig, []
    for name, stored in {n: each for mesh in character.meshes for n, each in _stored(mesh, rig).items()}.items():
        moves = np.concatenate(character.in_rest_space([key_displacement(mesh, name) for mesh in character.meshes]))
        vertices = np.flatnonzero(moves.any(axis=1))
        found.append(Corrective(*_in_rest_axes(rig, stored), vertices, moves[vertices]))
    return sorted(found, key=lambda each: each.joints)


def remove_correctives(character: Character) -> None:
    for mesh in (each for each in character.meshes if TERMS in each.data):
        remove_keys(mesh, CORRECTIVE_KEYS)
        del mesh.data[TERMS]


def write_correctives(character: Character, correctives: list[Corrective]) -> None:
    """In place of any earlier ones, and driven."""
    for mesh in (each for each in character.meshes if each.data.users > 1 + each.data.use_fake_user):
        mesh.data = mesh.data.copy()
    remove_correctives(character)
    rig, count = character.rig, sum(len(skin.points) for skin in character.skins)
    stored: list[dict[str, Any]] = [{} for _ in character.meshes]
    for k, each in enumerate(correctives):
        joint, bones = each.joints[0], [rig.skeleton.names[joint] for joint in each.joints]
        number = sum(other.joints[0] == joint for other in correctives[: k + 1])
        name = f"{CORRECTIVE_KEYS}{bones[0] if len(bones[0].encode()) < 45 else joint} {number}"
        terms = in_axes(each.terms, rig.bone_axes[list(each.joints)]).round(5).tolist()
        for mesh, moves, own in zip(
            character.meshes, character.per_mesh(each.displacement(count)), stored, strict=True
        ):
            if moves.any():
                own[add_key(mesh, name, moves).name] = {"bones": bones, "terms": terms}
    for mesh, own in zip(character.meshes, stored, strict=True):
        if own:
            mesh.data[TERMS] = json.dumps({"version": _VERSION, "keys": own})
    drive(character)


def _expression(terms: list[float]) -> str:
    """Blender evaluates so simple an expression itself, with no Python, if it is under 256 characters."""

    def total(own: list[float], products: list[str]) -> str:
        return "".join(f"{value:+.5g}*{product}" for value, product in zip(np.round(own, 4), products, strict=True))

    if len(terms) == len(PRODUCTS):
        return f"w*W*({total(terms, [f'{a}*{b}' for a in 'xyz' for b in 'XYZ'])})"
    own = [f"{'wxyz'[a]}*{'wxyz'[b]}" for a, b in PRODUCTS]
    return f"{total(terms[:9], own)}+(1-w*w)*({total(terms[9:], own)})"


def drive(character: Character) -> None:
    for mesh in character.meshes:
        stored = _stored(mesh, character.rig)
        release_keys(mesh, list(stored))
        for name, each in stored.items():
            curve = mesh.data.shape_keys.key_blocks[name].driver_add("value")
            curve.keyframe_points.clear()
            for k, letter in enumerate("wxyzWXYZ"[: 4 * len(each["bones"])]):
                variable = curve.driver.variables.new()
                variable.name, variable.type = letter, "TRANSFORMS"
                target = variable.targets[0]
                target.id, target.bone_target = character.rig.object, each["bones"][k // 4]
                target.transform_type, target.transform_space = f"ROT_{letter.upper()}", "LOCAL_SPACE"
                target.rotation_mode = "QUATERNION"
            curve.driver.expression = _expression(each["terms"])


def bake(character: Character, motion: Motion, frames: Floats, fps: float) -> None:
    """Keys in place of the drivers."""
    rig = character.rig
    for mesh in character.meshes:
        if stored := _stored(mesh, rig):
            release_keys(mesh, list(stored))
            found = {name: _in_rest_axes(rig, each) for name, each in stored.items()}
            values = {
                name: features_of(rig.skeleton, motion.turns, joints) @ terms for name, (joints, terms) in found.items()
            }
            bake_values(mesh, values, frames, fps)
