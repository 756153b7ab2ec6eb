"""Everything that is decided once for a source and a target, before any posture is solved."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, spread
from ..errors import InputError
from ..geometry import quaternions as quat
from ..geometry.vectors import Z, dot
from ..skeleton.associate import applicable, associate, identify
from ..skeleton.evidence import Evidence
from ..skeleton.humanoid import SIDES, Humanoid
from ..skeleton.mapping import Mapping
from ..skeleton.model import Motion, Skeleton
from ..skeleton.recognise import recognise
from ..skin.segments import points_of, skin_shares
from ..skin.weights import Skin
from .bind import bind
from .match import Figure, Match, initial_match, overall_size
from .placement import Placement, place
from .reference import given_posture, reference_posture
from .solve import Binding
from .stance import floor_and_ankles
from .structure import Structure

_USUAL_ANKLE_TO_LEG = 0.09


@dataclass(frozen=True, eq=False)
class Plan:
    placement: Placement
    source: Figure
    """After its placement."""
    target: Figure
    structure: Structure
    match: Match
    binding: Binding
    floor: float
    """The height of the source's floor, after its placement."""
    soles: dict[str, tuple[float, float]]
    """Each ankle's height above its sole, on the target and on the source."""
    notes: tuple[str, ...]
    """What was ignored in the mapping."""


def make_plan(
    source: Skeleton,
    motion: Motion,
    target: Skeleton,
    skins: list[Skin],
    *,
    mapping: Mapping | None = None,
    source_scale: float | None = None,
    postures: tuple[Motion, Motion] | None = None,
    spread_twist: bool = True,
) -> Plan:
    """`postures` are one frame of each skeleton, in the world, to match in place of the automatic reference."""
    mapping = applicable(mapping or Mapping(), source, target)
    theirs, ours = identify(
        Evidence(source, motion.positions[spread(len(motion), 12)]),
        Evidence(target, target.at_rest().positions, skin_shares(skins, len(target))),
        mapping,
    )
    for body in (theirs, ours):
        if not body.leg_length > 1e-6:
            raise InputError(f"the legs of {body.skeleton.name!r} have no length; check its scale and the mapping")
    placement = place(theirs, motion, ours.leg_length, source_scale)
    theirs, motion = placement.body(theirs), placement.motion(motion)
    if postures is None:
        figures = Figure(theirs, reference_posture(theirs, motion)), Figure(ours, reference_posture(ours))
    else:
        posed = given_posture(theirs, placement.motion(postures[0])), given_posture(ours, postures[1])
        figures = Figure(theirs, posed[0]), Figure(ours, posed[1])
    structure = Structure(ours, associate(theirs, ours, (_heights(figures[0]), _heights(figures[1])), mapping))
    heights = {side: ankle_height(figures[1], skins, side) for side in SIDES}
    floor, wanted = floor_and_ankles(theirs, motion, overall_size(*figures) * min(heights.values()))
    soles = {side: (heights[side], wanted[side]) for side in SIDES}
    match = initial_match(*figures, structure, soles)
    binding = bind(figures[0].posture, match.skeleton, match.posture, structure, spread_twist)
    return Plan(placement, *figures, structure, match, binding, floor, soles, mapping.notes)


def lone_figure(skeleton: Skeleton, skins: list[Skin]) -> Figure:
    """A rig by itself, recognised and in the reference posture."""
    body = recognise(Evidence(skeleton, skeleton.at_rest().positions, skin_shares(skins, len(skeleton))))
    return Figure(body, reference_posture(body))


def _heights(figure: Figure) -> Floats:
    """Each joint's height above the hips, in trunk lengths."""
    body, z = figure.body, figure.posture.positions[:, 2]
    hips = z[body.both("hip")].mean()
    trunk = z[body.both("shoulder")].mean() - hips if body.has_arms else 0.6 * figure.leg_length
    return (z - hips) / max(trunk, 0.1 * figure.leg_length)


def ankle_height(figure: Figure, skins: list[Skin], side: str) -> float:
    """From an ankle down to its sole. A rig with no skin on its feet gets the usual height."""
    body: Humanoid = figure.body
    ankle = body[f"ankle.{side}"]
    foot = points_of(skins, body.skeleton.subtree(ankle)) - body.skeleton.heads[ankle]
    depths = -dot(foot, quat.unrotate(figure.posture.turns[ankle], Z))
    usual = _USUAL_ANKLE_TO_LEG * body.leg_length
    return float(np.max(depths)) if len(foot) and np.max(depths) > 0.1 * usual else usual
