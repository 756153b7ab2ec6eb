"""Least-squares fits to points."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class Similarity:
    scale: float
    rotation: Floats
    shift: Floats

    def __call__(self, points: Floats) -> Floats:
        return self.scale * points @ self.rotation.T + self.shift


def best_rotation(covariance: Floats) -> Floats:
    """The rotation that best takes points onto goals, from the sum of goal x point (..., 3, 3)."""
    left, _, right = np.linalg.svd(covariance)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return left @ right


def fit_similarity(
    points: Floats, goals: Floats, weights: Floats | None = None, scale: float | None = None
) -> Similarity:
    """The similarity that best takes points (N, 3) onto goals, with the given `scale` if there is one."""
    shares = np.full(len(points), 1.0 / len(points)) if weights is None else weights / weights.sum()
    centre, goal_centre = shares @ points, shares @ goals
    covariance = (goals - goal_centre).T @ (shares[:, None] * (points - centre))
    rotation = best_rotation(covariance)
    if scale is None:
        scale = float(np.sum(rotation * covariance) / max(shares @ ((points - centre) ** 2).sum(axis=1), 1e-30))
    return Similarity(scale, rotation, goal_centre - scale * rotation @ centre)


def right_angle_rotations() -> Floats:
    """(24, 3, 3)"""
    axes = np.concatenate([np.eye(3), -np.eye(3)])
    return np.array([[a, b, np.cross(a, b)] for a in axes for b in axes if not a @ b])
