"""Marker trajectories as a file holds them."""

from dataclasses import dataclass, field

from ..arrays import Floats

UNITS = {
    "mm": 0.001, "millimeters": 0.001, "millimetres": 0.001, "cm": 0.01, "centimeters": 0.01, "centimetres": 0.01,
    "m": 1.0, "meters": 1.0, "metres": 1.0, "in": 0.0254, "inch": 0.0254, "inches": 0.0254,
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Markers:
    name: str
    labels: list[str]
    positions: Floats
    """(N, L, 3), in the file's axes and unit. NaN in gaps."""
    times: Floats
    unit: float | None
    """In metres, if the file states it."""
    computed: set[str] = field(default_factory=set)
    """Labels that the file itself lists as angles, forces or modelled points."""
