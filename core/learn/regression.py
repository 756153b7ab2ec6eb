"""Learn correctives: regress what skinning leaves over on the rotations of the adjacent joints."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..geometry import quaternions as quat
from ..geometry.triangles import diffuse, weld
from ..geometry.vectors import dot, length
from ..skeleton.model import Skeleton
from ..skin.weights import Skin
from .correctives import Corrective, Joints, by_joints, features_of
from .examples import check_poses, misses, split
from .motions import skinned

_RIDGES = (0.05, 0.005)
_SWEEPS = 6
_MOST_KEYS = 10
_SLIGHT = 1e-4
"""A corrective is dropped if it moves no vertex, on average, by this share of the mesh's size."""
_Reaches = dict[Joints, tuple[Ints, Floats]]
"""The vertices that some joints may move, and how freely, from 0 to 1."""


def learn_correctives(
    name: str, skeleton: Skeleton, skin: Skin, transforms: Floats, poses: Floats
) -> tuple[list[Corrective], dict[str, Any]]:
    """From examples (P, V, 3) and the bones' transforms (P, J, 3, 4) in each. Also returns the report."""
    check_poses(name, skin.points, poses)
    weights = skin.weights.dense(np.arange(len(skin.points)), len(skeleton))
    gaps = (poses - skinned(skin.points, weights, transforms)) * weights.any(axis=1)[:, None]
    left = np.array([_unskinned(_linear(weights, each), gap) for each, gap in zip(transforms, gaps, strict=True)])
    reaches, turns = _reaches(skeleton, skin, weights), quat.from_matrix(transforms[..., :3])
    inputs = {joints: each for joints in reaches if np.abs(each := features_of(skeleton, turns, joints)).max() > 1e-3}
    slight, (used, left_out) = _SLIGHT * float(np.ptp(skin.points, axis=0).max()), split(len(poses))
    linear = np.array([_linear(weights, transforms[k]) for k in left_out])

    def tested(ridge: float) -> dict[str, Any]:
        moves = np.zeros((*skin.points.shape, len(left_out)))
        learned = _regress({joints: each[used] for joints, each in inputs.items()}, left[used], reaches, ridge, slight)
        for joints, own in by_joints(learned):
            values = np.array([each.terms for each in own]) @ inputs[joints][left_out].T
            moves[own[0].vertices] += np.stack([each.moves for each in own], axis=-1) @ values
        return misses(gaps[left_out] - dot(linear, moves.transpose(2, 0, 1)[:, :, None]))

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


def _reaches(skeleton: Skeleton, skin: Skin, weights: Floats) -> _Reaches:
    """Fully where the skin blends across the joints, and a little on the two parts that a joint links."""
    first, place = weld(skin.points)
    own, size = weights[first], float(np.ptp(skin.points, axis=0).max())
    below = np.stack([own[:, skeleton.subtree(joint)].sum(axis=1) for joint in range(len(skeleton))], axis=-1)
    below = diffuse(below, skin.points[first], place[skin.triangles], 0.02 * size, 8).clip(0.0, 1.0).T
    apart, weighted = length(skeleton.heads[:, None] - skin.points[first]), own.any(axis=1)
    found: _Reaches = {}
    for joint in np.flatnonzero(skeleton.parents >= 0).tolist():
        parent = skeleton.parents[joint]
        nearness = np.exp((apart[skeleton.children[parent]].min(axis=0) - apart[joint]) / (0.01 * size))
        for upper in skeleton.lineage(joint)[:0:-1][:5]:
            across = np.sqrt(np.maximum(below[joint] * (1.0 - below[upper]) - 2e-4, 0.0))
            if upper != joint and across.max() < 0.15:
                break
            reach = 3.0 * across + (0.25 * (own[:, joint] + own[:, parent] * nearness) if upper == joint else 0.0)
            reach = np.minimum(reach * weighted, 1.0)[place]
            if len(vertices := np.flatnonzero(reach > 0.02)):
                found[(joint,) if upper == joint else (joint, upper)] = vertices, reach[vertices]
    return found


def _regress(
    inputs: dict[Joints, Floats], left: Floats, reaches: _Reaches, ridge: float, slight: float
) -> list[Corrective]:
    """Ridge regression of `left` (P, V, 3), one joint at a time on what the others leave, until they agree."""
    amounts = np.sqrt((left**2).mean(axis=(1, 2)))
    trust = (amounts.mean() + 1e-9) / (amounts + 0.15 * amounts.mean() + 1e-9)  # So that mild poses count too.
    remaining, blocks = np.ascontiguousarray(left.transpose(1, 2, 0)) * trust, []
    for joints, own in inputs.items():
        vertices, reach = reaches[joints]
        scores, sizes, directions = np.linalg.svd(trust[:, None] * own, full_matrices=False)
        shrink = sizes**2 / (sizes**2 + ridge / reach[:, None, None] ** 2)
        fit = np.zeros((len(vertices), 3, len(sizes)), dtype=np.float32)
        terms = directions.T / np.maximum(sizes, 1e-9)
        blocks.append((joints, vertices, scores.astype(np.float32), terms, shrink.astype(np.float32), fit))
    for _ in range(_SWEEPS):
        for _, vertices, scores, _, shrink, fit in blocks:
            own = remaining[vertices].reshape(-1, len(left))
            change = shrink * ((own @ scores).reshape(fit.shape) + fit) - fit
            fit += change
            remaining[vertices] = (own - change.reshape(len(own), -1) @ scores.T).reshape(len(vertices), 3, -1)
    return [
        each
        for joints, vertices, _, terms, _, fit in blocks
        for each in _principal(Corrective(joints, terms, vertices, fit), inputs[joints], slight)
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
