"""Find pairs of like chains, and score each as the arms and as the legs."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..arrays import Floats, Ints, spread
from ..geometry.vectors import length
from .evidence import Evidence
from .humanoid import ARM, FINGERS, LEG

_LONGEST_CHAIN = 24
_MOST_BRANCHES = 12
_UPPER_TO_LOWER: dict[tuple[str, ...], float] = {ARM: 1.1, LEG: 1.02}
_DOUBT_MARGIN = 0.3


@dataclass(frozen=True)
class Limb:
    chain: list[int]
    joints: list[int]
    """Shoulder, elbow and wrist, or hip, knee and ankle."""
    rivals: list[list[int]]
    """Other choices of the three that score almost as well."""
    score: float
    size: float


@dataclass(frozen=True)
class LimbPair:
    fork: int
    """The joint that both hang from, or -1 if they are roots."""
    limbs: tuple[Limb, Limb]
    score: float

    @property
    def size(self) -> float:
        return (self.limbs[0].size + self.limbs[1].size) / 2.0

    def both(self, place: int) -> list[int]:
        return [limb.joints[place] for limb in self.limbs]


def limb_pairs(evidence: Evidence, parts: tuple[str, ...]) -> list[LimbPair]:
    """Every two sibling chains that could be the limbs with these `parts`, best first."""
    roots = [joint for joint, parent in enumerate(evidence.skeleton.parents) if parent < 0]
    shortest = 0.18 * evidence.reach.max()
    pairs = []
    for fork, children in [(-1, roots), *enumerate(evidence.children)]:
        branches = sorted((c for c in children if evidence.reach[c] > shortest), key=lambda c: -evidence.reach[c])
        if len(branches) < 2:
            continue
        limbs = [limb for child in branches[:_MOST_BRANCHES] if (limb := _best_limb(evidence, child, parts))]
        for a, b in combinations(limbs, 2):
            mismatch = abs(np.log(a.size / b.size))
            if mismatch > 0.25 or evidence.apart(a.joints[0], b.joints[0]) < 0.03 * a.size:
                continue
            sides = evidence.hints[a.joints[1]].side * evidence.hints[b.joints[1]].side
            bulk = abs(np.log(len(evidence.skeleton.subtree(a.chain[0])) / len(evidence.skeleton.subtree(b.chain[0]))))
            score = (a.score + b.score) / 2.0 - 10.0 * mismatch - bulk - sides
            pairs.append(LimbPair(fork, (a, b), float(score)))
    return sorted(pairs, key=lambda pair: -pair.score)


def _best_limb(evidence: Evidence, start: int, parts: tuple[str, ...]) -> Limb | None:
    chain = evidence.chain(start)[:_LONGEST_CHAIN]
    if len(chain) < 3:
        return None
    points = evidence.postures[spread(len(evidence.postures), 8)][:, chain]
    apart = length(points[:, :, None] - points[:, None]).min(axis=0)
    along = np.cumsum(evidence.gaps[chain])
    triples = np.array(list(combinations(range(len(chain)), 3)))
    upper, lower = np.diff(along[triples], axis=1).T
    usable = np.minimum(upper, lower) > 0.25 * np.maximum(upper, lower)
    if not usable.any():
        return None
    triples, upper, lower = triples[usable], upper[usable], lower[usable]
    scores = _shape_scores(evidence, chain, parts, triples, upper, lower)
    # A segment may hold twist bones, but it does not bend.
    scores -= 20.0 * (1.0 - (apart[triples[:, :2], triples[:, 1:]].sum(axis=1) / (upper + lower)).clip(max=1.0))
    named = np.array([[_name_score(evidence, joint, part) for part in parts] for joint in chain])[triples, [0, 1, 2]]
    scores += named.sum(axis=1) + 2.5 * (named > 0.0).all(axis=1)
    best, *others = np.argsort(-scores, kind="stable")[:4]
    rivals = [[chain[i] for i in triples[k]] for k in others if scores[k] > scores[best] - _DOUBT_MARGIN]
    skinless = evidence.skin is not None and not evidence.skin_below[start]
    score = float(scores[best]) - (4.0 if skinless else 0.0)
    return Limb(chain, [chain[i] for i in triples[best]], rivals, score, float(upper[best] + lower[best]))


def _shape_scores(
    evidence: Evidence, chain: list[int], parts: tuple[str, ...], triples: Ints, upper: Floats, lower: Floats
) -> Floats:
    """Two long segments of like length, which start off the midline and leave room only for a hand or foot."""
    first, _, last = triples.T
    size = upper + lower
    along = np.cumsum(evidence.gaps[chain])
    scores = 3.0 * size / along[-1] - 8.0 * np.log(upper / lower / _UPPER_TO_LOWER[parts]) ** 2
    scores -= 8.0 * np.maximum((along[-1] - along[last]) / size - 0.5, 0.0)
    scores -= 3.0 * (along[first] < 0.03 * size)
    scores -= 8.0 * np.maximum((along[first] - along[0]) / size - (0.5 if parts == ARM else 0.3), 0.0)
    if parts == ARM:
        scores -= 8.0 * np.maximum(0.2 - along[first] / size, 0.0)
    forks = np.array([len(evidence.children[joint]) for joint in chain])
    scores += 0.8 * np.clip(forks[last] - 1, 0, 2) - 2.0 * (np.cumsum(forks >= 4)[last - 1] > 0)
    # Where joints coincide, the last of them carries the whole rotation of the segment that follows.
    idle = np.append(evidence.gaps[chain[1:]], np.inf)
    return scores - 0.5 * (idle[triples[:, :2]] < 0.06 * size[:, None]).sum(axis=1) - 1e-3 * last


def _name_score(evidence: Evidence, joint: int, part: str) -> float:
    name = evidence.hints[joint]
    if name("twist") or name("end") or name("metacarpal") or any(name(finger) for finger in FINGERS):
        return -1.5
    if name(part):
        parent = evidence.skeleton.parents[joint]
        continues = parent >= 0 and name(part) == 1.0 and evidence.hints[parent](part) == 1.0
        return 1.5 * name(part) - (0.8 if continues else 0.0)
    return -1.0 if name.parts else 0.0
