"""Speed and memory, as ratios within one run. docs/figures.md holds the current figures.

python3 run.py python scripts/benchmark.py [NAME ...]
"""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

import bpy
import numpy as np

from blender_manikin_align import api
from blender_manikin_align.scene.console import captured_output

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def fresh() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The median of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def constraints_and_bake(source: bpy.types.Object, target: bpy.types.Object, result: api.Result) -> None:
    """What retargeters usually do, given the pairs for free."""
    for pair in result.report["pairs"]:
        for kind in ("COPY_ROTATION", "COPY_LOCATION")[: 1 + (pair["role"] == "pelvis")]:
            constraint = target.pose.bones[pair["target"]].constraints.new(kind)
            constraint.target, constraint.subtarget = source, pair["source"]
    bpy.context.view_layer.objects.active = target
    target.select_set(True)
    bpy.ops.object.mode_set(mode="POSE")
    paired = {pair["target"] for pair in result.report["pairs"]}
    for bone in target.pose.bones:
        (bone if hasattr(bone, "select") else bone.bone).select = bone.name in paired
    first, last = map(int, result.report["frames"])
    with captured_output():
        bpy.ops.nla.bake(frame_start=first, frame_end=last, visual_keying=True, clear_constraints=True)


def align() -> None:
    def load() -> tuple[bpy.types.Object, bpy.types.Object]:
        fresh()
        return api.load(DATA / "motion/cmu_01_01.bvh"), api.load(DATA / "rigs/xbot.glb")

    source, target = load()
    results: list[api.Result] = []
    ours = seconds(lambda: results.append(api.align(source, target)), 5)
    source, target = load()
    theirs = seconds(lambda: constraints_and_bake(source, target, results[0]), 1)
    print(
        f"cmu_01_01 to xbot: api.align {ours:.3f} s, constraints and nla.bake {theirs:.2f} s: {theirs / ours:.1f} times"
    )


BENCHMARKS = {"align": align}

if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(f"The benchmarks need the real rigs and motions in {DATA}.")
    for name in sys.argv[1:] or BENCHMARKS:
        BENCHMARKS[name]()
    sys.stdout.flush()
    os._exit(0)
