"""All that is known about a skeleton before its joints have roles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..geometry.vectors import length
from .model import Skeleton
from .names import Hint, hint


@dataclass(frozen=True, eq=False)
class Evidence:
    skeleton: Skeleton
    postures: Floats
    """(N, J, 3): joint positions in a few frames of the motion, or at rest."""
    skin: Floats | None = None
    """(J,): the share of the skin that each bone moves."""

    @cached_property
    def hints(self) -> list[Hint]:
        return [hint(name) for name in self.skeleton.names]

    @cached_property
    def gaps(self) -> Floats:
        """(J,): how far each joint usually is from its parent."""
        parents = self.skeleton.parents
        gaps = np.median(length(self.postures - self.postures[:, parents]), axis=0)
        return np.where(parents >= 0, gaps, 0.0)

    @cached_property
    def skin_below(self) -> Floats:
        """(J,): the share of the skin that each joint's subtree moves."""
        total = np.zeros(len(self.skeleton)) if self.skin is None else self.skin.copy()
        for joint in range(len(total) - 1, -1, -1):
            if (parent := self.skeleton.parents[joint]) >= 0:
                total[parent] += total[joint]
        return total

    @cached_property
    def children(self) -> list[list[int]]:
        """Each joint's children, less the subtrees that hold only controls and accessories."""
        is_body = [False] * len(self.skeleton)
        for joint in range(len(is_body) - 1, -1, -1):
            name = self.hints[joint]
            foreign = name("accessory") or (name("control") and not self.skin_below[joint])
            below = any(is_body[child] and not self.hints[child]("end") for child in self.skeleton.children[joint])
            is_body[joint] = below or not foreign
        return [[child for child in children if is_body[child]] for children in self.skeleton.children]

    @cached_property
    def reach(self) -> Floats:
        """(J,): the length of the longest chain below each joint."""
        reach = np.zeros(len(self.skeleton))
        for joint in range(len(reach) - 1, -1, -1):
            reach[joint] = max((reach[child] + self.gaps[child] for child in self.children[joint]), default=0.0)
        return reach

    def chain(self, joint: int) -> list[int]:
        """The main chain from `joint` down: the longest, favouring branches that move skin or are named as limbs."""
        line = [joint]
        while children := self.children[line[-1]]:
            line.append(max(children, key=self._claim))
        return line

    def _claim(self, joint: int) -> float:
        name = self.hints[joint]
        named = not name("twist") and any(name(part) for part in ("elbow", "wrist", "knee", "ankle"))
        bare = self.skin is not None and not self.skin_below[joint]
        return float(self.reach[joint] + self.gaps[joint]) * (1.3 if named else 1.0) * (0.5 if bare else 1.0)

    def apart(self, a: int, b: int) -> float:
        """The usual distance between two joints."""
        return float(length(self.postures[:, a] - self.postures[:, b]).mean())

    def middle(self, joints: list[int]) -> Floats:
        """(N, 3): the centre of some joints."""
        return self.postures[:, joints].mean(axis=1)
