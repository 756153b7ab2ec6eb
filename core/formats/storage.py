"""OpenSim's .mot and .sto tables."""

import re
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..opensim.clip import Table
from .tables import cells, check_row_count, number_table, separator_after
from .text import Lines, legible, read_lines, unique_names

_TIME = r"time(?: ?[(\[]s(?:ec)?[)\]])?"
_LOAD = re.compile(r"(?i)force|torque|moment")
_BEYOND_RADIANS = 7.0


def read_storage(path: Path) -> Table:
    lines = read_lines(path)
    at = _labels_row(lines, path)
    header = "\n".join(text for _, text in lines[:at]).lower()
    line, text = lines[at]
    separator = separator_after(_TIME, text)
    labels = [label for label in cells(legible(text.strip().lstrip("# "), path, line), separator) if label]
    rows = lines[at + 1 :]
    if separator in (",", "|"):
        rows = [(n, " ".join(cells(text, separator))) for n, text in rows]
    if declared := re.search(r"(?:nrows|datarows)\W+(\d{1,18})", header):
        check_row_count(int(declared[1]), rows, path, "nRows")
    table = number_table(rows, len(labels), path)
    first: dict[str, int] = {}
    for k, label in enumerate(labels):  # Two force plates often share their labels, and no model reads those.
        if (
            first.setdefault(label, k) != k
            and not _LOAD.search(label)
            and (table[:, k] != table[:, first[label]]).any()
        ):
            raise InputError(f"{path.name}, line {line}: two different columns are named {label!r}; keep one")
    steps = np.diff(table[:, 0])
    if (steps < 0.0).any():
        raise InputError(f"{path.name}, line {rows[int(steps.argmin()) + 1][0]}: the time runs backward; correct it")
    if not (kept := np.append(steps > 1e-12, True)).all():  # An integrator writes some instants twice.
        if 1 == kept.sum() < len(kept) - 1:
            raise InputError(f"{path.name}, line {rows[1][0]}: the time never increases; correct it")
        table = table[kept]
    columns = dict(zip(unique_names(labels)[1:], table.T[1:], strict=True))
    return Table(path.name, table[:, 0], columns, _in_degrees(header, columns, path, line))


def _labels_row(lines: Lines, path: Path) -> int:
    """A title may start with "time" too, but no number follows it."""
    end = next((i for i, (_, text) in enumerate(lines) if re.match(r"(?i)\W*endheader", text)), -1)
    found = [i for i in range(end + 1, len(lines) - 1) if re.match(rf'(?i)[\s#]*"?{_TIME}"?[\s,;|]', lines[i][1])]
    if not found:
        raise InputError(
            f"{path.name} has no table whose first column is 'time'; it is cut short, or no OpenSim motion"
        )
    return next((i for i in found if re.match(r"\W*\d", lines[i + 1][1])), found[0])


def _in_degrees(header: str, columns: dict[str, Floats], path: Path, line: int) -> bool:
    stated = re.search(r"indegrees\W*+(yes|no|true|false)\b", header) or re.search(r"angles are in (deg|rad)", header)
    if stated:
        return stated[1] in ("yes", "true", "deg")
    # With no word on it, OpenSim takes degrees only for a .mot file with no version. The values must bear that out.
    assumed = path.suffix.lower() == ".mot" and not re.search(r"\bversion\W*+[1-9]", header)
    sizes = [np.abs(column).max() for label, column in columns.items() if not _LOAD.search(label)]
    if sizes and assumed != (max(sizes) > _BEYOND_RADIANS):
        raise InputError(
            f"{path.name}, line {line}: it is unclear whether the angles are degrees or radians; "
            "add a line 'inDegrees=yes' or 'inDegrees=no' to the header above"
        )
    return assumed
