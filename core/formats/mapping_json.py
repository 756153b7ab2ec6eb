"""Our own mapping file."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..skeleton.mapping import ROLE_NAMES, Mapping, Pair
from .stamps import check_stamp, folded_keys

FORMAT = "manikin-align-mapping"
VERSION = 1
MAX_PAIRS = 5000
_ROLES = {role.lower(): role for role in ROLE_NAMES}


def mapping_text(mapping: Mapping) -> str:
    pairs = [asdict(pair) for pair in mapping.pairs]
    data = {"format": FORMAT, "version": VERSION, "fill": mapping.fill, "pairs": pairs}
    return json.dumps(data, indent=2, ensure_ascii=False) + "\n"


def parse_mapping(data: Any, path: Path) -> Mapping:
    data = folded_keys(data)
    if not isinstance(data.get("pairs"), list):
        raise InputError(f"{path.name} is not a mapping: it needs a list named 'pairs'; see docs/formats.md")
    check_stamp(data, FORMAT, VERSION, path)
    check_pair_count(len(data["pairs"]), path)
    fill = data.get("fill", True)
    if not isinstance(fill, bool):
        raise InputError(f"{path.name}: 'fill' is {fill!r}; write true or false, without quotes")
    try:
        return Mapping(tuple(_pair(folded_keys(row), n) for n, row in enumerate(data["pairs"], 1)), fill)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error


def check_pair_count(count: int, path: Path) -> None:
    if count > MAX_PAIRS:
        raise InputError(f"{path.name} has over {MAX_PAIRS} pairs of bones; keep those of the body")


def _pair(row: dict[str, Any], place: int) -> Pair:
    source, target, kind, role = (row.get(key) or "" for key in ("source", "target", "kind", "role"))
    if not target or not all(isinstance(value, str) for value in (source, target, kind, role)):
        raise InputError(f"pair {place} needs a 'source' and a 'target' bone name, as text; correct it")
    kind = kind.strip().lower()
    if "source" not in row and kind != "passive":
        raise InputError(f"pair {place} has no 'source'; name a bone, or write null to leave {target!r} unpaired")
    return Pair(source, target, kind, _ROLES.get(role.strip().lower(), role))
