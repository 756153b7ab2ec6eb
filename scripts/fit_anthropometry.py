"""Fit core/body/ansur2.json to the ANSUR II survey, and compare the two ways of completing on held-out people.

python3 run.py python scripts/fit_anthropometry.py [--write]
"""

import csv
import json
import sys
from pathlib import Path

import numpy as np

from blender_manikin_align.core.arrays import Floats
from blender_manikin_align.core.body.completion import METHODS, complete
from blender_manikin_align.core.body.measurements import CATALOGUE, SEXES, Survey

ROOT = Path(__file__).resolve().parents[1]
NAMES = [name for name in CATALOGUE if name != "thoraxcircumference"]
CREDIT = (
    "Means and covariances of the logarithms, in metres, fitted by scripts/fit_anthropometry.py to the public data of "
    "the 2012 US Army Anthropometric Survey (ANSUR II, NSRDEC): 4082 male and 1986 female US soldiers."
)
CASES = {
    "stature alone": ["stature"],
    "four main values": ["stature", "chestcircumference", "armlength", "thighcircumference"],
    "and waist, hips, crotch": [
        "stature",
        "chestcircumference",
        "armlength",
        "thighcircumference",
        "waistcircumference",
        "buttockcircumference",
        "crotchheight",
    ],
}


def people(sex: str) -> Floats:
    with (ROOT.parent / f"shared/data/anthropometry/ansur2_{sex}.csv").open(encoding="latin-1") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        row["armlength"] = float(row["sleeveoutseam"]) + float(row["handlength"])
    return np.array([[float(row[name]) / 1000.0 for name in NAMES] for row in rows])


def fit(table: Floats) -> Survey:
    return Survey(NAMES, np.log(table).mean(axis=0), np.cov(np.log(table).T))


def held_out_errors(table: Floats, entered: list[str]) -> dict[str, float]:
    """The mean error in millimetres of the estimates for every fifth person, fitted to the others."""
    held = np.arange(len(table)) % 5 == 0
    fitted, missing = fit(table[~held]), [name for name in NAMES if name not in entered]
    errors: dict[str, list[float]] = {method: [] for method in METHODS}
    for person in (dict(zip(NAMES, row, strict=True)) for row in table[held]):
        for method, found in errors.items():
            estimate = complete({name: person[name] for name in entered}, fitted, method)
            found += [abs(estimate[name] - person[name]) for name in missing]
    return {method: round(1000.0 * float(np.mean(found)), 1) for method, found in errors.items()}


if __name__ == "__main__":
    tables = {sex: people(sex) for sex in SEXES}
    if "--write" in sys.argv:
        fitted = {sex: fit(table) for sex, table in tables.items()}
        data = {
            sex: {"mean": s.mean.round(5).tolist(), "covariance": s.covariance.round(7).tolist()}
            for sex, s in fitted.items()
        }
        text = json.dumps({"credit": CREDIT, "names": NAMES} | data).replace("], ", "],\n")
        (ROOT / "core/body/ansur2.json").write_text(text + "\n", encoding="utf-8")
    for sex, table in tables.items():
        for case, entered in CASES.items():
            print(sex, case, held_out_errors(table, entered), sep=": ")
