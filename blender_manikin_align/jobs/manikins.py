"""Put the built-in manikin into the scene."""

from ..core.body.manikin import generate_manikin
from ..scene.meshes import add_weights, bind_mesh, build_mesh, paint
from ..scene.rig import build_armature
from ..scene.state import new_collection
from .result import Result


def add_manikin(sex: str) -> Result:
    manikin = generate_manikin(sex)
    collection = new_collection("Manikin")
    rig, _ = build_armature(manikin.skeleton, manikin.tips, collection)
    skin = build_mesh("Manikin Skin", manikin.skin.points, manikin.quads, collection)
    add_weights(skin, manikin.skeleton.names, manikin.skin.weights)
    bind_mesh(skin, rig.object)
    paint(skin, "Manikin", (0.62, 0.66, 0.72))
    return Result(rig.object, [skin], None, {"warnings": []})
