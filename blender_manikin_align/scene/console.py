"""Keep the chatter of Blender's importers, exporters and renderer off the console."""

import ctypes
import io
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, ValueError):
            stream.flush()
    with suppress(OSError, TypeError, AttributeError):
        ctypes.CDLL(None).fflush(None)


@contextmanager
def captured_output() -> Iterator[None]:
    """Discard what Python and C code print. Set MANIKIN_ALIGN_VERBOSE to see it."""
    saved: dict[int, int] = {}
    if not os.environ.get("MANIKIN_ALIGN_VERBOSE"):
        with suppress(OSError):  # Blender on Windows may have no console.
            saved = {number: os.dup(number) for number in (1, 2)}
    if not saved:
        yield
        return
    _flush()
    with tempfile.TemporaryFile("w", encoding="utf-8", errors="replace") as sink:
        for number in saved:
            os.dup2(sink.fileno(), number)
        try:
            with redirect_stdout(_Discard()), redirect_stderr(_Discard()):
                yield
        finally:
            _flush()
            for number, original in saved.items():
                os.dup2(original, number)
                os.close(original)


class _Discard(io.TextIOBase):
    """Never closed, because the glTF add-on keeps the stream that it first saw."""

    def write(self, text: str) -> int:
        return len(text)
