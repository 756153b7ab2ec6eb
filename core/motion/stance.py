"""When a foot stands flat, and where the floor is."""

import numpy as np

from ..arrays import Ints
from ..geometry.vectors import length
from ..skeleton.humanoid import SIDES, Humanoid
from ..skeleton.model import Motion

_FEWEST_FRAMES = 10
_LEVEL_PLAY = 0.035
_ANKLE_TO_LEG = (0.03, 0.2)


def flat_frames(body: Humanoid, motion: Motion, side: str) -> Ints:
    """The frames in which a foot most likely stands flat: it is slow, and its ankle is near its lowest."""
    ankles = motion.positions[:, body.both("ankle")]
    ankle = motion.positions[:, body[f"ankle.{side}"]]
    candidates = np.flatnonzero(ankle[:, 2] < ankles[..., 2].min(axis=1) + 0.04 * body.leg_length)
    if len(motion) < _FEWEST_FRAMES or len(candidates) < 3:
        return candidates[:0]
    speeds = length(np.gradient(ankle, axis=0))[candidates]
    slow = candidates[speeds <= np.median(speeds)]
    return slow[ankle[slow, 2] <= np.percentile(ankle[slow, 2], 10) + _LEVEL_PLAY * body.leg_length]


def floor_and_ankles(body: Humanoid, motion: Motion, usual_height: float) -> tuple[float, dict[str, float]]:
    """The floor's height, and each ankle's above it in stance.

    The floor is z = 0 when the ankles stand a plausible height above that. For a clip that floats or
    sinks, it lies `usual_height` below them.
    """
    levels = {}
    for side in SIDES:
        heights = motion.positions[:, body[f"ankle.{side}"], 2]
        flat = flat_frames(body, motion, side)
        levels[side] = float(np.median(heights[flat]) if len(flat) else heights.min())
    lowest = min(levels.values())
    floor = 0.0 if _ANKLE_TO_LEG[0] < lowest / body.leg_length < _ANKLE_TO_LEG[1] else lowest - usual_height
    tolerance = 0.05 * body.leg_length
    return floor, {side: (level if level < lowest + tolerance else lowest) - floor for side, level in levels.items()}
