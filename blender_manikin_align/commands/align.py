"""manikin-align align"""

import argparse
from pathlib import Path

from .common import AddParser, add_outputs, check_outputs, fresh_scene, load_armature, write_outputs


def declare(add_parser: AddParser) -> None:
    parser = add_parser("align", help="put a source's motion on a skinned target")
    parser.add_argument("source", type=Path, help="the motion: .bvh, .fbx, .glb or .blend")
    parser.add_argument("target", type=Path, help="the rig: .glb, .gltf, .vrm, .fbx or .blend")
    add_outputs(parser)
    parser.add_argument("--map", type=Path, metavar="FILE", help="a mapping that overrides the automatic pairs")
    parser.add_argument("--save-map", type=Path, metavar="FILE.json", help="write the pairs that were used")
    parser.add_argument("--source-scale", type=float, metavar="METRES", help="the length of one unit of the source")
    parser.add_argument("--frames", type=int, nargs=2, metavar=("FIRST", "LAST"), help="align only these frames")
    parser.add_argument("--landmarks", metavar="FILE|source", help="reshape the skin")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    check_outputs(options, options.source, options.target, options.map)
    fresh_scene()
    from .. import api
    from ..scene import staging

    source = load_armature(options.source)
    staging.adopt_timing(source)
    target = load_armature(options.target)
    result = api.align(
        source,
        target,
        mapping=options.map,
        source_scale=options.source_scale,
        frames=options.frames,
        landmarks=options.landmarks,
    )
    staging.present(result, source)
    if options.save_map and result.mapping:
        api.save_mapping(result.mapping, options.save_map)
    print(f"{len(result.report['pairs'])} pairs; hands, feet and head within {result.report['distal_error_mm']:.3f} mm")
    write_outputs(result, options.output, options.report, options.preview)
