"""Retarget one clip from a script, with the extension installed and enabled:

blender -b --python examples/retarget.py -- clip.bvh character.glb out.glb
"""

import importlib
import sys

import bpy

# An extension's package is named for the repository that it was installed into.
package = next(name for name in bpy.context.preferences.addons.keys() if name.endswith(".manikin_align"))  # noqa: SIM118
api = importlib.import_module(f"{package}.api")

clip, character, output = sys.argv[sys.argv.index("--") + 1 :]
result = api.align(api.load(clip), api.load(character), fit="proportions", resample=True)
print(*result.report["warnings"], sep="\n")
api.save(result, output)
