"""Estimate the measurements that were not entered. Every entered value is kept."""

from statistics import NormalDist

import numpy as np

from ..errors import InputError
from .measurements import BOUNDS, CATALOGUE, SEXES, Survey, Values, survey

METHODS = ("gaussian", "rules")


def complete(entered: Values, people: Survey, method: str = "gaussian") -> Values:
    known = {name: value for name, value in entered.items() if name in people.names}
    values = (by_gaussian if method == "gaussian" else by_rules)(known, people) | entered
    for _ in range(8):  # An unusual set can push an estimate past an entered value.
        for small, large, factor in BOUNDS:
            if values[small] > 0.995 * factor * values[large]:
                if small not in entered:
                    values[small] = 0.98 * factor * values[large]
                elif large not in entered:
                    values[large] = values[small] / (0.98 * factor)
    return values


def by_gaussian(entered: Values, people: Survey) -> Values:
    """The likeliest values, given those entered."""
    given = [people.names.index(name) for name in entered]
    surprise = np.log(list(entered.values())) - people.mean[given]
    gains = np.linalg.solve(people.covariance[np.ix_(given, given)] + 1e-5 * np.eye(len(given)), surprise)
    return dict(zip(people.names, np.exp(people.mean + people.covariance[:, given] @ gains).tolist(), strict=True))


def by_rules(entered: Values, people: Survey) -> Values:
    """Fixed ratios to a few main measurements, as a tailor would reckon."""
    usual = people.usual
    ratios = {name: value / usual[name] for name, value in entered.items()}
    values = {}
    for main in (name for name in people.names if not CATALOGUE[name].main):
        members = [name for name in people.names if CATALOGUE[name].main == main]
        fixed = [name for name in members if name in entered]
        if main not in ratios and fixed and CATALOGUE[main].is_vertical:
            ratios[main] = ratios[max(fixed, key=usual.__getitem__)]
        elif main not in ratios:
            alike = fixed or [name for name in entered if CATALOGUE[name].kind == CATALOGUE[main].kind != "reach"]
            ratios[main] = (
                float(np.exp(np.mean(np.log([ratios[n] for n in alike])))) if alike else ratios.get("stature", 1.0)
            )
        values[main] = ratios[main] * usual[main]
        # Heights, and lengths along the arm, keep their proportions between the fixed ones around them.
        rungs = sorted((usual[n], entered[n]) for n in fixed if CATALOGUE[n].kind == CATALOGUE[main].kind)
        ladder = np.array([(0.0, 0.0), *rungs, (usual[main], values[main])]).T
        sides = [name for name in fixed if CATALOGUE[name].across and main in entered]
        for name in members:
            if CATALOGUE[main].is_vertical and CATALOGUE[name].kind == CATALOGUE[main].kind:
                values[name] = float(np.interp(usual[name], *ladder))
            elif CATALOGUE[name].across and len(sides) == 1:  # Within one girth, a broader section is a shallower one.
                values[name] = usual[name] * ratios[main] ** 2 / ratios[sides[0]]
            else:
                values[name] = usual[name] * ratios[main]
    return values


def stature_at(percentile: float, sex: str) -> float:
    if not 0.1 <= percentile <= 99.9:
        raise InputError(f"the percentile cannot be {percentile}; give one from 0.1 to 99.9, such as 5 or 95")
    people = survey(sex)
    k = people.names.index("stature")
    return float(np.exp(people.mean[k] + NormalDist().inv_cdf(percentile / 100.0) * np.sqrt(people.covariance[k, k])))


def likelier_sex(values: Values) -> str:
    def misfit(sex: str) -> float:
        people = survey(sex)
        given = [k for k, name in enumerate(people.names) if name in values]
        surprise = np.log([values[people.names[k]] for k in given]) - people.mean[given]
        covariance = people.covariance[np.ix_(given, given)] + 1e-3 * np.eye(len(given))
        return float(surprise @ np.linalg.solve(covariance, surprise) + np.linalg.slogdet(covariance)[1])

    return min(SEXES, key=misfit)
