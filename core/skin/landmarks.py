"""Landmarks: points on the source's skin."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..geometry.triangles import at
from ..skeleton.model import Motion
from .chains import BodyMap

_LIMB_LEVELS = (0.3, 0.55, 0.8, 1.0, 1.2, 1.45, 1.7, 1.88)
"""0 at the shoulder or hip, 1 at the elbow or knee, and 2 at the wrist or ankle."""
_TRUNK_LEVELS = (0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.5)
"""0 at the hips, 2 at the shoulders, and 3 at the top of the neck."""


@dataclass(frozen=True, eq=False)
class Landmarks:
    names: list[str]
    positions: Floats
    """(N, L, 3), in the world. NaN where a landmark was not seen."""
    source: Motion
    """The source's postures at the same N instants."""
    moving: bool
    """If so, the instants are the frames of the result. If not, one build serves for all frames."""
    segments: dict[str, str] = field(default_factory=dict)
    """For some names, the body part or the role of the joint that the landmark belongs to."""
    left_out: dict[str, str] = field(default_factory=dict)
    """Points of a file that are not among `names`, with the reason."""


def sample_skin(body: BodyMap) -> tuple[list[str], list[str], Floats]:
    """The names, chains and rest places of rings of points on a skin's trunk and limbs."""
    names, chains, points = [], [], []
    for name, region in body.regions.items():
        if name.startswith("girdle"):
            continue
        chain = region.chain
        levels, around = (_TRUNK_LEVELS, 10) if name == "trunk" else (_LIMB_LEVELS, 4 if "arm" in name else 6)
        for ring, level in enumerate(levels, 1):
            along = float(np.interp(level, np.arange(len(chain.stations)), chain.stations))
            for step in range(around):
                origin, direction = chain.ray(along, 2.0 * np.pi * step / around)
                hit = body.cast(region, origin, direction, along)
                if hit and abs(body.normals[hit.triangle] @ direction) > 0.6:
                    names.append(f"{name} {ring}.{step + 1}")
                    chains.append(name)
                    points.append(at(body.skin.points[body.skin.triangles[hit.triangle]], hit.barycentric))
    return names, chains, np.array(points).reshape(-1, 3)
