"""Runs inside a real Blender window: clicks through the panel, and checks the scene after each click."""

import os
import subprocess
import sys
import traceback
from pathlib import Path

import bpy

FOLDER = Path(sys.argv[-1])
ROWS = {"source": 45, "target": 71, "align": 130, "live": 161}  # Pixels below the top of the sidebar.
bpy.context.preferences.view.show_splash = False


def window():
    return bpy.context.window_manager.windows[0]


def view():
    return next(area for area in window().screen.areas if area.type == "VIEW_3D")


def sidebar():
    return next(region for region in view().regions if region.type == "UI")


def settings():
    return bpy.context.scene.manikin_align


def press(key, place=None, **modifiers):
    x, y = place or (view().x + 300, view().y + 300)
    for kind, value in (("MOUSEMOVE", "NOTHING"), (key, "PRESS"), (key, "RELEASE")):
        window().event_simulate(kind, value, x=x, y=y, **modifiers)
        yield 0.25


def click(below_top, from_right=120):
    yield from press(
        "LEFTMOUSE", (sidebar().x + sidebar().width - from_right, sidebar().y + sidebar().height - below_top)
    )


def until(condition, what):
    for _ in range(240):
        if condition():
            return
        yield 0.25
    raise AssertionError(f"timed out waiting for {what}")


def shot(name):
    yield 1.5
    subprocess.run(["scrot", "-o", str(FOLDER / f"{name}.png")], check=True)


def import_as(role, name):
    yield from click(ROWS[role], 46)
    yield from until(lambda: len(bpy.context.window_manager.windows) > 1, "the file browser")
    yield 1.0
    browser = bpy.context.window_manager.windows[-1]
    params = browser.screen.areas[0].spaces.active.params
    params.directory, params.filename = bytes(FOLDER), name
    yield 1.0
    browser.event_simulate("MOUSEMOVE", "NOTHING", x=400, y=300)
    yield 0.25
    browser.event_simulate("RET", "PRESS", x=400, y=300)  # The window is gone before the key could be released.
    yield from until(lambda: getattr(settings(), role), f"the {role}")
    yield 1.0


def fitted():
    return [obj for obj in bpy.context.scene.objects if obj.type == "ARMATURE" and "Fitted" in obj.name]


def assert_exact():
    bpy.context.scene.frame_set(75)
    source, result = settings().source, settings().result
    theirs, ours = (obj.matrix_world @ obj.pose.bones["LeftHand"].head for obj in (source, result))
    assert (theirs - ours).length < 1e-4, (theirs, ours)


def session():
    bpy.data.batch_remove(list(bpy.data.objects))
    view().spaces.active.show_region_ui = True
    yield 1.0
    sidebar().active_panel_category = "Manikin"
    sidebar().tag_redraw()
    yield from shot("empty")
    yield from import_as("source", "performer.bvh")
    yield from import_as("target", "manikin.glb")
    yield from click(ROWS["align"])
    yield from until(lambda: settings().result, "the result")
    assert_exact()
    yield 0.5
    yield from press("Z", ctrl=True)
    assert not fitted()
    assert settings().target, "undo took more than one step"
    yield from press("Z", ctrl=True, shift=True)
    assert len(fitted()) == 1
    assert_exact()

    yield from click(ROWS["live"])
    yield from until(lambda: any("Live" in obj.name for obj in bpy.data.objects), "the live preview")
    bpy.context.scene.frame_set(200)
    yield 0.5
    live = next(obj for obj in bpy.data.objects if obj.type == "ARMATURE" and "Live" in obj.name)
    assert (live.matrix_world @ live.pose.bones["RightHand"].head).z > 1.9
    yield from press("Z", ctrl=True)
    assert not any("Live" in obj.name for obj in bpy.data.objects)

    settings().landmarks, settings().marker_file = "file", str(FOLDER / "take.trc")
    count = len(bpy.data.objects), len(bpy.data.actions)
    yield from click(ROWS["align"])
    yield from press("ESC")
    yield 4.0
    assert count == (len(bpy.data.objects), len(bpy.data.actions))
    assert not settings().result.children[0].data.shape_keys, "Esc did not cancel"
    settings().landmarks = "none"

    bpy.ops.manikin_align.detect()
    settings().show_associations = True
    bpy.context.scene.frame_set(75)
    region = view().spaces.active.region_3d
    region.view_location, region.view_distance = (0.2, -0.9, 0.95), 4.2
    for obj in (settings().source, settings().target, settings().result):
        obj.hide_set(True)
    yield from shot("result")
    for below_top in (335, 310, 285, 260, 235, 210):
        yield from click(below_top)
    yield from shot("unfolded")
    bpy.ops.wm.save_as_mainfile(filepath=str(FOLDER / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(FOLDER / "saved.blend"))
    yield 1.0
    assert settings().version == 1
    assert len(settings().rows) > 15
    assert_exact()


def tick(steps=session()):  # noqa: B008
    try:
        return next(steps)
    except StopIteration:
        print("SESSION PASSED", flush=True)
        os._exit(0)
    except Exception:
        traceback.print_exc()
        subprocess.run(["scrot", "-o", str(FOLDER / "failed.png")])
        os._exit(1)


bpy.app.timers.register(tick, first_interval=1.0, persistent=True)
