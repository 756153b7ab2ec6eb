"""A template that is posed and proportioned step by step, with its joints carried along."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..geometry import quaternions as quat
from ..geometry.triangles import vertex_normals
from ..geometry.vectors import X, Y, Z, cross, dot, fraction_along, length, unit
from ..skeleton.humanoid import ARM, FINGERS, LEG, PHALANGES, SIDES, Humanoid, part_of
from .pairing import Pairs

# How freely each part turns (radians), shifts along and across the bone before it (metres), and swells.
_FREEDOM = {
    "pelvis": (0.1, 0.3, 0.3, 0.3), "spine": (0.03, 0.008, 0.004, 0.3), "head": (0.15, 0.02, 0.02, 0.15),
    "shoulder": (0.5, 0.025, 0.025, 0.3), "elbow": (0.5, 0.012, 0.001, 0.3), "wrist": (0.5, 0.012, 0.001, 0.12),
    "hip": (0.2, 0.012, 0.012, 0.3), "knee": (0.15, 0.008, 0.001, 0.3), "ankle": (0.3, 0.01, 0.003, 0.2),
    "finger": (0.5, 0.006, 0.003, 0.15),
}  # fmt: skip
_SLIDING = 0.04
"""The weight of a gap's part across the normal, beside its part along it."""


@dataclass(frozen=True, eq=False)
class _Part:
    joint: int
    kind: str
    above: int
    """The part before it, or -1."""
    end: int
    """The joint that it points at, or -1 at an extremity."""
    vertices: Ints
    carried: Floats
    """How much each of those vertices goes with the joint, and all below it."""
    shifted: Floats
    """The same for a shift of the joint, which the bone before it takes up along its length."""
    own: Floats

    @property
    def held(self) -> Ints:
        """The vertices that mostly go with it."""
        return self.vertices[self.carried > 0.5]


class Puppet:
    """`points` holds the vertices, then the joints."""

    def __init__(self, body: Humanoid, heads: Floats, points: Floats, triangles: Ints, weights: Floats) -> None:
        """`weights` are (V, J)."""
        self.body, self.triangles, self.count = body, triangles, len(points)
        self.points, self.turns = np.vstack([points, heads]), quat.identity(len(heads))
        self.parts = self._parts(np.vstack([weights, np.eye(len(heads))]))
        self.spent = np.zeros((len(self.parts), 9))

    @property
    def heads(self) -> Floats:
        return self.points[self.count :]

    def normals(self) -> Floats:
        return vertex_normals(self.points[: self.count], self.triangles)

    def part(self, role: str) -> _Part:
        return next(part for part in self.parts if part.joint == self.body[role])

    def excerpt(self, part: _Part) -> "Puppet":
        """A puppet of one part and those below it alone, which is much quicker to move. It keeps all the joints."""
        own = part.vertices[part.vertices < self.count]
        kept = np.concatenate([own, np.arange(self.count, len(self.points))])
        place = np.full(len(self.points), -1)
        place[kept] = np.arange(len(kept))
        other, faces, below = copy(self), place[self.triangles], self.body.skeleton.subtree(part.joint)
        other.points, other.turns, other.count = self.points[kept], self.turns.copy(), len(own)
        other.triangles = faces[(faces >= 0).all(axis=1)]
        other.parts = [replace(each, vertices=place[each.vertices]) for each in self.parts if each.joint in below]
        other.spent = np.zeros((len(other.parts), 9))
        return other

    def take_back(self, part: _Part, excerpt: "Puppet") -> None:
        """Take over the skin that mostly goes with a part, and its joints, from an excerpt."""
        moves = excerpt.points[excerpt.parts[0].vertices] - self.points[part.vertices]
        self.points[part.vertices] += part.carried[:, None] * moves
        below = self.body.skeleton.subtree(part.joint)
        self.turns[below] = excerpt.turns[below]

    def _parts(self, weights: Floats) -> list[_Part]:
        body, skeleton = self.body, self.body.skeleton
        lines = [body.axial]
        for side in SIDES:
            lines += [body.limb(ARM, side), body.limb(LEG, side), *(body.finger(finger, side) for finger in FINGERS)]
        ends = {joint: end for line in lines for joint, end in zip(line, [*line[1:], -1], strict=False)}
        below = {joint: weights[:, skeleton.subtree(joint)].sum(axis=1) for joint in ends}
        below[body["pelvis"]] = np.ones(len(weights))
        aboves = {j: next((a for a in skeleton.lineage(j)[-2::-1] if a in ends), body["pelvis"]) for j in ends} | {
            body["pelvis"]: -1
        }
        owns = {j: np.maximum(below[j] - sum(below[k] for k in ends if aboves[k] == j), 0.0) for j in ends}
        parts = []
        for joint in sorted(ends, key=lambda each: (each != body["pelvis"], each)):
            kind, above = part_of(body.role_of.get(joint, "spine")), aboves[joint]
            kind = "finger" if kind in PHALANGES else kind if kind in _FREEDOM else "spine"
            shifted = below[joint]
            if above >= 0 and ends[above] == joint:
                shifted = shifted + owns[above] * np.clip(
                    fraction_along(self.points, self.heads[above], self.heads[joint]), 0.0, 1.0
                )
            own = below[joint] if kind == "wrist" else owns[joint]
            vertices = np.flatnonzero(shifted > 1e-4)
            parts.append(
                _Part(
                    joint, kind, above, ends[joint], vertices, below[joint][vertices], shifted[vertices], own[vertices]
                )
            )
        return parts

    def turn(self, part: _Part, rotation: Floats) -> None:
        """Turn a part and all below it. Skin that is shared with the part above turns by its share of the angle."""
        axis, angle = unit(rotation[1:]) * np.sign(rotation[0] + 1e-12), np.radians(quat.degrees(rotation))
        pivot = self.heads[part.joint].copy()
        self.points[part.vertices] = pivot + quat.rotate(
            quat.about(axis, angle * part.carried), self.points[part.vertices] - pivot
        )
        moved = slice(None) if part.above < 0 else self.body.skeleton.subtree(part.joint)
        self.turns[moved] = quat.multiply(rotation, self.turns[moved])

    def aim(self, role: str, now: Floats, goal: Floats) -> None:
        head = self.heads[self.body[role]]
        self.turn(self.part(role), quat.swing(now - head, goal - head))

    def _axes(self, part: _Part) -> tuple[Floats, Floats]:
        """The axes (3, 3) of its shift, the first along the bone before it; and those of its swelling."""
        before = self.heads[part.joint] - self.heads[part.above] if part.above >= 0 else Z
        upright = part.kind in ("pelvis", "spine", "head", "ankle")
        along = Z if upright else self.heads[part.end] - self.heads[part.joint] if part.end >= 0 else before
        front = quat.rotate(self.turns[part.joint], Y)
        return quat.basis(before if length(before) > 1e-6 else Z, X).T, quat.basis(along, front).T

    def fit(self, pairs: Pairs, parts: list[int], trust: float, apart: Pairs | None = None) -> None:
        """One step toward the pairs, by some of the parts. `trust` weighs the template's own pose and proportions."""
        used, place = np.unique(pairs.vertices, return_inverse=True)
        stiffness, pulls = pairs.summed(place, len(used), _SLIDING)
        stiffness = stiffness.astype(np.float32)
        slopes = self._slopes(used, parts)
        normal = slopes.reshape(-1, slopes.shape[2]).T @ (stiffness @ slopes).reshape(-1, slopes.shape[2])
        right = np.einsum("nd,ndp->p", pulls.astype(np.float32), slopes).astype(float)
        if apart is not None and len(apart.weights):
            first, second = (self._slopes(ends, parts) for ends in apart.vertices.T)
            rows = np.einsum("nd,ndp->np", apart.normals, first - second) * np.sqrt(apart.weights)[:, None]
            normal, right = (
                normal + rows.T @ rows,
                right + rows.T @ (dot(apart.gaps, apart.normals) * np.sqrt(apart.weights)),
            )
        freedom = np.array([self._freedom(self.parts[k]) for k in parts]).ravel()
        prior = trust / freedom**2
        step = np.linalg.solve(
            normal + np.diag(1.5 * prior + 1e-3 * np.diag(normal)), right - prior * self.spent[parts].ravel()
        )
        for k, change in zip(parts, step.reshape(-1, 9), strict=True):
            self._apply(self.parts[k], change := np.clip(change, -0.3, 0.3))
            self.spent[k] += change

    def _freedom(self, part: _Part) -> list[float]:
        turn, along, across, swell = _FREEDOM[part.kind]
        inner = part.kind == "finger" and self.body.role_of[part.joint][-3] != "1"
        return [turn] * 3 + [along, *[1e-4 if inner else across] * 2, swell if part.end < 0 else 1e-3, swell, swell]

    def _slopes(self, vertices: Ints, parts: list[int]) -> Floats:
        """(N, 3, 9 * parts): how vertices move with each part's turn, shift and swelling."""
        slopes = np.zeros((len(vertices), 3, len(parts), 9), dtype=np.float32)
        for column, part in enumerate(self.parts[k] for k in parts):
            places = np.minimum(np.searchsorted(part.vertices, vertices), len(part.vertices) - 1)
            rows = np.flatnonzero(part.vertices[places] == vertices)
            places, local = places[rows], self.points[vertices[rows]] - self.heads[part.joint]
            shifts, swells = self._axes(part)
            block = [
                part.carried[places, None, None] * cross(np.eye(3), local[:, None]),
                part.shifted[places, None, None] * shifts,
                (part.own[places, None] * (local @ swells.T))[..., None] * swells,
            ]
            slopes[rows, :, column] = np.concatenate(block, axis=1).swapaxes(1, 2)
        return slopes.reshape(len(vertices), 3, -1)

    def _apply(self, part: _Part, change: Floats) -> None:
        shifts, swells = self._axes(part)
        local = self.points[part.vertices] - self.heads[part.joint]
        swelling = part.own[:, None] * (local @ (swells.T * change[6:] @ swells))
        self.points[part.vertices] += swelling + part.shifted[:, None] * (change[3:6] @ shifts)
        self.turn(part, quat.about(unit(change[:3]), length(change[:3])))
