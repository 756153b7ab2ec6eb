"""The points of C3D files, from Intel, DEC and MIPS writers, as integers or floats."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..markers.model import Markers
from .text import LENGTH_UNITS, decode, read_bytes

_BLOCK = 512
_INTEL, _DEC, _MIPS = 84, 85, 86
_COMPUTED = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS", "MODELED_MARKERS", "MODELLED_MARKERS")


class _Reader:
    def __init__(self, data: bytes, path: Path) -> None:
        self.data, self.path = data, path
        self.start = (data[0] - 1) * _BLOCK
        if len(data) < 2 or data[1] != 0x50 or self.start < _BLOCK:
            raise InputError(f"{path.name} has no C3D header; it is not a C3D file")
        self.processor = self.take(self.start, 4)[3]
        if self.processor not in (_INTEL, _DEC, _MIPS):
            raise self.damaged(f"its processor type is {self.processor}")
        self.order = ">" if self.processor == _MIPS else "<"

    def damaged(self, cause: str) -> InputError:
        return InputError(f"{self.path.name} is damaged or cut short ({cause}); export it again")

    def take(self, at: int, size: int) -> bytes:
        if at < 0 or at + size > len(self.data):
            raise self.damaged(f"it has {len(self.data)} bytes where {at + size} are needed")
        return self.data[at : at + size]

    def words(self, at: int, count: int, signed: bool = False) -> NDArray[Any]:
        return np.frombuffer(self.take(at, 2 * count), self.order + ("i2" if signed else "u2"))

    def floats(self, at: int, count: int) -> NDArray[Any]:
        if self.processor != _DEC:
            return np.frombuffer(self.take(at, 4 * count), self.order + "f4")
        # A DEC float has its two words swapped, and an exponent greater by two.
        with np.errstate(invalid="ignore"):
            return self.words(at, 2 * count).reshape(-1, 2)[:, ::-1].copy().view("<f4")[:, 0] / 4.0

    def parameters(self) -> dict[str, Any]:
        """Values by "GROUP:NAME": lists of text, or arrays."""
        groups, found, at = {}, [], self.start + 4
        while size := abs(int.from_bytes(self.take(at, 1), signed=True)):
            group = int.from_bytes(self.take(at + 1, 1), signed=True)
            name = self.take(at + 2, size).decode("latin-1").upper()
            at += 2 + size
            step = int(self.words(at, 1)[0])
            if group < 0:
                groups[-group] = name
            elif group > 0:
                found.append((group, name, at + 2))
            if not step:
                break
            at += step
        wanted = ((groups[g], name, at) for g, name, at in found if groups.get(g) in ("POINT", "TRIAL"))
        return {f"{group}:{name}": self._value(at) for group, name, at in wanted}

    def _value(self, at: int) -> Any:
        kind, rank = int.from_bytes(self.take(at, 1), signed=True), self.take(at + 1, 1)[0]
        shape = list(self.take(at + 2, rank))
        count, at = math.prod(shape), at + 2 + rank
        if kind == -1:
            raw, width = self.take(at, count), max(shape[0] if shape else 1, 1)
            return [decode(raw[k : k + width].strip(b" \0")) for k in range(0, count, width)]
        return self.floats(at, count) if kind == 4 else self.words(at, count) if kind == 2 else []


def read_c3d(path: Path) -> Markers:
    """The header gives the layout of a frame. Analog channels are stepped over, whatever their parameters say."""
    reader = _Reader(read_bytes(path), path)
    parameters = reader.parameters()
    points, analog, first, last = map(int, reader.words(2, 4))
    scale, rate = float(reader.floats(12, 1)[0]), float(reader.floats(20, 1)[0])
    start = (int(reader.words(16, 1)[0]) - 1) * _BLOCK
    if not points:
        raise InputError(f"{path.name} holds no marker points; export it again with its markers")
    if not (1e-3 < rate < 1e6 and 0.0 < abs(scale) < 1e6 and last >= first):
        raise reader.damaged(f"its header has frames {first} to {last}, a rate of {rate:g} and a scale of {scale:g}")
    width, count = 4 * points + analog, last - first + 1
    if last == 0xFFFF:  # The header cannot count further.
        held = (len(reader.data) - start) // (width * (4 if scale < 0 else 2))
        count = max(min(_long_count(parameters) or held, held), count)
    values = reader.floats(start, width * count) if scale < 0 else reader.words(start, width * count, signed=True)
    with np.errstate(invalid="ignore"):
        table = values.reshape(count, width)[:, : 4 * points].reshape(count, points, 4).astype(float)
    positions = table[..., :3] * (1.0 if scale < 0 else scale)
    positions[(table[..., 3] < 0.0) | ~(np.abs(positions) < 1e9).all(axis=-1) | ~positions.any(axis=-1)] = np.nan
    labels = [label for n in ("", *range(2, 10)) for label in _texts(parameters, f"POINT:LABELS{n}")]
    labels = [labels[k] if k < len(labels) and labels[k] else f"*{k + 1}" for k in range(points)]
    computed = {label for name in _COMPUTED for label in _texts(parameters, f"POINT:{name}")}
    unit = LENGTH_UNITS.get("".join(_texts(parameters, "POINT:UNITS")).lower())
    return Markers(path.name, labels, positions, (first - 1 + np.arange(count)) / rate, unit, computed)


def _texts(parameters: dict[str, Any], name: str) -> list[str]:
    return value if isinstance(value := parameters.get(name), list) else []


def _long_count(parameters: dict[str, Any]) -> int:
    ends = [parameters.get(f"TRIAL:ACTUAL_{end}_FIELD", []) for end in ("START", "END")]
    if all(isinstance(end, np.ndarray) and end.dtype.kind == "u" and len(end) == 2 for end in ends):
        first, last = (int(low) + (int(high) << 16) for low, high in ends)
        return last - first + 1
    return 0
