"""What our own JSON formats share: keys in any case, and a stamp of the format and its version."""

from pathlib import Path
from typing import Any

from ..errors import InputError


def folded_keys(data: Any) -> dict[str, Any]:
    """A JSON object with lower-case keys; empty for any other value."""
    return {key.strip().lower(): value for key, value in data.items()} if isinstance(data, dict) else {}


def check_stamp(top: dict[str, Any], name: str, version: int, path: Path) -> None:
    """A file may lack its stamp, but not bear that of another of our formats, or another version."""
    stated = str(top.get("format")).strip().lower()
    if stated.startswith("manikin-align-") and stated.rstrip(".") != name:
        raise InputError(f"{path.name} has the format {stated[:40]!r}, where {name!r} is needed; give another file")
    stated = " ".join(str(top.get("version", version)).split())
    if stated not in (f"{version}", f"{version}.0"):
        raise InputError(
            f"{path.name} has version {stated[:20]}, and this release reads {version}; update Manikin Align"
        )
