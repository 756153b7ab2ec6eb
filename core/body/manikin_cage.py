"""The control cage of the built-in manikin, from the tables in manikin.json. Millimetres throughout.

Only the left half is built. In the names of bones, * stands for the side.
"""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..geometry.vectors import X, Y, Z, cross, unit
from .cage import Bones, Cage, oval

_ARM_DROP = np.radians(48.0)
_ELBOW_BEND = np.radians(12.0)
_ARMPIT_ROW = 7
_AROUND_TRUNK = 16


class ManikinCage(Cage):
    def __init__(self, data: dict[str, Any], sex: str) -> None:
        super().__init__()
        self.data, self.shape = data, data[sex]
        self.joints = {name: np.array(place, dtype=float) for name, place in self.shape["joints"].items()}
        self.tips: dict[str, Floats] = {}
        rings = self._trunk()
        self._leg(rings[0])
        self._arm(rings[_ARMPIT_ROW : _ARMPIT_ROW + 4])

    def _trunk(self) -> list[list[int]]:
        """Rings that start in front and run by the left side to the back."""
        rings: list[list[int]] = []
        for row, (values, bones) in enumerate(zip(self.shape["trunk"], self.data["trunk_bones"], strict=True)):
            side_z, front_z, back_z, width, front, back, squareness = values
            cos, sin = oval(_AROUND_TRUNK, squareness)
            z = side_z + cos * (front_z - back_z) / 2.0 + cos**2 * ((front_z + back_z) / 2.0 - side_z)
            ring = self.add(np.hstack([width * sin, (front + back) / 2.0 + cos * (front - back) / 2.0, z]), bones)
            if rings:
                self.bridge(rings[-1], ring, (4, 5) if _ARMPIT_ROW < row <= _ARMPIT_ROW + 3 else ())
            rings.append(ring)
        rise = self.shape["stature"] - self.shape["trunk"][-1][0]
        self.cap(rings[-1][2:] + rings[-1][:2], 4, Z * 1.25 * rise, {"Head": 1.0})
        self.tips["Head"] = Z * (self.shape["stature"] - self.joints["Head"][2])
        self.mix([rings[0][0], rings[0][8]], {"Hips": 0.6})
        return rings

    def _leg(self, hem: list[int]) -> None:
        """Rings that start in front and run by the inside to the back."""
        fork = self.shape["crotch"]
        crotch = self.add(
            np.array([[0.0, -44.0, fork + 8], [0.0, 6.0, fork], [0.0, 58.0, fork + 4]]), {"Hips": 0.6, "*UpLeg": 0.4}
        )
        ring = [hem[1], hem[0], *crotch, *hem[8:1:-1]]
        cos, sin = oval(12)
        for (z, x, width, front, back), bones in zip(self.shape["leg"], self.data["leg_bones"], strict=True):
            y = (front + back) / 2.0 + cos * (front - back) / 2.0
            ring = self.extend(ring, np.hstack([x - width * sin, y, np.full_like(y, z)]), bones)
        size, ankle = self.shape["foot"], self.joints["*Foot"]
        for values, bones in zip(self.data["foot"], self.data["foot_bones"], strict=True):
            top, bottom = size * np.array([0.0, *values[:2]]), size * np.array([0.0, *values[2:4]])
            cos, sin = oval(12, values[5])
            across = X * (ankle[0] + size * (values[6] - values[4] * sin))
            ring = self.extend(ring, (top + bottom) / 2.0 + cos * (top - bottom) / 2.0 + across, bones)
        self.cap(ring[-2:] + ring[:-2], 4, -Y * 9.0 * size, {"*ToeBase": 1.0})
        self.tips["*ToeBase"] = -Y * 70.0 * size

    def _arm(self, rows: list[list[int]]) -> None:
        """Rings that start on top and run by the front to the underside."""
        ring = [rows[3][4], *(row[3] for row in rows[::-1]), rows[0][4], *(row[5] for row in rows)]
        for row, (clavicle, arm) in zip(rows, [(0.1, 0.15), (0.25, 0.25), (0.5, 0.3), (0.65, 0.25)], strict=True):
            self.mix(row[3:6], {"*Shoulder": clavicle, "*Arm": arm})
            self.mix([row[2], row[6]], {"*Shoulder": 0.6 * clavicle})
        self.mix([vertex + _AROUND_TRUNK for vertex in rows[3][3:6]], {"*Shoulder": 0.35})
        upper = np.array([np.cos(_ARM_DROP), 0.0, -np.sin(_ARM_DROP)])
        lower = np.cos(_ELBOW_BEND) * upper - np.sin(_ELBOW_BEND) * Y
        up = cross(upper, Y)
        shoulder = self.joints["*Arm"]
        elbow = self.joints["*ForeArm"] = shoulder + self.shape["upper_arm"] * upper
        wrist = self.joints["*Hand"] = elbow + self.shape["forearm"] * lower
        cos, sin = oval(10)
        for (place, thickness, depth), bones in zip(self.shape["arm"], self.data["arm_bones"], strict=True):
            centre = shoulder + min(place, 1.0) * (elbow - shoulder) + max(place - 1.0, 0.0) * (wrist - elbow)
            forward = cross(upper if place < 1.0 else lower, up)
            lean = -0.55 * upper if place < 0.3 else 0.0  # The first ring rounds the shoulder and clears the armpit.
            ring = self.extend(ring, centre + thickness * cos * (up + lean) + depth * sin * forward, bones)
        self._hand(ring, self.shape["hand"] * np.array([lower, cross(lower, up), up]))

    def _hand(self, ring: list[int], axes: Floats) -> None:
        """`axes` are along the hand, toward the thumb, and out of its back."""
        wrist = self.joints["*Hand"]
        across = np.array([0.0, 0.5, 1.0, 1.0, 0.5, 0.0, -0.5, -1.0, -1.0, -0.5])
        height = np.array([1.0, 0.95, 0.72, -0.72, -0.95, -0.9, -0.95, -0.72, 0.72, 0.95])
        rings = []
        for row, (along, thickness, breadth) in enumerate(self.data["palm"]):
            arch = 9.0 * row / 2.0 * (across - 0.2) ** 2
            local = np.stack([along - arch, breadth * across, thickness * height], axis=-1)
            ring = self.extend(ring, wrist + local @ axes, {"*Hand": 1.0}, (3,) if row == 1 else ())
            rings.append(ring)
        backs, palms = [ring[k] for k in (2, 1, 0, 9, 8)], ring[3:8]
        for k, (name, size, radius, splay) in enumerate(self.data["fingers"]):
            base = [backs[k + 1], backs[k], palms[k], palms[k + 1]]
            direction = np.array([np.cos(np.radians(splay)), np.sin(np.radians(splay)), -0.06])
            self._finger(f"*Hand{name}", base, unit(direction), axes, [-14.0, 0.36 * size, 0.68 * size, size], radius)
        base = [rings[1][2], rings[0][2], rings[0][3], rings[1][3]]
        self._finger("*HandThumb", base, unit(np.array([0.62, 0.72, -0.3])), axes, [-26.0, 22.0, 52.0, 80.0], 12.0)

    def _finger(
        self, name: str, ring: list[int], direction: Floats, axes: Floats, places: list[float], radius: float
    ) -> None:
        """`places` are the three joints and the tip, along the finger from the middle of its base ring."""
        start = np.mean([self.points[vertex] for vertex in ring], axis=0)
        side = unit(cross(Z, direction))
        along, side, up = np.array([direction, side, cross(direction, side)]) @ axes
        corners = np.array([up - side, up + side, side - up, -side - up])
        bones = [f"{name}{n}" for n in (1, 2, 3)]
        self.joints |= {bone: start + place * along for bone, place in zip(bones, places, strict=False)}
        self.tips[bones[2]] = (places[3] - places[2]) * along
        self.mix(ring, {bones[0]: 0.3})
        stations: list[tuple[float, float, Bones]] = [
            (0.45 * places[1], 1.0, {bones[0]: 1.0}),
            (places[1], 1.0, {bones[0]: 0.5, bones[1]: 0.5}),
            ((places[1] + places[2]) / 2.0, 0.92, {bones[1]: 1.0}),
            (places[2], 0.9, {bones[1]: 0.5, bones[2]: 0.5}),
            (places[3] - 10.0, 0.86, {bones[2]: 1.0}),
            (places[3], 0.55, {bones[2]: 1.0}),
        ]
        for place, taper, weights in stations:
            ring = self.extend(ring, start + place * along + 0.86 * radius * taper * corners, weights)
        self.quads.append(ring)
