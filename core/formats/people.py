"""Body measurements in CSV or JSON, one person a row."""

import csv
import io
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..body.measurements import CATALOGUE, Values, checked, known_name, usual_value
from ..errors import InputError, require_choice, suggest
from .text import LENGTH_UNITS, cells, read_json, read_lines, separator_of

UNITS = ("mm", "cm", "m", "in")
FORMAT, VERSION = "manikin-align-measurements", 1
_NAMES, _SEXES = ("name", "id", "subjectid", "subject", "person"), ("sex", "gender")
_UNIT = "|".join(sorted(LENGTH_UNITS, key=len, reverse=True))
_HEADING = re.compile(rf"(.*?)[\s_(\[/,]+({_UNIT})[)\]]?", re.IGNORECASE)
_QUANTITY = re.compile(rf'([+-]?\d[\d.,\s]*(?:e[+-]?\d+)?|[.,]\d+)\s*({_UNIT}|")?', re.IGNORECASE)


@dataclass(frozen=True)
class Person:
    name: str
    sex: str | None
    values: Values
    """In metres."""
    notes: tuple[str, ...] = field(default=(), compare=False)


def read_people(path: Path, unit: str | None = None) -> list[Person]:
    """`unit` is for values whose unit the file does not state; without it, their size must leave no doubt."""
    rows, stated = _json_rows(path) if path.suffix.lower() == ".json" else _csv_rows(path)
    if not rows:
        raise InputError(f"{path.name} holds no person; add a row of values under the names of the measurements")
    people: list[Person] = []
    for place, row in rows:
        try:
            people.append(parse_person(row, stated or unit, f"{path.stem} {len(people) + 1}"))
        except InputError as error:
            raise InputError(f"{path.name}, {place}: {error}") from error
    return people


def parse_person(row: dict[str, Any], unit: str | None, name: str = "Manikin") -> Person:
    """Values are numbers or text such as "175 cm", under headings such as "stature" or "Stature (cm)"."""
    sex, found, unknown = None, {}, []
    for heading, cell in row.items():
        key, text = heading.strip().casefold(), "" if cell is None else str(cell).strip()
        if text.lower() in ("", "-", "na", "n/a", "nan"):
            continue
        measurement, own_unit = _heading(heading)
        if measurement in found:
            raise InputError(f"{measurement} is given twice; keep one")
        if measurement:
            found[measurement] = _quantity(measurement, text, own_unit)
        elif key in _NAMES:
            name = text.removeprefix("'")
        elif key in _SEXES:
            sex = {"m": "male", "man": "male", "f": "female", "w": "female", "woman": "female"}.get(
                text.lower(), text.lower()
            )
            require_choice("sex", sex, ("male", "female"))
        elif key in ("unit", "units"):
            unit = text.lower()
        else:
            unknown.append(heading)
    if not found:
        raise InputError(
            "it has no measurement" + (f"; for {unknown[0]!r}, {suggest(unknown[0], CATALOGUE)}" if unknown else "")
        )
    bare = {measurement: value for measurement, (value, own) in found.items() if not own}
    unit = unit or (_evident_unit(bare) if bare else "m")
    require_choice("the unit", unit, LENGTH_UNITS)
    note = f"ignored, as no measurements of ours: {', '.join(unknown[:6])}{' and more' * (len(unknown) > 6)}"
    return Person(
        name,
        sex,
        checked({m: value * LENGTH_UNITS[own or unit] for m, (value, own) in found.items()}),
        (note,) * bool(unknown),
    )


def _heading(text: str) -> tuple[str, str]:
    match = _HEADING.fullmatch(text.strip())
    return (known_name(match[1]), match[2].lower()) if match and known_name(match[1]) else (known_name(text), "")


def _quantity(name: str, text: str, unit: str) -> tuple[float, str]:
    match = _QUANTITY.fullmatch(text)
    digits = re.sub(r"\s", "", match[1]) if match else ""
    unit = (match and (match[2] or "").lower().replace('"', "in")) or unit
    if unit == "mm":  # No measurement is under 10 mm, so here 1,750 and 1.750 have a thousands separator.
        digits = re.sub(r"^(\d)[.,](\d{3})(?!\d)", r"\1\2", digits)
    try:
        return float(digits.replace(",", ".")), unit
    except ValueError as error:
        raise InputError(f"{name} is {text[:40]!r}, which is no length; write it as 175 or 175 cm") from error


def _evident_unit(values: Values) -> str:
    ratio = float(np.median([value / usual_value(name) for name, value in values.items()]))
    for unit in UNITS:
        if 0.7 < ratio * LENGTH_UNITS[unit] < 1.42:
            return unit
    name, value = next(iter(values.items()))
    raise InputError(f"the unit of {name} ({value:g}) is unclear; state it, as in '{name} (cm)'")


def _csv_rows(path: Path) -> tuple[list[tuple[str, dict[str, Any]]], str | None]:
    lines = [(n, text) for n, text in enumerate(read_lines(path), 1) if text.strip(' \t,;"') and text[0] != "#"]
    for at, (_, text) in enumerate(lines):
        separator = separator_of(text) or ";"
        headings = cells(text, separator)
        if not any(_heading(each)[0] for each in headings):
            headings, separator = cells(text, ""), ""
            if sum(bool(known_name(each)) for each in headings) < max(2, len(headings) - 2):
                continue
        for heading in (each for each in headings if _heading(each)[0] and headings.count(each) > 1):
            raise InputError(f"{path.name} has two columns named {heading!r}; keep one")
        rows = [(n, cells(line, separator)) for n, line in lines[at + 1 :]]
        if (
            rows
            and any(cell.strip("()[]").lower() in LENGTH_UNITS for cell in rows[0][1])
            and not re.search(r"\d", "".join(rows[0][1]))
        ):
            headings = [
                f"{a} {b.strip('()[]')}".strip()
                for a, b in zip(headings, rows.pop(0)[1] + [""] * len(headings), strict=False)
            ]
        for line, _ in (row for row in rows if any(row[1][len(headings) :])):
            raise InputError(
                f"{path.name}, line {line}: more values than columns; put values with a decimal comma in quotes"
            )
        return [(f"line {n}", dict(zip(headings, row, strict=False))) for n, row in rows], None
    raise InputError(f"{path.name} has no row that names a measurement, such as 'stature'; add one above the values")


def _json_rows(path: Path) -> tuple[list[tuple[str, dict[str, Any]]], str | None]:
    data = read_json(path)
    top = {key.lower(): value for key, value in data.items()} if isinstance(data, dict) else {}
    if top.get("version", VERSION) != VERSION:
        raise InputError(f"{path.name} has version {top['version']}, and this release reads {VERSION}; update it")
    rows = top.get("people", data)
    rows = rows if isinstance(rows, list) else [rows]
    if not all(isinstance(row, dict) for row in rows):
        raise InputError(f"{path.name} must hold an object of measurements, or a list of them; see docs/formats.md")
    return [(f"person {n}", row) for n, row in enumerate(rows, 1)], str(top.get("unit", "")).lower() or None


def people_text(people: list[Person], unit: str, as_json: bool) -> str:
    require_choice("the unit", unit, UNITS)
    names = [name for name in CATALOGUE if any(name in person.values for person in people)]
    digits = {"mm": 1, "cm": 2, "in": 3, "m": 4}[unit]
    rows = [
        {n: round(person.values[n] / LENGTH_UNITS[unit], digits) for n in names if n in person.values}
        for person in people
    ]
    if as_json:
        listed = [{"name": person.name, "sex": person.sex} | row for person, row in zip(people, rows, strict=True)]
        return (
            json.dumps(
                {"format": FORMAT, "version": VERSION, "unit": unit, "people": listed}, indent=2, ensure_ascii=False
            )
            + "\n"
        )
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["name", "sex", "unit", *names])
    for person, row in zip(people, rows, strict=True):
        guard = "'" * person.name.startswith(("=", "+", "-", "@", "#", "'", "\t"))  # Or a spreadsheet would run it.
        writer.writerow(
            [guard + " ".join(person.name.splitlines()), person.sex, unit, *(row.get(name, "") for name in names)]
        )
    return text.getvalue()
