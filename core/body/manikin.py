"""The built-in manikin: one closed quad skin on a standard humanoid rig."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import require_choice
from ..geometry.solids import split_quads
from ..geometry.subdivide import subdivide
from ..geometry.triangles import diffuse
from ..geometry.vectors import length, ramp
from ..skeleton.model import Skeleton
from ..skin.weights import Skin, Weights
from .manikin_cage import ManikinCage
from .measurements import SEXES

_MIRROR = np.array([-1.0, 1.0, 1.0])
_CHAINS = [
    ["", "Hips", "Spine", "Spine1", "Spine2", "Neck", "Head"],
    ["Spine2", "*Shoulder", "*Arm", "*ForeArm", "*Hand"],
    *(["*Hand", *(f"*Hand{f}{n}" for n in (1, 2, 3))] for f in ("Thumb", "Index", "Middle", "Ring", "Pinky")),
    ["Hips", "*UpLeg", "*Leg", "*Foot", "*ToeBase"],
]
_MOST_BONES = 4


@dataclass(frozen=True, eq=False)
class Manikin:
    skeleton: Skeleton
    tips: dict[int, Floats]
    skin: Skin
    quads: Ints


@cache
def generate_manikin(sex: str) -> Manikin:
    """A person of about median size, in an A pose, facing -Y, with the soles on z = 0."""
    require_choice("sex", sex, SEXES)
    data = json.loads(Path(__file__).with_name("manikin.json").read_text(encoding="utf-8"))
    cage = ManikinCage(data, sex)
    skeleton, tips = _skeleton(cage)
    values, quads = _both_halves(cage, skeleton.names)
    wanted = values[:, :3].copy()
    for _ in range(2):  # Subdivision shrinks a cage, so push it out until the surface passes near its points.
        reached = subdivide(*subdivide(values[:, :3], quads))[0][: len(wanted)]
        values[:, :3] += 0.8 * (wanted - reached)
    values, quads = subdivide(*subdivide(values, quads))
    points, table = _sculpted(_rounded(values[:, :3], split_quads(quads), cage), data, sex), values[:, 3:]
    table = np.maximum(table - np.maximum(np.sort(table, axis=1)[:, [-_MOST_BONES - 1]], 0.004), 0.0)
    skin = Skin(points / 1000.0, Weights.from_dense(table), split_quads(quads))
    return Manikin(skeleton, tips, skin, quads)


def _skeleton(cage: ManikinCage) -> tuple[Skeleton, dict[int, Floats]]:
    names: list[str] = []
    parents, heads, tips = [], [], {}
    for side, signs in (("Left", np.ones(3)), ("Right", _MIRROR)):
        for chain in _CHAINS:
            for parent, bone, child in zip(chain, chain[1:], [*chain[2:], ""], strict=False):
                if (name := bone.replace("*", side)) in names:
                    continue
                child = "*HandMiddle1" if bone == "*Hand" else child
                tip = cage.joints[child] - cage.joints[bone] if child else cage.tips[bone]
                tips[len(names)] = signs * tip / 1000.0
                parents.append(names.index(parent.replace("*", side)) if parent else -1)
                heads.append(signs * cage.joints[bone] / 1000.0)
                names.append(name)
    return Skeleton("Manikin", tuple(names), np.array(parents), np.array(heads)), tips


def _both_halves(cage: ManikinCage, names: tuple[str, ...]) -> tuple[Floats, Ints]:
    """The left half and its mirror image, welded: coordinates, then one column of weights a bone."""
    points, quads = np.array(cage.points), np.array(cage.quads)
    quads = quads[points[quads, 0].min(axis=1) > -1e-6]
    tables = np.zeros((2, len(points), len(names)))
    for table, side in zip(tables, ("Left", "Right"), strict=True):
        for vertex, bones in enumerate(cage.bones):
            table[vertex, [names.index(bone.replace("*", side)) for bone in bones]] = list(bones.values())
    on_midline = np.abs(points[:, 0]) < 1e-6
    tables[0, on_midline] = tables[:, on_midline].mean(axis=0)
    twins = np.arange(len(points)) + np.where(on_midline, 0, len(points))
    values = np.vstack([np.hstack([points, tables[0]]), np.hstack([points * _MIRROR, tables[1]])])
    used, quads = np.unique(np.vstack([quads, twins[quads][:, ::-1]]).ravel(), return_inverse=True)
    return values[used], quads.reshape(-1, 4)


def _rounded(points: Floats, triangles: Ints, cage: ManikinCage) -> Floats:
    """Smooth away the ridges that subdivision leaves where the arms, the legs and the crown join the rings."""
    crown = cage.joints["Head"] + cage.tips["Head"]
    spots = (
        (cage.joints["*Arm"] + [-25.0, 0.0, -15.0], 135.0),
        (cage.joints["*UpLeg"] + [0.0, -90.0, -30.0], 90.0),
        (crown, 80.0),
    )
    near = np.max(
        [
            ramp(length(np.abs(points * [1, 0, 0]) + points * [0, 1, 1] - spot), reach, 0.4 * reach)
            for spot, reach in spots
        ],
        axis=0,
    )
    smooth = diffuse(points, points, triangles, np.inf, 24)
    # Smoothing shrinks a surface; smoothing what it took, and adding that back, restores the size but not the ridges.
    smooth += diffuse(points - smooth, points, triangles, np.inf, 60)
    return points + near[:, None] * (smooth - points)


def _sculpted(points: Floats, data: dict[str, Any], sex: str) -> Floats:
    """The forms that are finer than the cage: face, ears, chest and buttocks. Then the exact stature."""
    shape = data[sex]
    x, y, z = points.T.copy()
    for at_x, at_z, wide, above, below, push in shape["swellings"]:
        height = (z - at_z) / np.where(z > at_z, above, below)
        y -= push * np.exp(-(((np.abs(x) - at_x) / wide) ** 2) - height**2) * ramp(-np.sign(push) * y, 10.0, 70.0)
    size = shape["head"]
    across, level = np.abs(x) / size, (z - shape["joints"]["Head"][2]) / size
    for at_x, at_z, wide, high, push in data["face"]:
        y -= (
            size * push * np.exp(-(((across - at_x) / wide) ** 2) - ((level - at_z) / high) ** 2) * ramp(-y, 30.0, 70.0)
        )
    x += np.sign(x) * 11.0 * np.exp(-(((y - 14.0 - 0.2 * level) / 13.0) ** 4) - ((level - 22.0) / 26.0) ** 4)
    z = np.where(z < 4.0, np.maximum(4.0 - (4.0 - z) * 4.0 / max(3.0 - z.min(), 1.0), 0.0), z)
    z += (shape["stature"] - z.max()) * ramp(level, 60.0, level.max())
    return np.stack([x, y, z], axis=-1)
