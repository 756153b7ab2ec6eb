"""Clocks, memory gauges and scenes."""

import resource
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import bpy
import numpy as np

from blender_manikin_align import api

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def scene_of(*names: str) -> list[bpy.types.Object]:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    found = [api.load(DATA / name) for name in names]
    bpy.context.view_layer.update()
    return found


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median of some runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def cost(work: Callable[[], object]) -> tuple[float, float]:
    """The seconds of one run, and the peak megabytes of Python objects and arrays in another."""
    taken = seconds(work)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return taken, peak


def growth(what: str, small: tuple[float, float], large: tuple[float, float]) -> None:
    print(f"{what}: {large[0] / small[0]:.1f} times the time, {large[1] / small[1]:.1f} times the memory")


def process_peak() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB at the process's peak"
