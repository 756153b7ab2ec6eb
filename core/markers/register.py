"""Bring a marker file onto the source in scale, rotation, place and time."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, spread
from ..errors import InputError
from ..formats.text import unique_names
from ..geometry.fitting import Similarity, right_angle_rotations
from ..geometry.vectors import length
from ..skeleton.humanoid import Humanoid
from ..skeleton.model import Motion
from .labels import is_computed, split_subject
from .model import Markers
from .mounts import ALL, SIMILARITY, Fit, Mounts, Sample
from .timing import Clock, likely_clocks, resample

_LEAST_SEEN = 0.2
_WORST_FIT = 0.07
"""Of the leg's length: how far markers may usually stray from their places on the bones."""


@dataclass(frozen=True, eq=False)
class Registration:
    labels: list[str]
    positions: Floats
    """(N, L, 3), in the file's axes and unit."""
    left_out: dict[str, str]
    fit: Fit
    clock: Clock
    shares_origin: bool


def register(markers: Markers, body: Humanoid, motion: Motion, fps: float, start: float | None) -> Registration:
    """`motion` is the source's whole clip. Of several subjects in a file, the one that fits is taken."""
    labels = unique_names(markers.labels)
    reasons = {}
    for label, original, seen in zip(labels, markers.labels, np.isfinite(markers.positions[..., 0]).T, strict=True):
        if original in markers.computed or is_computed(original):
            reasons[label] = "it is computed by a model, and no point on the skin"
        elif seen.mean() < _LEAST_SEEN:
            reasons[label] = f"it is seen in only {seen.sum()} of {len(seen)} frames"
    subjects = {label: split_subject(label)[0] for label in labels if label not in reasons}
    attempts = []
    for subject in sorted(set(subjects.values()) - {""}) or [""]:
        own = [k for k, label in enumerate(labels) if subjects.get(label) in (subject, "")]
        if len(own) >= 4:
            others = {
                label: "it belongs to another subject" for label in subjects if subjects[label] not in (subject, "")
            }
            names = list(unique_names([split_subject(labels[k])[1] for k in own]))
            problem = _Search(names, markers.positions[:, own], markers.times, body, motion)
            attempts.append(replace(problem.solve(fps, start), left_out=reasons | others))
    if not attempts:
        raise InputError(f"{markers.name} has fewer than four usable markers, too few to place; export the whole set")
    best = min(attempts, key=lambda attempt: attempt.fit.misfit)
    if not best.fit.misfit < _WORST_FIT:
        raise InputError(
            f"the markers of {markers.name} do not move with {body.skeleton.name!r} at any scale, rotation or time; "
            "give the marker file of the same take"
        )
    return best


class _Search:
    def __init__(self, labels: list[str], points: Floats, times: Floats, body: Humanoid, motion: Motion) -> None:
        self.labels, self.points, self.times, self.motion = labels, points, times, motion
        self.mounts = Mounts(labels, body)

    def solve(self, fps: float, start: float | None) -> Registration:
        rows = np.arange(len(self.times))
        columns = self.points.reshape(len(rows), -1).T
        filled = np.array([np.interp(rows, rows[np.isfinite(c)], c[np.isfinite(c)]) for c in columns]).T
        joints = self.motion.positions[:, np.unique(self.mounts.bones)]
        clocks = likely_clocks(filled.reshape(self.points.shape), self.times, joints, fps, start)
        attempts = [(clock, self._attempt(clock)) for clock in dict.fromkeys(clocks)]
        # Of clocks that fit alike, as in a walk that repeats, the first is what the files state.
        least = min(fit.misfit for _, fit in attempts)
        clock, best = next(attempt for attempt in attempts if attempt[1].misfit <= 1.1 * least)
        if not np.isfinite(least):
            return Registration(self.labels, self.points, {}, best, clock, False)
        for step in (4.0, -4.0, 1.0, -1.0) if len(self.motion) > 1 else ():
            while (
                fit := self._attempt(later := replace(clock, start=clock.start + step / clock.fps), best)
            ).misfit < 0.98 * best.misfit:
                clock, best = later, fit
        sample = self._sample(clock, 120)
        parted = self.mounts.refine(best, sample, ALL)
        free = ALL if parted.misfit < 0.75 * best.misfit and length(parted.gap) > 0.04 * self.mounts.leg else SIMILARITY
        best = parted if free is ALL else best
        snapped = self._snapped(best, sample, [k for k in free if k not in range(1, 7)])
        return Registration(self.labels, self.points, {}, snapped or best, clock, snapped is not None)

    def _sample(self, clock: Clock, count: int) -> Sample:
        """The markers and the source at some instants that both cover."""
        at = clock.times(len(self.motion))
        frames = np.flatnonzero((at >= self.times[0] - 1e-6) & (at <= self.times[-1] + 1e-6) | (len(self.times) == 1))
        if len(frames) < 0.4 * min(len(at), (self.times[-1] - self.times[0]) * clock.fps):
            frames = frames[:0]
        frames = frames[spread(len(frames), count)]
        points = resample(self.points, self.times, at[frames])
        return Sample(np.nan_to_num(points), self.motion[frames], np.isfinite(points[..., 0]) & ~self.mounts.absent)

    def _attempt(self, clock: Clock, earlier: Fit | None = None) -> Fit:
        sample = self._sample(clock, 60)
        if sample.seen.sum() < 4:
            return Fit(Similarity(1.0, np.eye(3), np.zeros(3)))
        return self.mounts.refine(earlier or self.mounts.coarse(self._sample(clock, 8)), sample, SIMILARITY)

    def _snapped(self, found: Fit, sample: Sample, free: list[int]) -> Fit | None:
        """Files of one take nearly always share their origin and differ by right angles; noise must not blur that."""
        turns, points = right_angle_rotations(), sample.points[sample.seen]
        square = turns[np.argmax(np.einsum("kij,ij->k", turns, found.similarity.rotation))]
        placed, turned = found.similarity(points), points @ square.T
        start = Similarity(float(np.sum(placed * turned) / np.sum(turned**2)), square, np.zeros(3))
        if np.median(length(start(points) - placed)) > 0.1 * self.mounts.leg:
            return None
        snapped = self.mounts.refine(replace(found, similarity=start), sample, free)
        return snapped if snapped.misfit < 1.25 * found.misfit + 0.002 else None
