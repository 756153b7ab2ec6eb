"""Decompress a glTF file for a Blender that has no Draco decoder."""

import json
import struct

import DracoPy
import numpy as np


def without_draco(source, path):
    """Keeps the nodes, positions and triangles."""
    data = source.read_bytes()
    (size,) = struct.unpack_from("<I", data, 12)
    document, packed = json.loads(data[20 : 20 + size]), data[28 + size :]
    views, accessors, plain = [], [], bytearray()

    def add(values, kind, component):
        views.append({"buffer": 0, "byteOffset": len(plain), "byteLength": values.nbytes})
        accessors.append({"bufferView": len(accessors), "componentType": component, "count": len(values), "type": kind})
        plain.extend(values.tobytes())
        return len(accessors) - 1

    for mesh in document["meshes"]:
        parts = [each["extensions"]["KHR_draco_mesh_compression"] for each in mesh["primitives"]]
        mesh["primitives"] = []
        for view in (document["bufferViews"][part["bufferView"]] for part in parts):
            start = view.get("byteOffset", 0)
            decoded = DracoPy.decode(packed[start : start + view["byteLength"]])
            points = add(np.array(decoded.points, dtype="<f4"), "VEC3", 5126)
            corners = add(np.array(decoded.faces, dtype="<u4").ravel(), "SCALAR", 5125)
            mesh["primitives"].append({"attributes": {"POSITION": points}, "indices": corners})
    kept = {key: document[key] for key in ("asset", "scenes", "nodes", "meshes")}
    buffers = [{"uri": path.with_suffix(".bin").name, "byteLength": len(plain)}]
    path.with_suffix(".bin").write_bytes(plain)
    path.write_text(json.dumps(kept | {"buffers": buffers, "bufferViews": views, "accessors": accessors}))
    return path
