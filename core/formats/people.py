"""Body measurements in CSV or JSON, one person a row."""

import csv
import io
import json
import math
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..body.measurements import CATALOGUE, Values, checked, known_name, usual_value
from ..errors import InputError, require_choice, suggest
from .stamps import check_stamp, folded_keys
from .tables import cells
from .text import LENGTH_UNITS, MAX_DOCUMENT_BYTES, legible, read_json, read_text

UNITS = ("mm", "cm", "m", "in")
FORMAT, VERSION = "manikin-align-measurements", 1
_NAMES, _SEXES = ("name", "id", "subjectid", "subject", "person"), ("sex", "gender")
_UNIT_HEADINGS = ("unit", "units")
_TITLE_ROWS = 100
_LONGEST_CELL = 200
_MOST_COLUMNS = 2000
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
    sex, texts, names, unknown = None, {}, {}, []
    for heading, cell in row.items():
        key, text = _plain(heading), "" if cell is None else str(cell).strip()
        if text.lower() in ("", "-", "na", "n/a", "nan"):
            continue
        measurement, own_unit = _heading(heading)
        if measurement in texts:
            raise InputError(f"{measurement} is given twice; keep one")
        if measurement:
            texts[measurement] = _plain(text), own_unit
        elif key in _NAMES:
            names[key] = " ".join(re.sub(r"[\x00-\x1f]", " ", text.removeprefix("'")).split())
        elif key in _SEXES:
            text = _plain(text).rstrip(".")
            sex = {"m": "male", "man": "male", "f": "female", "w": "female", "woman": "female"}.get(text, text)
            require_choice("sex", sex, ("male", "female"))
        elif key in _UNIT_HEADINGS:
            unit = text
        else:
            unknown.append(heading[:_LONGEST_CELL])
    name = next((names[key] for key in _NAMES if names.get(key)), name)
    unit = unit and _plain(unit).rstrip(".")
    found = {each: _quantity(each, *texts[each], unit) for each in CATALOGUE if each in texts}
    if not found:
        raise InputError(
            "it has no measurement; "
            + (f"for {unknown[0]!r}, {suggest(unknown[0], CATALOGUE)}" if unknown else "add one, or remove it")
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


@lru_cache(maxsize=4096)
def _plain(text: str) -> str:
    """In lower case, without full-width forms or runs of white space."""
    return " ".join(unicodedata.normalize("NFKC", text[:_LONGEST_CELL]).casefold().split())


@lru_cache(maxsize=4096)
def _heading(text: str) -> tuple[str, str]:
    match = _HEADING.fullmatch(text := _plain(text))
    return (known_name(match[1]), match[2]) if match and known_name(match[1]) else (known_name(text), "")


def _quantity(name: str, text: str, unit: str, default_unit: str | None) -> tuple[float, str]:
    """The number, and the unit that it or its heading states."""
    match = _QUANTITY.fullmatch(text)
    digits = match[1].replace(" ", "") if match else ""
    unit = (match and (match[2] or "").replace('"', "in")) or unit
    # No measurement is under 10 mm, so here 1,750 and 1.750 have a thousands separator.
    if LENGTH_UNITS.get(unit or default_unit or "") == LENGTH_UNITS["mm"]:
        digits = re.sub(r"^(\d)[.,](\d{3})(?!\d)", r"\1\2", digits)
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e9:
        raise InputError(f"{name} is {text[:40]!r}, which is no length; write it as 175 or 175 cm")
    return value, unit


def _evident_unit(values: Values) -> str:
    ratio = float(np.median([value / usual_value(name) for name, value in values.items()]))
    for unit in UNITS:
        if 0.7 < ratio * LENGTH_UNITS[unit] < 1.42:
            return unit
    name, value = next(iter(values.items()))
    raise InputError(f"the unit of {name} ({value:g}) is unclear; state it, as in '{name} (cm)'")


def _records(lines: list[str], separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not blank, each with its first line. A cell in quotes may hold line breaks."""
    if not separator:
        yield from ((n, row) for n, text in enumerate(lines, 1) if any(row := cells(text, "")))
        return
    reader = csv.reader((f"{text}\n" for text in [*lines, ""]), delimiter=separator, skipinitialspace=True)
    line = 1
    with suppress(csv.Error):
        for row in reader:
            if reader.line_num > len(lines):
                break
            if any(row := [cell.strip() for cell in row]):
                yield line, row
            line = reader.line_num + 1
    if line <= len(lines):
        raise InputError(f"{path.name}, line {line}: a quotation mark is never closed; close or remove it")


def _is_known(heading: str) -> bool:
    return bool(_heading(heading)[0]) or _plain(heading) in (*_NAMES, *_SEXES, *_UNIT_HEADINGS)


def _header(lines: list[str], path: Path) -> tuple[str, int]:
    """The separator and the first line that give the most headings we know. A title may hold one too."""
    best, found = (0, False, 0), None
    for separator in (";", "\t", ",", "|", ""):
        rows = []
        with suppress(InputError):
            for line, row in islice(_records(lines, separator, path), _TITLE_ROWS):
                rows.append((line, row[:_MOST_COLUMNS]))
        for (line, row), (_, below) in pairwise([*rows, (0, [])]):
            score = sum(map(_is_known, row)), not any(_heading(each)[0] for each in below), -line
            is_prose = not separator and score[0] < max(2, len(row) - 2)
            if score > best and not is_prose and any(_heading(each)[0] for each in row):
                best, found = score, (separator, line)
    if not found:
        raise InputError(
            f"{path.name} has no row that names a measurement, such as 'stature'; add one above the values"
        )
    return found


def _csv_rows(path: Path) -> tuple[list[tuple[str, dict[str, Any]]], str | None]:
    lines = read_text(path, MAX_DOCUMENT_BYTES).split("\n")
    separator, at = _header(lines, path)
    (_, headings), *rows = (record for record in _records(lines, separator, path) if record[0] >= at)
    if len(headings) > _MOST_COLUMNS:
        raise InputError(f"{path.name}, line {at}: over {_MOST_COLUMNS} columns; keep those of the measurements")
    for heading in (each for each in headings if _is_known(each) and headings.count(each) > 1):
        raise InputError(f"{path.name}, line {at}: two columns are named {heading!r}; keep one")
    # Comments, rules, a header that a further page repeats and a closing sum are no people; "#12" is one.
    rows = [(n, row) for n, row in rows if row != headings and not re.match(r"#(?!\d)|```", row[0])]
    rows = [(n, row) for n, row in rows if "".join(row).strip("-:")]
    if rows and _plain(rows[-1][1][0]).rstrip(":") in ("total", "totals", "sum"):
        rows.pop()
    if rows and not re.search(r"\d", "".join(rows[0][1])):
        units = [_plain(cell).strip("()[]") for cell in rows[0][1]] + [""] * len(headings)
        if any(_heading(a)[0] and b in LENGTH_UNITS for a, b in zip(headings, units, strict=False)):
            headings = [
                f"{a} {b}" if _heading(a)[0] and not _heading(a)[1] else a
                for a, b in zip(headings, units, strict=False)
            ]
            rows.pop(0)
    for line, row in rows:
        if any(row[len(headings) :]):
            remedy = (
                "put values with a decimal comma in quotes"
                if separator == ","
                else "put names with spaces in quotes, or name each column"
            )
            raise InputError(f"{path.name}, line {line}: more values than columns; {remedy}")
        if not separator and len(row) < len(headings):
            raise InputError(f"{path.name}, line {line}: fewer values than columns; write - for each that is missing")
        legible(" ".join(cell for a, cell in zip(headings, row, strict=False) if _plain(a) in _NAMES), path, line)
    return [(f"line {n}", dict(zip(headings, row, strict=False))) for n, row in rows], None


def _json_rows(path: Path) -> tuple[list[tuple[str, dict[str, Any]]], str | None]:
    data = read_json(path)
    top = folded_keys(data)
    check_stamp(top, FORMAT, VERSION, path)
    rows = top.get("people", data)
    rows = rows if isinstance(rows, list) else [rows]
    if not all(isinstance(row, dict) for row in rows):
        raise InputError(f"{path.name} must hold an object of measurements, or a list of them; see docs/formats.md")
    return [(f"person {n}", row) for n, row in enumerate(rows, 1)], str(
        top.get("unit") or top.get("units") or ""
    ) or None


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
