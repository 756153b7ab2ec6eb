"""Track row column files of marker trajectories."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..markers.model import Markers
from .text import LENGTH_UNITS, cells, check_row_count, number, read_lines, separator_of

_GAPS = {"", "nan", "-nan", "na", "n/a", "#n/a", "1.#qnan"}


def read_trc(path: Path) -> Markers:
    lines = [(n, text) for n, text in enumerate(read_lines(path), 1) if text.strip(" \t,;")]
    at = next((i for i, (_, text) in enumerate(lines) if re.match(r"(?i)\W*frame ?#?\W+time\b", text)), None)
    if at is None:
        raise InputError(f"{path.name} has no row that starts with 'Frame#' and 'Time'; it is not a TRC file")
    separator = separator_of(lines[at][1])
    labels = [label for label in cells(lines[at][1], separator)[2:] if label]
    rows = [(n, cells(text, separator)) for n, text in lines[at + 1 :]]
    rows = [(n, row) for n, row in rows if not re.fullmatch(r"(?i)x\d*", next(filter(None, row), "x"))]
    if not labels or not rows:
        raise InputError(f"{path.name} has no markers or no rows; the file is cut short, so export it again")
    width = 2 + 3 * len(labels)
    table = np.full((len(rows), width), np.nan)
    for values, (line, row) in zip(table, rows, strict=True):
        # A separator marks each gap, so only a file set apart by spaces needs whole rows.
        if (
            any(row[width:])
            or len(row) < 2
            or (len(row) < width and (((len(row) - 2) % 3 and row[-1]) or not separator))
        ):
            raise InputError(
                f"{path.name}, line {line}: {len(row)} values where {width} are expected for {len(labels)} markers; "
                "the row is damaged or cut short, so export it again"
            )
        row = row[:width]
        values[: len(row)] = [
            np.nan if k > 1 and c.lower() in _GAPS else number(c, path, line) for k, c in enumerate(row)
        ]
    header = _header(lines[:at], separator)
    if re.fullmatch("[0-9]{1,18}", declared := header.get("numframes", "")):
        check_row_count(int(declared), len(rows), path, "NumFrames")
    positions = table[:, 2:].reshape(len(rows), -1, 3)
    positions[np.isnan(positions).any(axis=-1) | ~positions.any(axis=-1)] = np.nan
    times = table[:, 1]
    if (stalled := np.diff(times) <= 0.0).any():
        raise InputError(f"{path.name}, line {rows[stalled.argmax() + 1][0]}: the time does not increase; correct it")
    even = np.linspace(times[0], times[-1], len(times))  # Times are often written with too few digits.
    times = even if np.abs(times - even).max() < 1e-3 else times
    return Markers(path.name, labels, positions, times, LENGTH_UNITS.get(header.get("units", "")))


def _header(lines: list[tuple[int, str]], separator: str) -> dict[str, str]:
    rows = [" ".join(cells(text, separator)).lower().split() for _, text in lines]
    return next((dict(zip(a, b, strict=False)) for a, b in pairwise(rows) if "datarate" in a), {})
