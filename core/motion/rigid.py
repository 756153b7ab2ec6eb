"""The keep-proportions fit: rigid bones, travel scaled by leg length, and limbs that reach by IK."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..geometry import quaternions as quat
from ..geometry.signals import running_mean, smooth_cover
from ..geometry.vectors import TINY, X, Z, dot, length, ramp, sphere_directions, unit
from ..skeleton.humanoid import ARM, LEG, SIDES
from ..skeleton.kinematics import forward
from ..skeleton.model import Channels, Motion
from ..skin.segments import points_of
from ..skin.weights import Skin
from .contacts import find_contacts, holding_shifts
from .ik import reach
from .plan import Plan
from .solve import solve_channels
from .travel import mover_of


@dataclass(frozen=True, eq=False)
class _Limb:
    columns: list[int]
    """Its three joints, in the channels."""
    hinge: Floats
    """In the upper segment's frame."""


class RigidFit:
    """Bones turn as in the exact fit. The motion is scaled about the world origin and set on the rig's own floor."""

    def __init__(self, plan: Plan, skins: list[Skin], hand_reach: float, connected: frozenset[int]) -> None:
        """`connected` joints cannot leave their parents."""
        self.plan, self.hand_reach = plan, hand_reach
        self.body, self.theirs = plan.target.body, plan.source.body
        joints = plan.binding.joints.tolist()
        self.column = {joint: k for k, joint in enumerate(joints)}
        self.skeleton = self.body.skeleton.only(joints)
        self.mover = self.column[mover_of(plan.structure, connected)]
        self.scale = plan.target.leg_length / plan.source.leg_length
        self.soles = {side: self._sole_points(skins, side) for side in SIDES}
        self.ground = self._ground()
        half_widths = [length(f.at("hip.L") - f.at("hip.R")) / 2.0 for f in (plan.target, plan.source)]
        self.widening = float(half_widths[0] - self.scale * half_widths[1])

    def solve(self, source: Motion, fps: float) -> Channels:
        """`source` is placed, and its frames are consecutive."""
        turns = solve_channels(self.plan.binding, source).turns
        channels = Channels(np.arange(turns.shape[1]), turns, np.zeros((*turns.shape[:2], 3)))
        free = forward(self.skeleton, channels)
        lift = np.mean([ours - self.scale * theirs for ours, theirs in self.plan.soles.values()])
        hips = self.mapped(source.positions[:, self.theirs.both("hip")].mean(axis=1)) + lift * Z
        shift = hips - free.positions[:, [self.column[hip] for hip in self.body.both("hip")]].mean(axis=1)
        legs = {side: limb for side in SIDES if (limb := self._limb(LEG, side))}
        goals = {side: self._foot_goal(source, free, side, fps) for side in legs}
        drops = [self._needed_drop(free, legs[side], goal - shift) * firm for side, (goal, firm) in goals.items()]
        if drops:  # The hips sink a little before a planted leg would have to snap straight.
            shift = shift - smooth_cover(np.max(drops, axis=0), max(round(0.05 * fps), 1))[:, None] * Z
        for side, (goal, _) in goals.items():
            self._reach(turns, free, legs[side], goal - shift)
        for side in SIDES if self.hand_reach else ():
            if arm := self._limb(ARM, side):
                wanted = self.mapped(source.positions[:, self.theirs[f"wrist.{side}"]]) + lift * Z - shift
                now = free.positions[:, arm.columns[2]]
                self._reach(turns, free, arm, now + self.hand_reach * (wanted - now))
        parent = self.skeleton.parents[self.mover]
        channels.shifts[:, self.mover] = quat.unrotate(
            free.turns[:, parent] if parent >= 0 else self.skeleton.turn, shift
        )
        return Channels(self.plan.binding.joints, turns, channels.shifts)

    def mapped(self, points: Floats) -> Floats:
        """Points of the placed source, at the target's size."""
        return self.scale * (points - self.plan.floor * Z) + self.ground

    def _ground(self) -> Floats:
        """Under the rig's origin, at the height of its soles."""
        skeleton, ankle = self.body.skeleton, self.body["ankle.L"]
        up = quat.rotate(skeleton.turn, quat.unrotate(self.plan.target.posture.turns[ankle], Z))
        height = skeleton.at_rest().positions[0, ankle, 2] - self.plan.soles["L"][0] if up[2] > 0.9 else 0.0
        return np.array([*skeleton.origin[:2], height])

    def _limb(self, parts: tuple[str, ...], side: str) -> _Limb | None:
        roles = [f"{part}.{side}" for part in parts]
        if not all(role in self.theirs and self.body.roles.get(role) in self.plan.structure.driven for role in roles):
            return None
        joints = self.body.limb(parts, side)
        hinge = quat.unrotate(self.plan.target.posture.turns[joints[0]], X if parts == LEG else -SIDES[side] * Z)
        return _Limb([self.column[joint] for joint in joints], hinge)

    def _sole_points(self, skins: list[Skin], side: str) -> list[tuple[int, Floats]]:
        """For the foot and the toes: their column, and their outermost points, from the joint."""
        skeleton, ankle = self.body.skeleton, self.body[f"ankle.{side}"]
        toe = self.body.roles.get(f"toe.{side}", -1)
        toes = skeleton.subtree(toe) if toe in self.plan.structure.driven else []
        directions = sphere_directions(400)
        down = quat.unrotate(self.plan.target.posture.turns[ankle], -Z) * self.plan.soles[side][0]
        found = [(self.column.get(ankle, 0), down[None])]
        for joint, members in ((ankle, [j for j in skeleton.subtree(ankle) if j not in toes]), (toe, toes)):
            points = points_of(skins, members) - skeleton.heads[joint]
            if len(points) and joint in self.column:
                found.append((self.column[joint], points[np.unique((points @ directions.T).argmax(axis=0))]))
        return found[1:] or found

    def _foot_goal(self, source: Motion, free: Motion, side: str, fps: float) -> tuple[Floats, Floats]:
        """Where the ankle should be, and how firmly, from 0 to 1."""
        ankle, theirs = self.column[self.body[f"ankle.{side}"]], self.theirs[f"ankle.{side}"]
        turn, leg = free.turns[:, ankle], self.plan.target.leg_length
        left = quat.unrotate(self.plan.target.posture.turns[self.body[f"ankle.{side}"]], X)
        goal = self.mapped(source.positions[:, theirs]) + SIDES[side] * self.widening * quat.rotate(turn, left) * [
            1,
            1,
            0,
        ]
        goal[:, 2] += self.plan.soles[side][0] - self.scale * self.plan.soles[side][1]
        ball = self.body.roles.get(f"toe.{side}", self.body[f"ankle.{side}"])
        arm = quat.rotate(turn, self.body.skeleton.heads[ball] - self.body.skeleton.heads[self.body[f"ankle.{side}"]])
        their_points = source.positions[:, [theirs, self.theirs.roles.get(f"toe.{side}", theirs)]]
        planted, on_ball = find_contacts(their_points, self.plan.source.leg_length, fps)
        on_ball = on_ball * (f"toe.{side}" in self.theirs)
        shifts, grip = holding_shifts(np.stack([goal, goal + arm], axis=1), planted, on_ball, leg, fps)
        goal += shifts
        lows = [
            free.span(ankle, column)[:, 2] + (quat.unrotate(free.turns[:, column], Z) @ points.T).min(axis=1)
            for column, points in self.soles[side]
        ]
        clearance = goal[:, 2] + np.min(lows, axis=0) - self.ground[2]
        ease = max(round(0.025 * fps), 1)
        settling = running_mean(running_mean(grip * clearance * ramp(clearance, 0.05 * leg, 0.025 * leg), ease), ease)
        goal[:, 2] += smooth_cover(np.maximum(settling - clearance, 0.0), ease) - settling
        return goal, np.maximum(grip, ramp(clearance, 0.08 * leg, 0.03 * leg))

    def _longest(self, free: Motion, limb: _Limb) -> tuple[Floats, Floats]:
        """How far a limb reaches as it is, and how far it may: near straight, a little more length is a jerk."""
        root, middle, end = limb.columns
        now = length(free.span(root, end))
        return now, now + 0.7 * (length(free.span(root, middle)) + length(free.span(middle, end)) - now)

    def _needed_drop(self, free: Motion, leg: _Limb, goal: Floats) -> Floats:
        span = goal - free.positions[:, leg.columns[0]]
        now, longest = self._longest(free, leg)
        room = np.sqrt(np.maximum(((now + longest) / 2.0) ** 2 - dot(span[:, :2], span[:, :2]), 0.0))
        return np.clip(-span[:, 2] - room, 0.0, 0.1 * self.plan.target.leg_length)

    def _reach(self, turns: Floats, free: Motion, limb: _Limb, goal: Floats) -> None:
        """Bend a limb to a goal, in `turns`. Its hand or foot keeps its orientation."""
        root, middle, end = limb.columns
        span = goal - free.positions[:, root]
        now, longest = self._longest(free, limb)
        easy = (now + longest) / 2.0
        beyond, slack = np.maximum(length(span) - easy, 0.0), np.maximum(longest - easy, TINY)
        span = unit(span) * (length(span) - beyond + slack * np.tanh(beyond / slack))[:, None]
        hinge = quat.rotate(free.turns[:, root], limb.hinge)
        upper, lower = reach(free.span(root, middle), free.span(middle, end), span, hinge)
        still = quat.identity(len(span))
        for joint, above, own in ((root, still, upper), (middle, upper, lower), (end, lower, still)):
            parent = quat.multiply(above, free.turns[:, self.skeleton.parents[joint]])
            turns[:, joint] = quat.relative(parent, quat.multiply(own, free.turns[:, joint]))
