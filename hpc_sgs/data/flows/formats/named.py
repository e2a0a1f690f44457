"""Any file, by the names and axes that are given or that it carries. The formats build on this."""

import itertools
import math
import re
from typing import Any

import numpy as np

from hpc_sgs.data.flows.containers import Container, number
from hpc_sgs.data.flows.layout import Contents, Request, Snapshot
from hpc_sgs.errors import InputError

_AXIS_LETTERS = {k: k for k in "stcxyz"} | {
    "sample": "s",
    "trajectory": "s",
    "time": "t",
    "component": "c",
}
_USUAL_VELOCITIES = (("u", "v", "w"), ("ux", "uy", "uz"), ("vx", "vy", "vz"))
_FEWEST_POINTS = 4
# Coordinates may have been rounded to float32.
_ROUNDING = 1e-6


def describe(file: Container, request: Request) -> Contents:
    request = _with_names(file, request)
    snapshots = [
        snapshot for step, own in _steps(file, request) for snapshot in _snapshots(file, own, step)
    ]
    if not snapshots:
        raise InputError(f"{file.path} holds no snapshot")
    found = (number(file.attributes().get(name)) for name in ("viscosity", "nu"))
    viscosity = next((value for value in found if value is not None), None)
    return Contents(snapshots, {} if viscosity is None else {"flow.viscosity": viscosity})


def usual_velocity(file: Container, prefix: str = "") -> tuple[str, ...]:
    for names in _USUAL_VELOCITIES:
        if len(found := [prefix + name for name in names if prefix + name in file]) > 1:
            return tuple(found)
    return ()


def _with_names(file: Container, request: Request) -> Request:
    if file.encoding == ".npy":  # its one array has no name
        if request.vorticity or (request.axes and not {*"cz"} & {*request.axes}):
            return request._replace(velocity=(), vorticity="array")
        return request._replace(velocity=("array",))
    request = request.otherwise(velocity=usual_velocity(file))
    if not request.velocity and not request.vorticity:
        raise InputError(
            f"{file.path} is of no format that is known, so name its arrays with --velocity or "
            f"--vorticity, and give --axes. It has {file.contents()}"
        )
    return request


def _steps(file: Container, request: Request) -> list[tuple[float | None, Request]]:
    """A request for each number that a `*` can stand for."""
    first = request.vorticity or request.velocity[0]
    if "*" not in first:
        return [(None, request)]
    pattern = re.escape(first.lstrip("/")).replace(r"\*", r"(\d+(?:\.\d+)?)")
    steps = [found[1] for name in file.names() if (found := re.fullmatch(pattern, name))]
    if not steps:
        raise InputError(f"{file.path} has no array like {first}. It has {file.contents()}")

    def at(step: str, value: object) -> object:
        if isinstance(value, tuple):
            return tuple(name.replace("*", step) for name in value)
        return value.replace("*", step) if isinstance(value, str) else value

    return [(float(k), Request._make(at(k, each) for each in request)) for k in steps]


def _snapshots(file: Container, request: Request, step: float | None) -> list[Snapshot]:
    names = request.velocity or (request.vorticity,)
    axes = request.axes or _labelled_axes(file, names[0])
    sizes = _sizes(file, names, axes, bool(request.vorticity))
    length, corner = _box(file, names[0], axes, request)
    request = request._replace(axes=axes, length=request.length or length)
    samples, count = sizes.get("s", 1), sizes.get("t", 1)
    times = _times(file, names[0], request, samples, count) if count else []
    return [
        Snapshot(
            file.path,
            request,
            sizes["x"],
            {axis: k for axis, k in (("s", sample), ("t", index)) if axis in axes},
            step if times is None else float(times[sample][index]),
            corner,
        )
        for sample, index in itertools.product(range(samples), range(count))
    ]


def _labelled_axes(file: Container, name: str) -> str:
    labels = [label.lower() for label in file[name].dimensions]
    if not labels or not {*labels} <= _AXIS_LETTERS.keys() or not {*"xy"} <= {*labels}:
        raise InputError(
            f"{file.path} does not say what the axes of {name} {file[name].shape} are. Give them "
            "in order, such as --axes t,c,x,y,z, where t is time, c component and s sample."
        )
    return "".join(_AXIS_LETTERS[label] for label in labels)


def _sizes(file: Container, names: tuple[str, ...], axes: str, is_curl: bool) -> dict[str, int]:
    shape, where = file[names[0]].shape, f"{names[0]} in {file.path}"
    for name in (name for name in names if file[name].shape != shape):
        raise InputError(f"mixed meshes: {where} is {shape}, but {name} is {file[name].shape}")
    if len(shape) != len(axes):
        raise InputError(f"{where} has the shape {shape}, which --axes {','.join(axes)} can't be")
    sizes, d = dict(zip(axes, shape, strict=True)), 2 + ("z" in axes)
    components = len(names) * sizes.get("c", 1)
    if is_curl and (d, components) != (2, 1):
        raise InputError(f"--vorticity is for one array in two dimensions, but {where} is {shape}")
    if not is_curl and (components != d or ("c" in axes and len(names) > 1)):
        raise InputError(
            f"a flow in {d} dimensions needs {d} components, but with the axes {','.join(axes)}, "
            f"{where} {shape} gives {components}. Check the axis order and --velocity."
        )
    sides = [sizes[axis] for axis in "xyz"[:d]]
    if len({*sides}) > 1 or sides[0] < _FEWEST_POINTS:
        raise InputError(
            f"{where} has {'x'.join(map(str, sides))} points along {', '.join('xyz'[:d])}, but a "
            f"whole periodic box with the same number, at least {_FEWEST_POINTS}, on each side is "
            "needed. Check the axis order, and that it is no sub-box."
        )
    return sizes


def _box(
    file: Container, name: str, axes: str, request: Request
) -> tuple[float | None, tuple[float, ...]]:
    """The side and the corner, from coordinates."""
    sides, corner = [], []
    for axis in (axis for axis in "xyz" if axis in axes):
        points = file.coordinates(name, axes.index(axis))
        # Whole numbers are indices, and say nothing of the box.
        if points is None or points.ndim != 1 or points.dtype.kind != "f":
            corner.append(0.0)
            continue
        points = points.astype(float)
        step = (points[-1] - points[0]) / (len(points) - 1)
        if not (step > 0 and np.allclose(np.diff(points), step, rtol=0.01, atol=0)):
            raise InputError(
                f"the points of {name} in {file.path} don't rise evenly along {axis}, so it is not "
                "a periodic box with a uniform mesh"
            )
        sides.append(step * len(points))
        # Staggered components share one set of coordinates, those of the cells' centres or faces.
        is_centre = request.staggered and not math.isclose(
            points[0] / step, round(points[0] / step), abs_tol=0.01
        )
        corner.append(float(points[0] - step / 2 * bool(is_centre)))
    return cube_side(file, sides) if sides else None, tuple(corner)


def cube_side(file: Container, sides: list[float]) -> float:
    if max(sides) > min(sides) * (1 + 100 * _ROUNDING):
        shown = " by ".join(f"{side:.6g}" for side in sides)
        raise InputError(f"the box of {file.path} is {shown}, but its sides must be equal")
    in_pi = round(sides[0] / math.pi) * math.pi
    return in_pi if math.isclose(in_pi, sides[0], rel_tol=_ROUNDING) else float(sides[0])


def _times(
    file: Container, name: str, request: Request, samples: int, count: int
) -> list[list[float]] | None:
    """By sample and index."""
    found: Any = None
    if request.time:
        group, _, attribute = request.time.rpartition("/")
        found = file.attributes(group or "/").get(attribute)
        found = file[request.time].read() if found is None else found
    elif "t" in request.axes:
        found = file.coordinates(name, request.axes.index("t"))
    for usual in ("time", "t", "dimensions/time"):
        if found is None:
            own: Any = file[usual].read() if usual in file else number(file.attributes().get(usual))
            found = own if np.size(own) in (count, samples * count) else None
    if found is None:
        return None
    times = np.asarray(found, float)
    if times.size not in (count, samples * count) or not np.isfinite(times).all():
        raise InputError(
            f"{file.path} has {count} snapshot(s), but {np.isfinite(times).sum()} finite time(s)"
        )
    return np.broadcast_to(times.reshape(-1, count), (samples, count)).tolist()
