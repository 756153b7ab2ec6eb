"""Tell the fingers of a hand apart, and find their knuckles."""

import numpy as np

from ..geometry.vectors import dot, length, reject, unit
from .evidence import Evidence
from .humanoid import FINGERS

_BY_COUNT = {2: ["index", "little"], 3: ["index", "middle", "little"], 4: list(FINGERS[1:])}


def find_fingers(evidence: Evidence, wrist: int) -> dict[str, list[int]]:
    """The joints of each finger from its knuckle on, three at most."""
    chains = _chains(evidence, wrist)
    named = {finger: chain for chain in chains if (finger := _named_finger(evidence, chain))}
    if len(named) < 2:
        named = _by_position(evidence, wrist, chains) if 3 <= len(chains) <= 5 else {}
    found = {finger: _phalanges(evidence, wrist, chain, finger) for finger, chain in named.items()}
    return {finger: joints for finger, joints in found.items() if joints}


def _chains(evidence: Evidence, wrist: int) -> list[list[int]]:
    """The unbranched chains that end below the wrist and do not start at it."""
    chains = []
    pending = list(evidence.children[wrist])
    while pending:
        chain = [pending.pop(0)]
        while len(evidence.children[chain[-1]]) == 1:
            chain += evidence.children[chain[-1]]
        if evidence.children[chain[-1]]:
            pending += evidence.children[chain[-1]]
            continue
        far = evidence.apart(wrist, chain[-1])
        chain = [joint for joint in chain if evidence.apart(wrist, joint) > 0.05 * far]
        if len(chain) >= 2 or (chain and _named_finger(evidence, chain)):
            chains.append(chain)
    return chains


def _named_finger(evidence: Evidence, chain: list[int]) -> str:
    return next((f for joint in reversed(chain) for f in reversed(FINGERS) if evidence.hints[joint](f)), "")


def _by_position(evidence: Evidence, wrist: int, chains: list[list[int]]) -> dict[str, list[int]]:
    """The thumb has the knuckle nearest the wrist, and the others follow in a row from it."""
    points = evidence.postures[0] - evidence.postures[0, wrist]
    bases = points[[_phalanges(evidence, wrist, chain, "index")[0] for chain in chains]]
    thumb = int(np.argmin(length(bases)))
    others = [i for i in range(len(chains)) if i != thumb]
    row = bases[others] - bases[others].mean(axis=0)
    across = unit(reject(row[np.argmax(length(row))], bases[others].mean(axis=0)))
    across *= np.sign(dot(across, points[chains[thumb][1]] - bases[others].mean(axis=0)))
    others.sort(key=lambda i: -float(dot(bases[i], across)))
    return {"thumb": chains[thumb]} | {name: chains[i] for name, i in zip(_BY_COUNT[len(others)], others, strict=True)}


def _phalanges(evidence: Evidence, wrist: int, chain: list[int], finger: str) -> list[int]:
    joints = [joint for joint in chain if not evidence.hints[joint]("end")] or chain
    if finger != "thumb" and len(joints) > 1:
        near_wrist = len(joints) > 3 and evidence.apart(wrist, joints[0]) < 0.55 * evidence.apart(wrist, joints[1])
        if near_wrist or evidence.hints[joints[0]]("metacarpal"):
            joints = joints[1:]
    return joints[:3]
