"""The catalogue of body measurements, and the survey that says what is usual."""

import json
import re
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, require_choice, suggest

SEXES = ("male", "female")
Values = dict[str, float]
_PLAUSIBLE = (0.3, 2.5)


@dataclass(frozen=True)
class Measurement:
    label: str
    kind: str
    main: str = ""
    across: str = ""
    extra: bool = False

    @property
    def is_vertical(self) -> bool:
        return self.kind in ("height", "length", "reach")


@dataclass(frozen=True, eq=False)
class Survey:
    """A Gaussian over the logarithms of the measurements, in metres."""

    names: list[str]
    mean: Floats
    covariance: Floats

    @property
    def usual(self) -> Values:
        return dict(zip(self.names, np.exp(self.mean).tolist(), strict=True))


def _read(name: str) -> Any:
    return json.loads(Path(__file__).with_name(name).read_text(encoding="utf-8"))


_TABLES = _read("measurements.json")
CATALOGUE = {name: Measurement(**entry) for name, entry in _TABLES["measurements"].items()}
BOUNDS = [(small, large, 1.0) for line in _TABLES["descending"] for large, small in combinations(line, 2)]
BOUNDS += [(name, each.main, 0.5) for name, each in CATALOGUE.items() if each.across]
"""Each says that the first is less than the second times the factor."""


@cache
def survey(sex: str) -> Survey:
    require_choice("sex", sex, SEXES)
    data = _read("ansur2.json")
    return Survey(data["names"], np.array(data[sex]["mean"]), np.array(data[sex]["covariance"]))


def usual_value(name: str) -> float:
    name = {"thoraxcircumference": "waistcircumference"}.get(name, name)
    return float(np.mean([survey(sex).usual[name] for sex in SEXES]))


def known_name(text: str) -> str:
    """The measurement with this name or label, in any case and spacing; "" if there is none."""
    folded = re.sub(r"[\W_]+", "", text.casefold())
    folded = "stature" if folded in ("height", "bodyheight") else folded
    return next((name for name, each in CATALOGUE.items() if folded in (name, each.label.replace(" ", "").lower())), "")


def checked(given: dict[str, Any]) -> Values:
    """The values under their proper names. Unknown names, wrong units and contradictions are refused."""
    values = {}
    for text, value in given.items():
        if not (name := known_name(str(text))):
            raise InputError(f"{text!r} is no measurement; {suggest(str(text), CATALOGUE)}")
        usual = usual_value(name)
        if not isinstance(value, Real) or not _PLAUSIBLE[0] < float(value) / usual < _PLAUSIBLE[1]:
            raise InputError(f"{name} cannot be {value!r} m, where an adult's is about {usual:.2f} m; check its unit")
        values[name] = float(value)
    for small, large, factor in BOUNDS:
        if small in values and large in values and values[small] >= factor * values[large]:
            raise InputError(
                f"{small} ({values[small]:.3f} m) must be less than {'half of ' * (factor < 1.0)}{large} "
                f"({values[large]:.3f} m); correct one of them"
            )
    return values
