"""Pose-dependent skin: what skinning leaves over, as a function of the rotations of the adjacent joints.

A corrective's value is a polynomial in its joint's quaternion (w, x, y, z). The terms are the nine products in
`PRODUCTS`, and the same again times 1 - w w. All are zero at rest and bounded in every pose.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..geometry import quaternions as quat
from ..geometry.nearest import Places
from ..geometry.triangles import diffuse, weld
from ..geometry.vectors import dot, length
from ..skeleton.model import Motion, Skeleton
from ..skin.weights import Skin
from .examples import check_poses, misses, split
from .motions import skinned

PRODUCTS = ((0, 1), (0, 2), (0, 3), (1, 1), (2, 2), (3, 3), (1, 2), (1, 3), (2, 3))
_RIDGES = (3e-3, 3e-4, 3e-5)
_MOST_KEYS = 8
_SLIGHT = 1.5e-4
"""A corrective is dropped if it moves no vertex, on average, by this share of the mesh's size."""


@dataclass(frozen=True, eq=False)
class Corrective:
    joint: int
    terms: Floats
    """(18,), for the joint's turn against its parent."""
    vertices: Ints
    moves: Floats
    """(N, 3): at a value of one, before skinning."""

    def displacement(self, count: int) -> Floats:
        found = np.zeros((count, 3))
        found[self.vertices] = self.moves
        return found


def features(turns: Floats) -> Floats:
    """(..., 18) of quaternions (..., 4)."""
    first, second = np.array(PRODUCTS).T
    products = turns[..., first] * turns[..., second]
    return np.concatenate([products, products * (1.0 - turns[..., :1] ** 2)], axis=-1)


def in_axes(terms: Floats, axes: Floats) -> Floats:
    """The same polynomial for a quaternion whose vector part is given along the columns of `axes` (3, 3)."""
    first, second = np.array(PRODUCTS).T
    change, forms = np.eye(4), np.zeros((2, 4, 4))
    change[1:, 1:], forms[:, first, second] = axes * np.sign(np.linalg.det(axes)), terms.reshape(2, 9)
    forms = change.T @ forms @ change
    return (forms[:, first, second] + forms[:, second, first] * (first != second)).ravel()


def _local_turns(skeleton: Skeleton, turns: Floats) -> Floats:
    """(F, J, 4): each joint against its parent. A root counts as unturned."""
    parents = np.where(skeleton.parents >= 0, skeleton.parents, np.arange(len(skeleton)))
    return quat.multiply(quat.inverse(turns[:, parents]), turns)


def values_of(skeleton: Skeleton, motion: Motion, joint: int, terms: Floats) -> Floats:
    """(F,): a corrective's value over a motion."""
    return (
        features(quat.multiply(quat.inverse(motion.turns[:, skeleton.parents[joint]]), motion.turns[:, joint])) @ terms
    )


def moves_at(correctives: list[Corrective], skeleton: Skeleton, skin: Skin, motion: Motion, places: Places) -> Floats:
    """(F, N, 3): how far correctives move some places of the skin, in the world."""
    count = len(skin.points)
    values = np.stack([values_of(skeleton, motion, each.joint, each.terms) for each in correctives], axis=-1)
    moves = np.tensordot(values, [places.of(each.displacement(count)) for each in correctives], axes=1)
    weights = places.of(skin.weights.dense(np.arange(count), len(skeleton)))
    linear = weights @ quat.to_matrix(motion.turns).reshape(len(motion), -1, 9)
    return dot(linear.reshape(*moves.shape, 3), moves[:, :, None])


def learn_correctives(
    name: str, skeleton: Skeleton, skin: Skin, transforms: Floats, poses: Floats
) -> tuple[list[Corrective], dict[str, Any]]:
    """From examples (P, V, 3) and the bones' transforms (P, J, 3, 4) in each. Also returns the report."""
    check_poses(name, skin.points, poses)
    weights = skin.weights.dense(np.arange(len(skin.points)), len(skeleton))
    inputs = features(_local_turns(skeleton, quat.from_matrix(transforms[..., :3])))
    gaps = (poses - skinned(skin.points, weights, transforms)) * weights.any(axis=1)[:, None]
    left = np.array([_unskinned(_linear(weights, each), gap) for each, gap in zip(transforms, gaps, strict=True)])
    reaches, slight = _reaches(skeleton, skin, weights), _SLIGHT * float(np.ptp(skin.points, axis=0).max())
    used, left_out = split(len(poses))
    linear = [_linear(weights, transforms[k]) for k in left_out]

    def tested(ridge: float) -> dict[str, Any]:
        moves = np.zeros((len(left_out), *skin.points.shape))
        for each in _regress(inputs[used], left[used], reaches, ridge, slight):
            moves[:, each.vertices] += (inputs[left_out, each.joint] @ each.terms)[:, None, None] * each.moves
        return misses(gaps[left_out] - dot(np.array(linear), moves[:, :, None]))

    trials = {ridge: tested(ridge) for ridge in _RIDGES}
    least = min(trial["rms_mm"] for trial in trials.values())
    ridge = next(ridge for ridge, trial in trials.items() if trial["rms_mm"] <= 1.03 * least)
    found, plain = _regress(inputs, left, reaches, ridge, slight), misses(gaps[left_out])
    held_out = trials[ridge] | {"examples": len(left_out), "plain_rms_mm": plain["rms_mm"]}
    return found, {"examples": len(poses), "held_out": held_out}


def _linear(weights: Floats, transforms: Floats) -> Floats:
    return (weights @ transforms[..., :3].reshape(-1, 9)).reshape(-1, 3, 3)


def _unskinned(linear: Floats, gaps: Floats) -> Floats:
    """The moves before skinning that close some gaps, damped where skinning collapses the surface."""
    a, b, c = np.moveaxis(linear.swapaxes(1, 2) @ linear + 0.01 * np.eye(3), 1, 0)
    right, adjugate = (gaps[:, None] @ linear)[:, 0], np.stack([np.cross(b, c), np.cross(c, a), np.cross(a, b)], axis=1)
    return (1.01 * dot(adjugate, right[:, None]) / dot(a, adjugate[:, 0])[:, None]).astype(np.float32)


def _reaches(skeleton: Skeleton, skin: Skin, weights: Floats) -> Floats:
    """(V, J): how freely each joint may move each vertex: fully where it blends, a little on its two parts."""
    first, place = weld(skin.points)
    own, size = weights[first], float(np.ptp(skin.points, axis=0).max())
    below = np.stack([own[:, skeleton.subtree(joint)].sum(axis=1) for joint in range(len(skeleton))], axis=-1)
    below = diffuse(below, skin.points[first], place[skin.triangles], 0.02 * size, 8).clip(0.0, 1.0)
    apart = length(skin.points[first, None] - skeleton.heads)
    nearest = np.array([apart[:, skeleton.children[parent]].min(axis=1, initial=np.inf) for parent in skeleton.parents])
    beside = own + own[:, skeleton.parents] * np.exp(np.minimum(nearest.T - apart, 0.0) / (0.01 * size))
    found = np.minimum(3.0 * np.sqrt(np.maximum(below * (1.0 - below) - 2e-4, 0.0)) + 0.25 * beside, 1.0)
    return (found * (found > 0.02) * (skeleton.parents >= 0) * own.any(axis=1)[:, None])[place]


def _regress(inputs: Floats, left: Floats, reaches: Floats, ridge: float, slight: float) -> list[Corrective]:
    """Ridge regression of `left` (P, V, 3), one joint at a time on what the others leave, until they agree."""
    remaining, blocks = np.ascontiguousarray(left.transpose(1, 2, 0)), []
    for joint in np.flatnonzero(reaches.any(axis=0)).tolist():
        vertices = np.flatnonzero(reaches[:, joint])
        scores, sizes, directions = np.linalg.svd(inputs[:, joint], full_matrices=False)
        shrink = sizes**2 / (sizes**2 + 50.0 * ridge / reaches[vertices, joint, None, None] ** 2)
        fit = np.zeros((len(vertices), 3, len(sizes)), dtype=np.float32)
        terms = directions.T / np.maximum(sizes, 1e-9)
        blocks.append((joint, vertices, scores.astype(np.float32), terms, shrink.astype(np.float32), fit))
    for _ in range(6):
        for _, vertices, scores, _, shrink, fit in blocks:
            own = remaining[vertices].reshape(-1, len(left))
            change = shrink * ((own @ scores).reshape(fit.shape) + fit) - fit
            fit += change
            remaining[vertices] = (own - change.reshape(len(own), -1) @ scores.T).reshape(len(vertices), 3, -1)
    return [
        each
        for joint, vertices, _, terms, _, fit in blocks
        for each in _principal(Corrective(joint, terms, vertices, fit), inputs[:, joint], slight)
    ]


def _principal(block: Corrective, inputs: Floats, slight: float) -> list[Corrective]:
    """One joint's many correctives as their principal components, each scaled to reach one in the examples."""
    flat = block.moves.reshape(-1, block.moves.shape[2]).astype(float)
    found = []
    for direction in np.linalg.eigh(flat.T @ flat)[1].T[::-1][:_MOST_KEYS]:
        terms, moves = block.terms @ direction, (flat @ direction).reshape(-1, 3)
        values = inputs @ terms
        if length(moves).max() * np.sqrt((values**2).mean()) > slight:
            peak = values[np.abs(values).argmax()]
            found.append(replace(block, terms=terms / peak, moves=moves * peak))
    return found
