"""The skin field: each vertex moves across its bone by a factor that is interpolated between sites.

A site's shape function is 1 there and 0 at the other sites, so its factor sets the change of radius at the site.
The displacement is linear in the factors, which lets each one be the value of a shape key.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, chunks
from ..geometry.vectors import length, ramp, unit
from .chains import BodyMap, Chain, Coordinates, Region

INTERPOLATIONS = ("smooth", "linear", "quadratic")
_REACH = {"trunk": 0.24, "leg": 0.36, "arm": 0.14, "girdle": 0.1}
"""The distance along a chain, in metres on an average adult, over which radii stop being alike."""
_USUAL_RADIUS = {"trunk": 0.12, "leg": 0.06, "arm": 0.04, "girdle": 0.06}
_SAME_LEVEL = 0.03


@dataclass(frozen=True, eq=False)
class Sites:
    """Places on the skin at rest, each on one chain."""

    chains: list[str]
    points: Floats

    def __len__(self) -> int:
        return len(self.chains)

    def of(self, chain: str) -> Ints:
        return np.flatnonzero([name == chain for name in self.chains])


@dataclass(frozen=True, eq=False)
class _Part:
    sites: Ints
    vertices: Ints
    directions: Floats
    """(N, 3): a vertex's displacement at a factor of one."""
    shapes: Floats
    """(N, S)"""


class Field:
    def __init__(self, body: BodyMap, sites: Sites, interpolation: str = "smooth") -> None:
        self.count, self.size = len(body.skin.points), len(sites)
        self._parts = []
        for name, region in body.regions.items():
            if len(chosen := sites.of(name)):
                known = region.chain.locate(sites.points[chosen])
                shapes = Kernel(region.chain, known, interpolation).shapes(region.coordinates)
                self._parts.append(_Part(chosen, region.vertices, _directions(region), shapes))
        self._mended = np.zeros(0, dtype=int)
        self._mends = np.zeros((0, 3, self.size))

    def displacement(self, factors: Floats) -> Floats:
        """(V, 3)"""
        moves = np.zeros((self.count, 3))
        for part in self._parts:
            moves[part.vertices] += part.directions * (part.shapes @ factors[part.sites].astype(np.float32))[:, None]
        moves[self._mended] = self._mends @ factors
        return moves

    def rows(self, vertices: Ints) -> Floats:
        """(N, 3, S): the displacement of some vertices for each factor."""
        rows = np.zeros((len(vertices), 3, self.size))
        for part in self._parts:
            found, places = _lookup(part.vertices, vertices)
            block = part.directions[places, :, None] * part.shapes[places, None, :]
            rows[np.ix_(found, np.arange(3), part.sites)] += block
        found, places = _lookup(self._mended, vertices)
        rows[found] = self._mends[places]
        return rows

    def mended(self, vertices: Ints, rows: Floats) -> "Field":
        """A field in which some vertices have other rows."""
        field = copy(self)
        field._mended, first = np.unique(np.concatenate([vertices, self._mended]), return_index=True)
        field._mends = np.concatenate([rows, self._mends])[first]
        return field


def _lookup(ordered: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Which of the wanted values are in a sorted array, and where."""
    places = np.searchsorted(ordered, wanted)
    found = np.flatnonzero(np.append(ordered, -1)[places] == wanted)
    return found, places[found]


def _directions(region: Region) -> Floats:
    """Outward from the axis. Flesh is mostly a layer, so a vertex moves little more for being far from the axis."""
    chain, where = region.chain, region.coordinates
    usual, radii = _USUAL_RADIUS[chain.kind] * chain.unit, length(where.radial)
    radial = where.radial
    if chain.kind == "trunk":  # The tops of the shoulders rise as the chest and neck thicken.
        on_top = ramp((where.along - chain.stations[2]) / chain.unit, -0.08, 0.03) * ramp(
            radii / chain.unit, 0.05, 0.09
        )
        radial = radial + 0.6 * (on_top * radii)[:, None] * chain.directions[0]
    return radial * (region.membership * (usual / np.maximum(radii, 0.3 * usual)) ** 0.7)[:, None]


class Kernel:
    """How alike the factors are at two places of a chain. Interpolating with it gives the shape functions."""

    def __init__(self, chain: Chain, sites: Coordinates, interpolation: str = "smooth", trust: float = 1.0) -> None:
        """`trust` is in the whole chain swelling alike."""
        self.chain, self.sites, self.interpolation = chain, sites, interpolation
        # Sites that are all on one side cannot tell a thick limb from one that is off centre, so they act only there.
        self.surrounding = float(ramp(length(sites.around.mean(axis=0)), 0.75, 0.35))
        self.whole = 2.0 * trust * self.surrounding**2
        self.matrix = self._between(sites.along, sites.around) + 1e-4 * np.eye(len(sites.along))

    def shapes(self, points: Coordinates) -> Floats:
        """(N, S): the weight of each site's factor at each point."""
        inverse = np.linalg.inv(self.matrix) / _fade(self.chain, self.sites.along, self.sites.along)
        shapes = np.empty((len(points.along), len(inverse)), dtype=np.float32)
        for rows in chunks(len(shapes), 8192):
            fade = _fade(self.chain, self.sites.along, points.along[rows])
            shapes[rows] = (self._between(points.along[rows], points.around[rows]) @ inverse) * fade[:, None]
        return shapes

    def _between(self, along: Floats, around: Floats) -> Floats:
        """A whole chain swells, or one side of a stretch of it, or a spot."""
        chain, sites = self.chain, self.sites
        here, there = (_eased(chain, sites.along, each, self.interpolation) for each in (along, sites.along))
        apart = np.abs(here[:, None] - there)
        # Flanks go with the back, as the belly varies on its own. "even" is "smooth" without that, for whole girths.
        lean = [0.55 if chain.kind == "trunk" and self.interpolation != "even" else 0.0, 0.0]
        turn = unit(around - lean) @ unit(sites.around - lean).T - 1.0
        side = 0.05 * self.surrounding + 0.4 * np.exp((2.0 - 1.2 * self.surrounding) * turn)
        spot = 0.012 * np.exp(4.0 * turn)
        if self.interpolation in ("linear", "quadratic"):  # Between two levels this gives the straight line.
            return (side + spot) * (1.0 - apart / (8.0 * chain.stations[-1]))
        apart *= np.sqrt(3.0) / (_REACH[chain.kind] * chain.unit * (0.6 + 0.4 * self.surrounding))
        return self.whole + side * (1.0 + apart) * np.exp(-apart) + spot * (1.0 + 4.0 * apart) * np.exp(-4.0 * apart)


def _eased(chain: Chain, sites: Floats, along: Floats, interpolation: str) -> Floats:
    """For quadratic interpolation, the place between two levels that P1 squared and P2 squared weigh out."""
    ordered = np.sort(sites)
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > _SAME_LEVEL * chain.unit) + 1)
    if interpolation != "quadratic" or len(groups) < 2:
        return along
    starts, ends = np.array([group[-1] for group in groups[:-1]]), np.array([group[0] for group in groups[1:]])
    k = np.clip(np.searchsorted(starts, along) - 1, 0, len(starts) - 1)
    t = np.clip((along - starts[k]) / (ends[k] - starts[k]), 0.0, 1.0)
    return along + (ends[k] - starts[k]) * (t * t / (t * t + (1.0 - t) ** 2) - t)


def _fade(chain: Chain, sites: Floats, along: Floats) -> Floats:
    """The field dies out toward a hand, a foot or the head, which keep their form."""
    if chain.kind == "girdle":
        return np.ones_like(along)
    last = float(sites.max())
    end = max(chain.stations[-1], last + 0.04 * chain.unit)
    return ramp(along, end, min(max(last, end - 0.1 * chain.unit), end - 0.06 * chain.unit))
