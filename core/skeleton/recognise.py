"""Give a skeleton's joints their roles, from topology and geometry, with names as evidence."""

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..geometry.vectors import Y, cross, degrees_between, dot, length, reject, unit
from .evidence import Evidence
from .fingers import find_fingers
from .humanoid import ARM, LEG, SIDES, Doubt, Humanoid
from .limbs import Limb, LimbPair, limb_pairs

_CANDIDATES = 8


def recognise(evidence: Evidence) -> Humanoid:
    legs, arms = _choose_limbs(evidence)
    skeleton = evidence.skeleton
    pelvis = _pelvis(evidence, legs)
    roles = {"pelvis": pelvis}
    roles |= _upper_body(evidence, pelvis, legs, arms) if arms else _armless_trunk(evidence, pelvis, legs)
    doubts: list[Doubt] = []
    left_leg_first = _first_leg_is_left(evidence, legs, arms, doubts)
    for pair, parts in ((legs, LEG), (arms, ARM)):
        if pair is None:
            continue
        first_is_left = left_leg_first == _same_order(evidence, legs, pair)
        for side, limb in zip(SIDES, pair.limbs if first_is_left else pair.limbs[::-1], strict=True):
            found = dict(zip(parts, limb.joints, strict=True))
            found |= _foot(evidence, limb) if parts == LEG else _clavicle_and_hand(evidence, limb)
            roles |= {f"{part}.{side}": joint for part, joint in found.items()}
            for place, part in enumerate(parts):
                candidates = dict.fromkeys(joints[place] for joints in (limb.joints, *limb.rivals))
                if len(candidates) > 1:
                    doubts.append(Doubt(f"{part}.{side}", tuple(skeleton.names[joint] for joint in candidates)))
    return Humanoid(skeleton, roles, tuple(doubts))


def _refusal(evidence: Evidence, cause: str) -> InputError:
    return InputError(
        f"{evidence.skeleton.name!r} is not recognised as a humanoid: {cause}; "
        "choose a human armature, or give a mapping that names its limbs"
    )


def _choose_limbs(evidence: Evidence) -> tuple[LimbPair, LimbPair | None]:
    leg_pairs, arm_pairs = (limb_pairs(evidence, parts)[:_CANDIDATES] for parts in (LEG, ARM))
    if not leg_pairs:
        raise _refusal(evidence, "it has no two like chains of three joints for the legs")
    bodies = [
        (score, legs, arms)
        for legs in leg_pairs
        for arms in arm_pairs
        if (score := _body_score(evidence, legs, arms)) is not None
    ]
    if bodies:
        _, legs, arms = max(bodies, key=lambda body: body[0])
        if _on_all_fours(evidence, legs, arms):
            raise _refusal(evidence, "at rest it stands on four legs")
        return legs, arms
    legs = leg_pairs[0]
    named = all(evidence.hints[joint](part) for part, joint in zip(LEG, legs.limbs[0].joints, strict=True))
    if not named or legs.fork < 0:
        raise _refusal(evidence, "it has no trunk with two arms above two legs")
    return legs, None


def _body_score(evidence: Evidence, legs: LimbPair, arms: LimbPair) -> float | None:
    """How well two pairs make one body, or None if they cannot."""
    leg_joints = {joint for limb in legs.limbs for joint in limb.chain}
    arm_joints = {joint for limb in arms.limbs for joint in limb.chain}
    if min(legs.fork, arms.fork) < 0 or leg_joints & (arm_joints | {arms.fork}) or legs.fork in arm_joints:
        return None
    trunk = float(length(evidence.middle(arms.both(0)) - evidence.middle(legs.both(0))).mean())
    if not (0.2 < trunk / legs.size < 3.0 and 0.3 < arms.size / legs.size < 2.5):
        return None
    score = legs.score + arms.score + 4.0 * (legs.size + arms.size) / evidence.reach.max()
    score -= 2.0 * np.log(arms.size / legs.size / 0.65) ** 2 + np.log(trunk / legs.size / 0.6) ** 2
    score += evidence.apart(*arms.both(0)) > evidence.apart(*legs.both(0))
    score += 2.0 * (len(evidence.skeleton.lineage(arms.fork)) > len(evidence.skeleton.lineage(legs.fork)))
    score += unit(evidence.middle(arms.both(0)) - evidence.middle(legs.both(0)))[:, 2].mean()
    return float(score)


def _on_all_fours(evidence: Evidence, legs: LimbPair, arms: LimbPair) -> bool:
    hips, ankles, shoulders, wrists = (
        evidence.skeleton.heads[pair.both(place)].mean(axis=0) for pair in (legs, arms) for place in (0, 2)
    )
    down = ankles - hips
    level_trunk = 55.0 < degrees_between(shoulders - hips, down) < 125.0
    hanging_arms = degrees_between(wrists - shoulders, down) < 35.0
    return bool(level_trunk and hanging_arms and abs(dot(wrists - ankles, unit(down))) < 0.35 * legs.size)


def _pelvis(evidence: Evidence, legs: LimbPair) -> int:
    """The joint that the legs hang from, or its parent in rigs that hang them from the first spine bone."""
    parent = int(evidence.skeleton.parents[legs.fork])
    if parent >= 0 and evidence.hints[parent]("pelvis") and not evidence.hints[legs.fork]("pelvis"):
        return parent
    return legs.fork


def _upper_body(evidence: Evidence, pelvis: int, legs: LimbPair, arms: LimbPair) -> dict[str, int]:
    skeleton = evidence.skeleton
    taken = {limb.chain[0] for pair in (legs, arms) for limb in pair.limbs}
    shoulders = evidence.middle(arms.both(0))
    up = unit(shoulders - evidence.middle(legs.both(0)))
    heights = dot(evidence.postures - shoulders[:, None], up[:, None]).mean(axis=0) / (legs.size + arms.size)
    chest = arms.fork
    while evidence.hints[chest]("neck") and skeleton.parents[chest] not in (-1, pelvis):
        chest = int(skeleton.parents[chest])
    roles = {"chest": chest} if chest != pelvis else {}
    branches = [child for child in evidence.children[arms.fork] if child not in taken]
    if not branches and skeleton.parents[arms.fork] >= 0:
        branches = [c for c in evidence.children[skeleton.parents[arms.fork]] if c != arms.fork and c not in taken]
    above = [j for branch in branches for j in skeleton.subtree(branch) if heights[j] > 0.0]
    above = [j for j in above if not any(evidence.hints[j](part) for part in ("end", "accessory", "control"))]
    if above:
        roles["head"] = _head(evidence, sorted(above), heights)
    return roles


def _head(evidence: Evidence, joints: list[int], heights: Floats) -> int:
    """Among the joints above the shoulders: the first named so, else the one with most skin, else by height."""
    for joint in joints:
        if evidence.hints[joint]("head"):
            return joint
    central = [joint for joint in joints if not evidence.hints[joint].side] or joints
    for joint in central:
        if len(evidence.skeleton.children[joint]) >= 3:
            return joint
    if evidence.skin is not None and evidence.skin[central].any():
        return max(central, key=evidence.skin.__getitem__)
    return max((joint for joint in central if heights[joint] < 0.19), key=heights.__getitem__, default=central[0])


def _armless_trunk(evidence: Evidence, pelvis: int, legs: LimbPair) -> dict[str, int]:
    branches = [c for c in evidence.children[pelvis] if all(c != limb.chain[0] for limb in legs.limbs)]
    if not branches:
        return {}
    chain = evidence.chain(max(branches, key=evidence.reach.__getitem__))
    heads = [joint for joint in chain[1:] if evidence.hints[joint]("head")]
    roles = {"head": heads[0]} if heads else {}
    trunk = [j for j in chain if j < roles.get("head", len(evidence.skeleton)) and not evidence.hints[j]("neck")]
    return roles | ({"chest": trunk[-1]} if trunk else {})


def _named_order(evidence: Evidence, pair: LimbPair) -> float:
    """1 if the names put the left limb first, -1 if the right, and 0 if they do not say."""
    first, second = (sum(evidence.hints[joint].side for joint in limb.joints) for limb in pair.limbs)
    return float(np.sign(first - second))


def _same_order(evidence: Evidence, legs: LimbPair, other: LimbPair) -> bool:
    """Whether two pairs list the same side first: by the motion, the rest pose and the names."""
    (a, b), (c, d) = legs.both(0), other.both(0)
    moving, resting = (
        dot(unit(points[..., a, :] - points[..., b, :]), unit(points[..., c, :] - points[..., d, :])).mean()
        for points in (evidence.postures, evidence.skeleton.heads)
    )
    return bool(moving + 0.8 * resting + 0.8 * _named_order(evidence, legs) * _named_order(evidence, other) > 0.0)


def _flexion(points: Floats, pair: LimbPair) -> float:
    """How far both limbs bend about the line from the second to the first."""
    roots, middles, ends = (points[:, pair.both(place)] for place in range(3))
    bends = cross(unit(middles - roots), unit(ends - middles)).sum(axis=1)
    return float(dot(bends, unit(roots[:, 0] - roots[:, 1])).mean())


def _first_leg_is_left(evidence: Evidence, legs: LimbPair, arms: LimbPair | None, doubts: list[Doubt]) -> bool:
    """Knees and toes point forward, elbows back. They outvote names on a mirrored rig."""
    points = evidence.postures
    first, second = legs.both(0)
    lateral = unit(points[:, first] - points[:, second])
    shape = 2.0 * _flexion(points, legs)
    if arms:
        shape -= _flexion(points, arms) * (1.0 if _same_order(evidence, legs, arms) else -1.0)
    for limb in legs.limbs:
        _, knee, ankle = (points[:, joint] for joint in limb.joints)
        shape += dot(cross(unit(points[:, limb.chain[-1]] - ankle), unit(ankle - knee)), lateral).mean()
    vote = shape + 0.8 * _named_order(evidence, legs)
    if abs(vote) < 0.15:
        up = evidence.middle(legs.both(0)) - evidence.middle(legs.both(2))
        vote = dot(cross(Y, up), lateral).mean()  # Blender's characters face -Y.
        names = evidence.skeleton.names[first], evidence.skeleton.names[second]
        doubts.append(Doubt("hip.L", names if vote >= 0 else names[::-1]))
    return bool(vote >= 0)


def _foot(evidence: Evidence, leg: Limb) -> dict[str, int]:
    """The ball of the foot. Where each toe has its own chain, it is the base of the longest."""
    _, knee, ankle = leg.joints
    below = [j for j in evidence.chain(ankle)[1:] if not evidence.hints[j]("end") and not evidence.hints[j]("heel")]
    points = evidence.postures
    ahead = {
        j: length(reject(points[:, j] - points[:, ankle], points[:, knee] - points[:, ankle])).mean() for j in below
    }
    named = [joint for joint in below if evidence.hints[joint]("toe")]
    toes = named or [joint for joint in below if ahead[joint] > 0.08 * leg.size]
    return {"toe": toes[0]} if toes else {}


def _clavicle_and_hand(evidence: Evidence, arm: Limb) -> dict[str, int]:
    shoulder, _, wrist = arm.joints
    above = [j for j in arm.chain[: arm.chain.index(shoulder)] if evidence.apart(j, shoulder) > 0.05 * arm.size]
    roles = {"clavicle": max(above, key=lambda joint: evidence.hints[joint]("clavicle"))} if above else {}
    for finger, joints in find_fingers(evidence, wrist).items():
        roles |= {f"{finger}{n}": joint for n, joint in enumerate(joints, 1)}
    return roles
