"""Least-squares fits to points."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats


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


def fit_sphere(points: Floats) -> tuple[Floats, float]:
    """The centre and radius with the least squared distance from the points."""
    middle = points.mean(axis=0)
    local = points - middle
    centre = np.linalg.lstsq(np.column_stack([2.0 * local, np.ones(len(local))]), (local**2).sum(axis=1), rcond=None)[
        0
    ][:3]
    for _ in range(8):
        radii = np.maximum(np.linalg.norm(local - centre, axis=1), 1e-12)
        outward = (local - centre) / radii[:, None]
        centre = centre + np.linalg.lstsq(outward - outward.mean(axis=0), radii - radii.mean(), rcond=None)[0]
    return middle + centre, float(np.linalg.norm(local - centre, axis=1).mean())


def sphere_inliers(points: Floats, share: float) -> Bools:
    """The points on the sphere that at least a `share` of them lie closest to, whatever the others do."""
    fours = points[np.random.default_rng(0).integers(len(points), size=(600, 4))]
    edges = fours[:, 1:] - fours[:, :1]
    centres = fours[:, 0] + (np.linalg.pinv(2.0 * edges) @ (edges**2).sum(axis=2)[..., None])[..., 0]
    radii = np.linalg.norm(fours[:, 0] - centres, axis=1)
    few = points[:: len(points) // 1500 + 1]
    misses = np.quantile(np.abs(np.linalg.norm(few - centres[:, None], axis=2) - radii[:, None]), share, axis=1)
    best = int(np.argmin(misses + 1e9 * (radii > np.ptp(points, axis=0).max())))
    centre, radius, inside = centres[best], float(radii[best]), np.ones(len(points), dtype=bool)
    for _ in range(4):
        inside = np.abs(np.linalg.norm(points - centre, axis=1) - radius) <= max(2.5 * misses[best], 0.05 * radius)
        centre, radius = fit_sphere(points[inside]) if inside.sum() > 3 else (centre, radius)
    return inside
