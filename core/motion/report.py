"""What an alignment did, as plain data that JSON can hold."""

from typing import Any

import numpy as np

from ..geometry import quaternions as quat
from ..geometry.vectors import degrees_between, length
from ..skeleton.humanoid import part_of
from ..skeleton.model import Motion
from .plan import Plan

REPORT_VERSION = 1
_DISTAL = ("wrist", "ankle", "head")
_WRUNG = 75.0
_EXTREME = 1.6
"""A limb that changes by more than this factor beyond the overall size no longer looks like itself."""


def millimetres(metres: Any) -> float:
    return round(1000.0 * float(metres), 4)


def alignment_report(plan: Plan, source: Motion, result: Motion, fit: str) -> dict[str, Any]:
    """`source` (placed) and `result` (all joints) are the same frames."""
    theirs, ours = plan.source.body.skeleton, plan.target.body.skeleton
    driven = plan.binding.driven
    offsets = dict(zip(plan.structure.driven, driven.offsets, strict=True))
    pairs = [
        {
            "source": theirs.names[link.source] if link.source >= 0 else None,
            "target": ours.names[link.target],
            "role": link.role,
            "kind": link.kind,
            "offset_mm": millimetres(length(offsets[link.target])) if link.target in offsets else None,
        }
        for link in plan.structure.links
    ]
    distal = {}
    for link, offset, relation in zip(plan.structure.driven.values(), driven.offsets, driven.relations, strict=True):
        if part_of(link.role) in _DISTAL:
            frames = source.turns[:, link.source]
            miss = result.positions[:, link.target] - source.positions[:, link.source] - quat.rotate(frames, offset)
            turn = quat.relative(quat.multiply(frames, relation), result.turns[:, link.target])
            distal[ours.names[link.target]] = {
                "position_mm": millimetres(length(miss).max()),
                "orientation_deg": round(float(quat.degrees(turn).max()), 4),
            }
    stretch = _stretch(plan, result, fit)
    doubts = [
        {"armature": body.skeleton.name, "role": doubt.role, "candidates": list(doubt.candidates)}
        for body in (plan.source.body, plan.target.body)
        for doubt in body.doubts
    ]
    return {
        "version": REPORT_VERSION,
        "source": theirs.name,
        "target": ours.name,
        "fit": fit,
        "source_scale": plan.placement.scale,
        "source_scale_from": plan.placement.reason,
        "source_rotation_wxyz": plan.placement.turn.tolist(),
        "floor_m": round(plan.floor, 6),
        "size": round(plan.match.size, 4),
        "pairs": pairs,
        "stretch": stretch,
        "distal_error": distal,
        "distal_error_mm": max((each["position_mm"] for each in distal.values()), default=0.0),
        "unsure": doubts,
        "warnings": [
            *plan.notes,
            *map(_doubt_warning, doubts),
            *_source_warnings(plan, source),
            *(_fit_warnings(plan) if fit == "exact" else ()),
        ],
    }


def _stretch(plan: Plan, result: Motion, fit: str) -> dict[str, dict[str, float]]:
    """For each bone with a successor: its fitted length, and its least and greatest, over its original length."""
    old = plan.target.body.skeleton
    new = plan.match.skeleton if fit == "exact" else old
    found = {}
    for joint, follower in plan.structure.successors.items():
        original = float(length(old.heads[follower] - old.heads[joint]))
        if original > 1e-6:
            posed = length(result.span(joint, follower)) / original
            fitted = length(new.heads[follower] - new.heads[joint]) / original
            values = {"fitted": fitted, "min": posed.min(), "max": posed.max()}
            found[old.names[joint]] = {name: round(float(value), 4) for name, value in values.items()}
    return found


def _doubt_warning(doubt: dict[str, Any]) -> str:
    first, *others = doubt["candidates"]
    return (
        f"unsure of {doubt['role']} in {doubt['armature']!r}: took {first!r}, but it could be "
        f"{' or '.join(map(repr, others))}; correct it with a mapping if it is wrong"
    )


def _source_warnings(plan: Plan, source: Motion) -> list[str]:
    body = plan.source.body
    if not body.has_arms:
        return []
    twist = float(np.median(degrees_between(source.span(*body.both("hip")), source.span(*body.both("shoulder")))))
    if twist < _WRUNG:
        return []
    return [
        f"the hips of {body.skeleton.name!r} are usually turned {twist:.0f} degrees from its shoulders, so the trunk "
        "is wrung as the source's is; correct the capture, most likely the heading of its pelvis"
    ]


def _fit_warnings(plan: Plan) -> list[str]:
    old, new = plan.target.body.skeleton, plan.match.skeleton
    factors = {
        old.names[a]: float(length(new.heads[b] - new.heads[a]) / length(old.heads[b] - old.heads[a]))
        for a, b in plan.structure.successors.items()
        if part_of(plan.structure.driven[a].role) in ("shoulder", "elbow", "hip", "knee")
    }
    spread = [abs(np.log(max(factor, 1e-9) / plan.match.size)) for factor in factors.values()]
    if max(spread, default=0.0) < np.log(_EXTREME):
        return []
    name = list(factors)[int(np.argmax(spread))]
    return [
        f"the fit is extreme: {name!r} becomes {factors[name]:.1f} times as long, while the body's size changes by "
        f"{plan.match.size:.1f}; use the proportions fit to keep the character's shape"
    ]
