"""The points of C3D files, from Intel, DEC and MIPS writers, as integers or floats."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, chunks
from ..errors import InputError
from ..markers.model import Markers
from .decoding import decode
from .tables import check_size
from .text import LENGTH_UNITS, read_bytes

_BLOCK = 512
_FULL_WORD = 0xFFFF
_PARAMETER_BYTES = 4 << 20
_INTEL, _DEC, _MIPS = 84, 85, 86
_COMPUTED = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS", "MODELED_MARKERS", "MODELLED_MARKERS")
_USED = re.compile(rf"POINT:(LABELS\d{{0,3}}|UNITS|RATE|(LONG_)?FRAMES|{'|'.join(_COMPUTED)})|TRIAL:ACTUAL_\w+")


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
            if at - self.start > _PARAMETER_BYTES:
                raise self.damaged("its parameters never end")
        wanted = {f"{groups[g]}:{name}": at for g, name, at in found if groups.get(g) in ("POINT", "TRIAL")}
        return {name: self._value(at) for name, at in wanted.items() if _USED.fullmatch(name)}

    def _value(self, at: int) -> Any:
        kind, rank = int.from_bytes(self.take(at, 1), signed=True), self.take(at + 1, 1)[0]
        shape = list(self.take(at + 2, rank))
        count, at = math.prod(shape), at + 2 + rank
        if count > _FULL_WORD:
            raise self.damaged("a parameter is larger than its record")
        if kind == -1:
            raw, width = self.take(at, count), max(shape[0] if shape else 1, 1)
            return [
                decode(raw[k : k + width].strip(b" \0").partition(b"\0")[0]).strip() for k in range(0, count, width)
            ]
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
    rate = rate or _number(parameters, "POINT:RATE")
    if not (1e-3 < rate < 1e6 and 0.0 < abs(scale) < 1e6 and start >= _BLOCK):
        raise reader.damaged(f"its header has a rate of {rate:g}, a scale of {scale:g} and data from byte {start}")
    width = 4 * points + analog
    size = width * (4 if scale < 0 else 2)
    count = _frame_count(reader, parameters, first, last, len(reader.data) - start, size)
    check_size(count, points, "markers", path)
    positions = np.empty((count, points, 3))
    for part in chunks(count, max(1, (1 << 22) // size)):
        at, length = start + part.start * size, (part.stop - part.start) * width
        values = reader.floats(at, length) if scale < 0 else reader.words(at, length, signed=True)
        positions[part] = _positions(values.reshape(-1, width)[:, : 4 * points].reshape(-1, points, 4), scale)
    if first == _FULL_WORD:
        first = _long_word(parameters, "TRIAL:ACTUAL_START_FIELD") or first
    labels = [label for n in ("", *range(2, 258)) for label in _texts(parameters, f"POINT:LABELS{n}")]
    labels = [labels[k] if k < len(labels) and labels[k] else f"*{k + 1}" for k in range(points)]
    computed = {label for name in _COMPUTED for label in _texts(parameters, f"POINT:{name}")}
    unit = LENGTH_UNITS.get("".join(_texts(parameters, "POINT:UNITS")).lower())
    return Markers(path.name, labels, positions, (first - 1 + np.arange(count)) / rate, unit, computed)


def _texts(parameters: dict[str, Any], name: str) -> list[str]:
    return value if isinstance(value := parameters.get(name), list) else []


def _number(parameters: dict[str, Any], name: str) -> float:
    """A positive number, stored as an integer or a float; 0 for anything else."""
    value = parameters.get(name)
    return float(value[0]) if isinstance(value, np.ndarray) and len(value) == 1 and 0 < float(value[0]) < 1e12 else 0.0


def _long_word(parameters: dict[str, Any], name: str) -> int:
    """A count stored as a low and a high word, or as one number."""
    value = parameters.get(name)
    if isinstance(value, np.ndarray) and value.dtype.kind == "u" and len(value) == 2:
        return int(value[0]) + (int(value[1]) << 16)
    return int(_number(parameters, name))


def _frame_count(reader: _Reader, parameters: dict[str, Any], first: int, last: int, room: int, size: int) -> int:
    """Writers state it in up to four places. Where those disagree, the one that fills the file is right."""
    frames, held = _long_word(parameters, "POINT:FRAMES"), max(room, 0) // size
    start, end = (_long_word(parameters, f"TRIAL:ACTUAL_{each}_FIELD") for each in ("START", "END"))
    long = [_long_word(parameters, "POINT:LONG_FRAMES"), end and end - start + 1]
    if frames == _FULL_WORD or (last == _FULL_WORD and not frames):  # A word cannot count further.
        stated = [count for count in long if count > 0] or [max(held, frames or last - first + 1)]
    else:
        stated = [count for count in (frames, last - first + 1, *long) if count > 0]
    count = next((each for each in stated if 0 <= room - each * size < _BLOCK), stated[0] if stated else 0)
    if not (count and held) or held < count - 1:
        raise reader.damaged(f"it declares {count} frames and holds {held}")
    return min(count, held)


def _positions(points: NDArray[Any], scale: float) -> Floats:
    """A negative fourth word marks a gap, and so do three zeros."""
    with np.errstate(invalid="ignore"):
        table = points.astype(float)
        positions = table[..., :3] * (1.0 if scale < 0 else scale)
    positions[(table[..., 3] < 0.0) | ~(np.abs(positions) < 1e9).all(axis=-1) | ~positions.any(axis=-1)] = np.nan
    return positions
