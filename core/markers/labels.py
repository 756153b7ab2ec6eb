"""What a marker's label says."""

import json
import re
from functools import cache
from pathlib import Path
from typing import Any

_SIDES = {"l": "L", "left": "L", "r": "R", "right": "R"}


@cache
def _data() -> dict[str, Any]:
    return json.loads(Path(__file__).with_name("labels.json").read_text(encoding="utf-8"))


def split_subject(label: str) -> tuple[str, str]:
    subject, _, name = label.rpartition(":")
    return subject, name


def is_computed(label: str) -> bool:
    """Whether it is a model's output, such as a joint centre or an angle, and no point on the skin."""
    return bool(re.match(_data()["computed"], split_subject(label)[1]))


def labelled_part(label: str) -> str:
    """The body part, such as "arm.L" or "trunk"; "" if the label does not say."""
    words = re.findall(r"[a-z0-9]+", split_subject(label)[1].lower())
    side = next((_SIDES[word] for word in words if word in _SIDES), "")
    stem = next((word for word in words if word not in _SIDES), "")
    readings = [
        (side, stem),
        *((s, stem.removeprefix(p)) for p, s in _SIDES.items() if not side and stem.startswith(p)),
    ]
    for side, stem in readings:
        for part, stems in _data()["parts"].items():
            if stem in stems or stem.rstrip("0123456789") in stems:
                return part if part in ("trunk", "head") else f"{part}.{side}" if side else ""
    return ""
