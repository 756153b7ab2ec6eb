"""OpenSim's .mot and .sto tables."""

import re
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..opensim.clip import Table
from .text import cells, check_row_count, number_table, read_lines, separator_of, unique_names


def read_storage(path: Path) -> Table:
    lines = [(n, text.strip()) for n, text in enumerate(read_lines(path), 1) if text.strip(" \t,;")]
    end = next((i for i, (_, text) in enumerate(lines) if re.match(r"(?i)\W*endheader", text)), -1)
    at = next((i for i in range(end + 1, len(lines)) if re.match(r'(?i)"?time\b"?[\s,;|]', lines[i][1])), None)
    if at is None or at == len(lines) - 1:
        raise InputError(
            f"{path.name} has no table whose first column is 'time'; it is cut short, or no OpenSim motion"
        )
    header = "\n".join(text for _, text in lines[:at]).lower()
    separator = separator_of(lines[at][1])
    labels = unique_names([label for label in cells(lines[at][1], separator) if label])
    rows = lines[at + 1 :]
    if separator not in ("", "\t"):
        rows = [(n, " ".join(cells(text, separator))) for n, text in rows]
    table = number_table(rows, len(labels), path)
    if declared := re.search(r"(?:nrows|datarows)\W+(\d{1,18})", header):
        check_row_count(int(declared[1]), len(rows), path, "nRows")
    steps = np.diff(table[:, 0])
    if (steps < 0.0).any():
        raise InputError(f"{path.name}, line {rows[int(steps.argmin()) + 1][0]}: the time runs backward; correct it")
    table = table[np.append(steps > 0.0, True)]  # An integrator writes some instants twice.
    stated = re.search(r"indegrees\W*=\W*(yes|no|true|false)|angles are in (degrees|radians)", header)
    # With no word on it, OpenSim takes a .mot file to be in degrees and a .sto file in radians.
    in_degrees = (stated[1] or stated[2]) in ("yes", "true", "degrees") if stated else path.suffix.lower() == ".mot"
    return Table(path.name, table[:, 0], dict(zip(labels[1:], table.T[1:], strict=True)), in_degrees)
