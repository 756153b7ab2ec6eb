"""Reshape a skin so that it passes through landmarks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, spread
from ..errors import InputError
from ..geometry import quaternions as quat
from ..geometry.signals import interpolate
from ..geometry.vectors import length
from ..skeleton.model import Motion
from .anchors import KEEPS_FORM, Anchor, find_anchors, part_of_body
from .chains import BodyMap
from .contact import Contact
from .field import Field, Sites
from .landmarks import Landmarks
from .posing import bone_transforms, pose
from .unfold import unfolded

_STUDIED = 24
_UNMET = 0.008
"""A landmark that stays this far from the skin after solving is left out, so that the rest are not strained."""
_MARK_RADIUS = 0.03


@dataclass(frozen=True, eq=False)
class Reshaping:
    field: Field
    names: list[str]
    """Of the landmarks that were used: one for each factor."""
    factors: Floats
    """(F, L) for moving landmarks, and (1, L) for a constant build."""
    rows: list[dict[str, Any]]
    """For the report, one a landmark."""
    marks: Floats
    """(V,): around each landmark its distance from the skin, and -1 elsewhere."""


def reshape(
    body: BodyMap, shown: Floats, landmarks: Landmarks, motion: Motion, interpolation: str, radius: float
) -> Reshaping:
    """`motion` is the target's, at the landmarks' instants. `shown` are its rest vertices with their shape keys."""
    parts = [part_of_body(body, landmarks.segments[n]) if n in landmarks.segments else "" for n in landmarks.names]
    seen = np.isfinite(landmarks.positions[..., 0])
    positions = _bridged(landmarks.positions, motion)
    covered = np.flatnonzero(seen.any(axis=1))
    sample = covered[spread(len(covered), _STUDIED if landmarks.moving else 6)]
    found = find_anchors(body, positions[sample], motion[sample], parts)
    while True:
        used = [i for i, each in enumerate(found) if isinstance(each, Anchor)]
        anchors = [each for each in found if isinstance(each, Anchor)]
        if not anchors:
            raise InputError(
                f"none of the {len(found)} landmarks lies on the trunk or limbs of the source ({landmarks.names[0]!r}: "
                f"{found[0]}); check that they belong to this source and are in its place and unit"
            )
        field = Field(body, Sites([a.chain for a in anchors], np.array([a.site for a in anchors])), interpolation)
        contact = Contact(body, field, anchors, shown, radius)
        studied = positions[sample][:, used], motion[sample]
        field, usual = _constant_build(body, field, contact, *studied)
        trial = contact.each(*studied, usual) if len(sample) > 1 else usual[None]
        misses = np.median(contact.distances(*studied, trial), axis=0)
        if misses.max() < _UNMET * body.unit:
            break
        for k in np.flatnonzero(misses > max(0.7 * misses.max(), _UNMET * body.unit)):
            found[used[k]] = f"the skin comes no nearer to it than {1000.0 * misses[k]:.0f} mm without straining"
    factors = usual[None]
    if landmarks.moving:
        solved = contact.moving(positions[covered][:, used], motion[covered], usual)
        factors = interpolate(np.arange(len(motion)), covered, solved)
    checked = covered[spread(len(covered), 200)]
    values = factors[checked] if landmarks.moving else np.repeat(factors, len(checked), axis=0)
    distances = dict(zip(used, contact.distances(positions[checked][:, used], motion[checked], values).T, strict=True))
    middle = len(checked) // 2
    transforms = bone_transforms(body.body.skeleton, motion[checked[[middle]]])[0]
    posed = pose(shown + field.displacement(values[middle]), body.skin.weights, transforms)
    marks, rows = np.full(len(posed), -1.0), []
    for i, (name, each) in enumerate(zip(landmarks.names, found, strict=True)):
        gaps = length(posed - positions[checked[middle], i])
        own = distances.get(i, gaps.min()[None])
        near = gaps < gaps.min() + 0.5 * _MARK_RADIUS * body.unit
        marks[near] = np.maximum(marks[near], np.median(own))
        rows.append(_row(body, name, each, own, int((~seen[covered, i]).sum())))
    rows += [_row(body, name, reason, None, 0) for name, reason in landmarks.left_out.items()]
    return Reshaping(field, [landmarks.names[i] for i in used], factors, rows, marks)


def _constant_build(
    body: BodyMap, field: Field, contact: Contact, positions: Floats, motion: Motion
) -> tuple[Field, Floats]:
    """Solve, and smooth out folds for as long as the landmarks can still be met."""
    factors = contact.constant(positions, motion)

    def misses(values: Floats) -> Floats:
        return contact.distances(positions, motion, np.tile(values, (len(motion), 1))).mean(axis=0)

    allowed = 1.5 * misses(factors) + 3e-4
    for attempt in range(8):
        if (mended := unfolded(body, field, factors, 2 + attempt // 2, body.skin.points)) is None:
            break
        contact.use(mended)
        again = contact.constant(positions, motion, factors)
        if (misses(again) > allowed).any():
            contact.use(field)
            break
        field, factors = mended, again
    return field, factors


def _row(body: BodyMap, name: str, found: Anchor | str, distances: Floats | None, bridged: int) -> dict[str, Any]:
    anchor = found if isinstance(found, Anchor) else None
    return {
        "name": name,
        "used": anchor is not None,
        "reason": None if anchor else found,
        "segment": anchor.chain if anchor else None,
        "bone": body.body.skeleton.names[anchor.bone] if anchor else None,
        "distance_mm": None if distances is None else round(1000.0 * float(np.median(distances)), 3),
        "max_distance_mm": None if distances is None else round(1000.0 * float(distances.max()), 3),
        "bridged_frames": bridged,
    }


def landmark_warnings(rows: list[dict[str, Any]]) -> list[str]:
    refused = [
        row for row in rows if not row["used"] and row["distance_mm"] is not None and row["reason"] != KEEPS_FORM
    ]
    gaps = ", ".join(f"{row['name']} ({row['bridged_frames']})" for row in rows if row["bridged_frames"])
    warnings = [f"landmark {row['name']!r} is left out: {row['reason']}" for row in refused]
    return warnings + ([f"gaps were bridged in these landmarks (frames): {gaps}"] if gaps else [])


def _bridged(positions: Floats, motion: Motion) -> Floats:
    """With each gap filled in the frame of the bone that the landmark follows most closely."""
    filled = positions.copy()
    for i in np.flatnonzero(np.isnan(positions[..., 0]).any(axis=0)):
        seen = np.flatnonzero(np.isfinite(positions[:, i, 0]))
        few = seen[spread(len(seen), _STUDIED)]
        local = quat.unrotate(motion.turns[few], positions[few, i, None] - motion.positions[few])
        bone = int(np.argmin(length(local.std(axis=0)) + 0.05 * length(local.mean(axis=0))))
        local = motion.seen_from(bone, positions[:, i] - motion.positions[:, bone])
        local = interpolate(np.arange(len(local)), seen, local[seen])
        filled[:, i] = motion.positions[:, bone] + quat.rotate(motion.turns[:, bone], local)
    return filled
