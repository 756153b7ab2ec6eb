"""A model and its motion as a clip: one bone a body, with its head at the body's joint."""

import re
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..geometry import quaternions as quat
from ..geometry.vectors import X, length
from ..skeleton.kinematics import backward
from ..skeleton.model import Clip, Motion, Skeleton
from .model import Model, Values

_FROM_Y_UP = quat.about(X, np.pi / 2.0)
_MOST_FRAMES = 1_000_000
_FAR_OUT_OF_RANGE = np.radians(40.0)
_NO_COORDINATE = re.compile(r"(?i)speed|_u$|activation|excitation|fiber|force|torque|moment")


@dataclass(frozen=True, eq=False)
class Table:
    """A motion file."""

    name: str
    times: Floats
    columns: Values
    in_degrees: bool


def model_clip(model: Model, table: Table | None) -> tuple[Clip, dict[str, tuple[int, Floats]]]:
    """The clip, and each marker's joint and place at rest. The rest pose has every angle at zero."""
    zero = {name: np.zeros(1) for name, each in model.coordinates.items() if not each.is_length}
    rest = _z_up(model, model.motion(model.complete(zero, np.zeros(1))))
    times, given, fps = _evenly(model, table) if table else (np.zeros(1), {}, 30.0)
    with np.errstate(all="ignore"):
        moving = _z_up(model, model.motion(model.complete(given, times)))
    if not (
        np.abs(moving.positions).max() < 1e6 and np.abs(rest.positions).max() < 1e6 and np.isfinite(moving.turns).all()
    ):
        raise InputError(
            f"the bodies of {model.name!r} land at no finite place; check its functions and the motion's units"
        )
    bodies = model.bodies
    parents = np.array([bodies.index(joint.parent.body) if joint.parent.body else -1 for joint in model.joints])
    skeleton = Skeleton(model.name, tuple(bodies), parents, rest.positions[0])
    channels = backward(skeleton, Motion(moving.positions, quat.multiply(moving.turns, quat.inverse(rest.turns))))
    markers = {}
    for name, frame in model.markers.items():
        if frame.body:
            joint = bodies.index(frame.body)
            local = frame.origin - model.joints[joint].child.origin
            markers[name] = joint, rest.positions[0, joint] + quat.rotate(rest.turns[0, joint], local)
    tips = {
        joint: max(skeleton.offsets[children], key=lambda offset: float(length(offset)))
        for joint, children in enumerate(skeleton.children)
        if len(children) == 2
    }
    # Blender's rest matrices lose four digits where a bone points back along its parent, so forks point forward.
    tips |= {joint: 0.1 * X for joint, children in enumerate(skeleton.children) if len(children) > 2}
    return Clip(skeleton, channels, fps, tips, start=float(times[0]) if table else None), markers


def _z_up(model: Model, motion: Motion) -> Motion:
    centres = motion.positions + quat.rotate(motion.turns, np.array([joint.child.origin for joint in model.joints]))
    return Motion(quat.rotate(_FROM_Y_UP, centres), quat.multiply(_FROM_Y_UP, motion.turns))


def _evenly(model: Model, table: Table) -> tuple[Floats, Values, float]:
    """The model's coordinates, in radians and metres, at even steps of time; and the steps a second."""
    known = {name.casefold(): name for name in model.coordinates}
    given = {}
    for label, column in table.columns.items():
        parts = label.strip("/").split("/")
        name = parts[-2] if len(parts) > 1 and parts[-1] == "value" else parts[-1]
        if name := name if name in model.coordinates else known.get(name.casefold(), ""):
            given[name] = np.radians(column) if table.in_degrees and model.coordinates[name].is_angle else column
    _check_belongs(model, table, given)
    times = table.times
    if len(times) < 2:
        return times, given, 30.0
    step, even = float(np.median(np.diff(times))), np.linspace(times[0], times[-1], len(times))
    if np.abs(times - even).max() > 0.06 * step:
        even = np.linspace(times[0], times[-1], min(round(np.ptp(times) / step) + 1, 4 * len(times), _MOST_FRAMES))
        given = {
            n: np.interp(even, times, np.unwrap(c) if model.coordinates[n].is_angle else c) for n, c in given.items()
        }
    fps = (len(even) - 1) / float(np.ptp(times))
    return even, given, float(round(fps)) if abs(fps - round(fps)) < 1e-3 * fps else fps


def _check_belongs(model: Model, table: Table, given: Values) -> None:
    """A motion may lack some coordinates, or have further columns. One that does much of both is another model's."""
    missing = [name for name in model.coordinates if name not in model.computed and name not in given]
    labels = [label for label in table.columns if not _NO_COORDINATE.search(label)]
    strange = [label for label in labels if not any(name.casefold() in label.casefold() for name in given)]
    cause = ""
    if not given or (len(missing) >= 3 and len(strange) >= 3):
        cause = f"which has no coordinate {' or '.join(map(repr, strange[:3] or list(table.columns)[:3]))}"
    for name, column in given.items() if len(missing) >= 3 and strange else ():
        coordinate = model.coordinates[name]
        outside = max(coordinate.limits[0] - column.min(), column.max() - coordinate.limits[1])
        if coordinate.is_angle and name not in model.computed and outside > _FAR_OUT_OF_RANGE:
            cause = cause or f"as {name} goes {np.degrees(outside):.0f} degrees beyond the model's range"
    if cause:
        raise InputError(
            f"{table.name} is not a motion of {model.name!r}, {cause}; give the model that it was made with"
        )
