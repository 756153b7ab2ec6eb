"""The one exception that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message is one line: the cause, then the remedy."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A clause that lists the known names nearest to a wrong one."""
    by_folded = {each.casefold(): each for each in known}
    near = get_close_matches(name.casefold(), by_folded, n=3, cutoff=0.0)
    return "the nearest names are " + ", ".join(repr(by_folded[each]) for each in near)


def require_choice(option: str, value: str, choices: Iterable[str]) -> None:
    """Refuse a value that is none of an option's choices."""
    valid = list(choices)
    if value not in valid:
        raise InputError(f"{option} cannot be {value!r}; use one of: {', '.join(valid)}")
