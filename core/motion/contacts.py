"""Find when a foot is planted, and the small shifts that keep it from sliding then."""

from itertools import pairwise

import numpy as np

from ..arrays import Bools, Floats
from ..geometry.signals import running_mean, runs
from ..geometry.vectors import length, ramp

_STILL = 0.25
"""Leg lengths a second."""
_BRIEFEST = 0.08
"""Seconds."""
_MOST_DRIFT = 0.06
"""Leg lengths. A foot that creeps further than this is really moving."""


def find_contacts(points: Floats, leg: float, fps: float) -> tuple[Bools, Floats]:
    """From the ankle and the ball of a source's foot (F, 2, 3): when it is planted, and how much on the ball."""
    if len(points) < 3:
        return np.zeros(len(points), dtype=bool), np.zeros(len(points))
    reach = max(round(fps / 40.0), 1)
    speeds = length(running_mean(np.gradient(points, axis=0), reach)) * fps / leg
    # The second limit holds when the rate is wrong, as it is after Blender's BVH importer.
    limit = min(_STILL, max(0.12 * float(np.percentile(speeds, 97)), 0.2 * _STILL))
    planted = speeds.min(axis=1) < limit
    for run in runs(planted):
        planted[run] = run.stop - run.start >= _BRIEFEST * fps
    squares = speeds**2 + (0.05 * limit) ** 2
    return planted, running_mean(squares[:, 0] / squares.sum(axis=1), reach)


def holding_shifts(points: Floats, planted: Bools, on_ball: Floats, leg: float, fps: float) -> tuple[Floats, Floats]:
    """Level shifts (F, 3) that hold a foot (F, 2, 3) still while planted, and how firmly it is held (F,)."""
    steps = np.diff(points, axis=0, prepend=points[:1])
    slide = (steps[:, 0] + on_ball[:, None] * (steps[:, 1] - steps[:, 0])) * [1.0, 1.0, 0.0]
    shifts, grip = np.zeros_like(slide), np.zeros(len(slide))
    contacts = runs(planted)
    for run in contacts:
        frames = np.arange(run.start, run.stop)
        # The grip comes and goes over a few frames, except at the ends of the clip.
        since = frames - run.start + (1.0 if run.start else np.inf)
        until = run.stop - frames + (0.0 if run.stop < len(slide) else np.inf)
        grip[run] = ramp(np.minimum(np.minimum(since, until), fps), 0.0, max(0.04 * fps, 1.0))
        drift = np.cumsum(slide[run] * grip[run, None], axis=0)
        drift -= drift.mean(axis=0)
        shifts[run] = -drift / np.sqrt(1.0 + (length(drift) / (_MOST_DRIFT * leg)) ** 4)[:, None] ** 0.5
    if contacts:
        shifts[: contacts[0].start], shifts[contacts[-1].stop :] = (
            shifts[contacts[0].start],
            shifts[contacts[-1].stop - 1],
        )
    # Between contacts the shift passes to the next one as the foot travels, so a foot at rest gains no slide.
    for before, after in pairwise(contacts):
        travel = np.cumsum(length(slide[before.stop : after.start + 1]) + 1e-9)
        share = (travel[:-1] / travel[-1])[:, None]
        shifts[before.stop : after.start] = shifts[before.stop - 1] + share * (
            shifts[after.start] - shifts[before.stop - 1]
        )
    return shifts, grip
