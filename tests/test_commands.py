import json
import struct

import bpy
import pytest
from support import SAMPLES, command, manikin, performer, real, snapshot, worst_miss

from blender_manikin_align import api


def test_the_demo_writes_a_scene_a_report_and_a_picture(tmp_path):
    done = command("demo", "-o", tmp_path / "new folder")
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "new folder/demo.json").read_text())["warnings"] == []
    picture = bpy.data.images.load(str(tmp_path / "new folder/demo.png"))
    assert min(picture.size) > 500
    assert len(set(picture.pixels[:][::101])) > 50
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "new folder/demo.blend"))
    assert worst_miss(bpy.data.objects["Performer"], bpy.data.objects["Manikin Fitted"]) < 1e-4


def test_a_clip_keeps_its_real_duration(tmp_path):
    done = command("align", real("motion/daz_02_01.bvh"), real("rigs/arnaud.fbx"), "-o", tmp_path / "out.GLB")
    assert (done.returncode, done.stderr) == (0, "")
    data = (tmp_path / "out.GLB").read_bytes()
    gltf = json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])
    (animation,) = gltf["animations"]
    times = [gltf["accessors"][sampler["input"]] for sampler in animation["samplers"]]
    assert max(t["max"][0] - t["min"][0] for t in times) == pytest.approx(343 / 120, abs=1e-3)
    assert len(gltf["skins"]) == 1


def test_a_failed_run_says_one_line_and_leaves_the_output(tmp_path):
    output = tmp_path / "out.glb"
    output.write_text("earlier")
    api.save(api.align(performer(), manikin(), frames=(1, 2)), tmp_path / "rig.glb")
    done = command("align", SAMPLES / "step.bvh", tmp_path / "rig.glb", "-o", output)
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert "not recognised as a humanoid" in done.stderr
    assert output.read_text() == "earlier"
    assert command("align").returncode == 2


@pytest.mark.parametrize("suffix", [".glb", ".fbx", ".blend"])
def test_a_truncated_file_is_named_and_changes_nothing(tmp_path, suffix):
    path = tmp_path / f"rig{suffix}"
    api.save(api.align(performer(), manikin(), frames=(1, 2)), path)
    assert api.load(path).type == "ARMATURE"
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    before = snapshot()
    with pytest.raises(api.InputError, match=f"rig{suffix}") as error:
        api.load(path)
    assert "\n" not in str(error.value)
    assert snapshot() == before


def test_a_video_preview(tmp_path):
    result = api.align(performer(), manikin(), frames=(140, 145))
    before = snapshot()
    api.preview(result, tmp_path / "clip.mp4")
    assert snapshot() == before
    assert [path.name for path in tmp_path.iterdir()] == ["clip.mp4"]
    assert bpy.data.movieclips.load(str(tmp_path / "clip.mp4")).frame_duration == 3
