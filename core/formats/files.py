"""Write files so that a failure leaves an existing one whole."""

import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from .text import unique_names


def check_output(path: Path, suffixes: Iterable[str]) -> None:
    """Refuse, before any work is done, a path that cannot be written."""
    valid = list(suffixes)
    if path.suffix.lower() not in valid:
        raise InputError(f"cannot write {path.name}: unknown file type; use one of {', '.join(valid)}")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: it is a folder, or {folder} is no writable folder; choose another path")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path beside `path` to write to. It takes the place of `path` only if the body succeeds."""
    draft = path.absolute().with_name(f".{uuid.uuid4().hex[:12]}{path.suffix.lower()}")
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}; choose another path") from error
    finally:
        if draft.exists():
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def file_stem(name: str) -> str:
    """A name that any system takes as one file's."""
    return re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name).strip(". ") or "clip"


def distinct_stems(names: list[str]) -> list[str]:
    """The names, numbered where they would be one file's, even on a system that ignores case."""
    folded = [file_stem(name).casefold() for name in names]
    return [name + unique[len(old) :] for name, old, unique in zip(names, folded, unique_names(folded), strict=True)]
