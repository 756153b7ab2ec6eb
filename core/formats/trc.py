"""Track row column files of marker trajectories."""

import re
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..arrays import Floats, chunks
from ..errors import InputError
from ..markers.model import Markers
from .tables import (
    LARGEST,
    ROWS_AT_ONCE,
    cells,
    check_decimal_marks,
    check_row_count,
    check_size,
    number,
    separator_after,
)
from .text import LENGTH_UNITS, Lines, legible, read_lines

_GAPS = {"", "nan", "-nan", "-nan(ind)", "na", "n/a", "#n/a", "1.#qnan"}
_FRAME = "frame ?#?"


def read_trc(path: Path) -> Markers:
    lines = read_lines(path)
    at = next((i for i, (_, text) in enumerate(lines) if re.match(rf"(?i)\W*{_FRAME}\W+time\b", text)), None)
    if at is None:
        raise InputError(f"{path.name} has no row that starts with 'Frame#' and 'Time'; it is not a TRC file")
    line, text = lines[at]
    separator = separator_after(_FRAME, text)
    header, rows = _header(lines[:at], separator), lines[at + 1 :]
    count = int(_stated(header, "nummarkers"))
    if rows and re.match(r"(?i)\W*x\d*\b", rows[0][1]):
        count = len(re.findall(r"(?i)\bx\d*\b", rows.pop(0)[1]))
    labels = _labels(legible(text, path, line), separator, min(count, len(text)))
    if not labels or not rows:
        raise InputError(f"{path.name} has no markers or no rows; the file is cut short, so export it again")
    check_row_count(_stated(header, "numframes"), rows, path, "NumFrames")
    check_size(len(rows), len(labels), "markers", path)
    if separator != ",":
        check_decimal_marks(rows, path)
    table = np.empty((len(rows), 2 + 3 * len(labels)))
    for part in chunks(len(rows), ROWS_AT_ONCE):
        table[part] = _numbers(rows[part], separator, len(labels), path)
    positions = table[:, 2:].reshape(len(rows), -1, 3)
    if 0 < count < len(labels) and np.isnan(positions[:, -1, 2]).all():
        raise InputError(
            f"{path.name}, line {line}: {len(labels)} names stand above {count} markers; "
            "name each marker once, above its X column"
        )
    positions[np.isnan(positions).any(axis=-1) | ~positions.any(axis=-1)] = np.nan
    times = _times(table[:, 0], table[:, 1], _stated(header, "datarate"))
    if (stalled := np.diff(times) <= 0.0).any():
        raise InputError(f"{path.name}, line {rows[stalled.argmax() + 1][0]}: the time does not increase; correct it")
    return Markers(path.name, labels, positions, times, LENGTH_UNITS.get(header.get("units", "")))


def _header(lines: Lines, separator: str) -> dict[str, str]:
    rows = [" ".join(cells(text, separator)).lower().split() for _, text in lines]
    return next((dict(zip(a, b, strict=False)) for a, b in pairwise(rows) if "datarate" in a), {})


def _stated(header: dict[str, str], name: str) -> float:
    """A number of the header, or 0."""
    word = header.get(name, "")
    return float(word.replace(",", ".")) if re.fullmatch(r"[0-9]{1,18}([.,][0-9]{0,18})?", word) else 0.0


def _labels(text: str, separator: str, count: int) -> list[str]:
    """One for each marker, of which the file states `count`. One with no name is numbered, as in C3D files."""
    row = cells(text, separator)[2:]
    named = [label for label in row if label]
    if not separator:  # Where tabs have become spaces, a single space is part of a name.
        wide = re.split(r"\s{2,}", re.sub(rf"(?i)^\W*{_FRAME}\W+time\S*", "", text).strip())
        return wide if len(named) > len(wide) == count else named
    if len(named) == count or any(row[1::3]) or any(row[2::3]):
        return named
    placed = row[::3]
    while placed and not placed[-1]:
        placed.pop()
    return [label or f"*{k}" for k, label in enumerate(placed + [""] * (count - len(placed)), 1)]


def _numbers(rows: Lines, separator: str, markers: int, path: Path) -> Floats:
    """Frame, time and coordinates, with NaN in gaps."""
    width, words = 2 + 3 * markers, []
    for line, text in rows:
        marked = bool(separator) and separator in text
        row = cells(text, separator if marked else "")
        # A separator marks each gap, so only a row set apart by spaces needs to be whole.
        if any(row[width:]) or len(row) < 2 or (len(row) < width and (((len(row) - 2) % 3 and row[-1]) or not marked)):
            raise InputError(
                f"{path.name}, line {line}: {len(row)} values where {width} are expected for {markers} markers; "
                "the row is damaged or cut short, so export it again"
            )
        words.append(row[:width] + [""] * (width - len(row)))
    with suppress(ValueError):
        lines = [";".join([word or "nan" for word in row]).replace(",", ".") for row in words]
        table = np.loadtxt(lines, delimiter=";", ndmin=2, comments=None)
        if table.shape == (len(rows), width) and not ((np.abs(table) >= LARGEST).any() or np.isnan(table[:, :2]).any()):
            return table
    return np.array(
        [
            [np.nan if k > 1 and word.lower() in _GAPS else number(word, path, line) for k, word in enumerate(row)]
            for (line, _), row in zip(rows, words, strict=True)
        ]
    )


def _times(frames: Floats, written: Floats, rate: float) -> Floats:
    """Times are often written with too few digits; a spreadsheet may leave only two."""
    even = np.linspace(written[0], written[-1], len(written))
    if np.abs(written - even).max() < 1e-3:
        return even
    if rate and 100.0 % rate and np.abs(written - written.round(2)).max() < 1e-9:
        counted = written[0] + (frames - frames[0]) / rate
        if np.ptp(written - counted) < 0.0101:
            return counted
    return written
