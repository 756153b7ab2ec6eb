"""The one reader of users' text files, whatever their encoding and line ends."""

import codecs
import csv
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError

MAX_BYTES = 4 << 30
LENGTH_UNITS = {
    "mm": 0.001, "millimeters": 0.001, "millimetres": 0.001, "cm": 0.01, "centimeters": 0.01, "centimetres": 0.01,
    "m": 1.0, "meters": 1.0, "metres": 1.0, "in": 0.0254, "inch": 0.0254, "inches": 0.0254,
}  # fmt: skip
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_JAPANESE = re.compile("[\u3040-\u30ff\u4e00-\u9fff]")
_LETTER_INSIDE_LATIN = re.compile("[A-Za-z][\u4e00-\u9fff][a-z]|[a-z][\u4e00-\u9fff](?![^\x00-\x7f])")


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        if path.stat().st_size > limit:
            raise InputError(f"{path.name} is over the limit of {limit >> 20} MB; split it, or check that it is right")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error
    if not data:
        raise InputError(f"{path.name} is empty; export it again")
    return data


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16, UTF-32, Shift JIS or Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    start = data[:400]
    if start.count(0) > len(start) // 4:
        return data.decode("utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be", "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        pass
    try:
        text = data.decode("cp932")
        # An accented Latin letter and its neighbour can also decode as one kanji, amid Latin letters.
        if len(_JAPANESE.findall(text)) > len(_LETTER_INSIDE_LATIN.findall(text)):
            return text
    except UnicodeDecodeError:
        pass
    return data.decode("cp1252", errors="replace")


def read_lines(path: Path, limit: int = MAX_BYTES) -> list[str]:
    text = decode(read_bytes(path, limit)).rstrip("\x00\x1a")
    if "\r" in text:
        text = re.sub("\r+\n|\r", "\n", text)
    return text.split("\n")


def read_json(path: Path) -> Any:
    try:
        return json.loads("\n".join(read_lines(path)))
    except json.JSONDecodeError as error:
        raise InputError(f"{path.name}, line {error.lineno}: not valid JSON ({error.msg}); correct it") from error
    except RecursionError as error:
        raise InputError(f"{path.name} is nested too deeply to be read; check that it is the right file") from error


def number(word: str, path: Path, line: int) -> float:
    """A finite number, with a decimal point or comma."""
    try:
        value = float(word.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise InputError(f"{path.name}, line {line}: {word[:40]!r} is not a finite number; correct it")
    return value


def number_table(rows: list[tuple[int, str]], width: int, path: Path) -> Floats:
    """Numbered lines of `width` finite numbers, set apart by white space."""
    try:
        table = np.loadtxt((text for _, text in rows), ndmin=2, comments=None)
        if table.shape[1] == width and np.isfinite(table).all():
            return table
    except ValueError:
        pass
    values = []
    for line, text in rows:
        words = text.replace(";", " ").split()
        if len(words) != width:
            cause = "the file is cut short" if line == rows[-1][0] and len(words) < width else "the row is damaged"
            raise InputError(
                f"{path.name}, line {line}: {len(words)} values where {width} are expected; {cause}, so export it again"
            )
        values.append([number(word, path, line) for word in words])
    return np.array(values)


def check_row_count(declared: float, held: int, path: Path, field: str) -> None:
    """Further rows are read, and exporters may count one too many. Any larger shortfall is a file that was cut."""
    if held < declared - 1:
        raise InputError(
            f"{path.name} declares {declared:.0f} frames but holds {held}; "
            f"the file is cut short, so export it again or correct {field}"
        )


def separator_of(header: str) -> str:
    """What sets the cells of a table apart, by its header row; "" for runs of white space."""
    return max("\t;,|", key=header.count) if re.search("[\t;,|]", header) else ""


def cells(line: str, separator: str) -> list[str]:
    if not separator:
        return [cell.strip('"') for cell in line.split()]
    try:
        row = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if '"' in line
            else line.split(separator)
        )
    except csv.Error:
        row = line.split(separator)
    return [cell.strip() for cell in row]


def unique_names(names: list[str]) -> tuple[str, ...]:
    """The names, with repeats numbered as Blender numbers them."""
    taken: dict[str, None] = {}
    counts: dict[str, int] = {}
    for name in names:
        candidate = name
        while candidate in taken:
            counts[name] = counts.get(name, 0) + 1
            candidate = f"{name}.{counts[name]:03}"
        taken[candidate] = None
    return tuple(taken)
