"""Any file, by the names and axes that are given or that it carries. The formats build on this."""

import itertools
import re
from typing import Any

from hpc_sgs.data.flows.containers.base import NAMELESS, Container, number
from hpc_sgs.data.flows.formats import coordinates
from hpc_sgs.data.flows.formats.axes import axes_of
from hpc_sgs.data.flows.formats.times import times_of
from hpc_sgs.data.flows.layout import Contents, Line, Request, Snapshot, Stored
from hpc_sgs.errors import InputError

USUAL_VELOCITIES = (("u", "v", "w"), ("ux", "uy", "uz"), ("vx", "vy", "vz"))
_STEP = r"(\d+(?:\.\d+)?)"


def describe(file: Container, request: Request) -> Contents:
    request, snapshots, warnings = _with_names(file, request), [], []
    for step, own in _steps(file, request):
        found, doubts = _snapshots(file, own, step)
        snapshots += found
        warnings += doubts
    if not snapshots:
        raise InputError(f"{file.path} holds no snapshot")
    given = (number(file.attributes().get(name)) for name in ("viscosity", "nu"))
    viscosity = next((value for value in given if value is not None), None)
    settings = {} if viscosity is None else {"flow.viscosity": viscosity}
    return Contents(snapshots, settings, tuple(warnings))


def usual_velocity(file: Container, prefix: str = "") -> tuple[str, ...]:
    for names in USUAL_VELOCITIES:
        if len(found := [prefix + name for name in names if file.has_numbers(prefix + name)]) > 1:
            return tuple(found)
    return ()


def _with_names(file: Container, request: Request) -> Request:
    is_named = request.field_names and all(name in file for name in request.field_names)
    if file.names() == [NAMELESS] and not is_named:
        if request.vorticity or (request.axes and not {*"cz"} & {*request.axes}):
            return request._replace(velocity=(), vorticity=NAMELESS)
        return request._replace(velocity=(NAMELESS,))
    request = request.otherwise(velocity=usual_velocity(file))
    if not request.field_names:
        raise InputError(
            f"{file.path} is of no format that is known, so name its arrays with --velocity or "
            f"--vorticity, and give --axes. It has {file.contents()}"
        )
    return request


def steps_in(file: Container, pattern: str) -> list[str]:
    """The numbers that the `*` in an array's name can stand for."""
    like = re.compile(re.escape(pattern.lstrip("/")).replace(r"\*", _STEP))
    return sorted((found[1] for name in file.names() if (found := like.fullmatch(name))), key=float)


def _steps(file: Container, request: Request) -> list[tuple[float | None, Request]]:
    """A request for each step."""
    first = request.field_names[0]
    if "*" not in first:
        return [(None, request)]
    if not (steps := steps_in(file, first)):
        raise InputError(f"{file.path} has no array like {first}. It has {file.contents()}")

    def at(step: str, value: Any) -> Any:
        if type(value) is tuple:
            return tuple(at(step, each) for each in value)
        return value.replace("*", step) if isinstance(value, str) else value

    return [(float(k), Request._make(at(k, each) for each in request)) for k in steps]


def _snapshots(
    file: Container, request: Request, step: float | None
) -> tuple[list[Snapshot], list[str]]:
    """And any warnings."""
    names = request.field_names
    spatial = sorted({*axes_of(file, names[0], request.axes)} & {*"xyz"})
    if len(names) == 3 and 1 in file[names[0]].shape:  # a 2D flow with one level
        names = tuple(names["xyz".index(axis)] for axis in spatial)
    if strays := {*request.falling} - {*spatial}:
        raise InputError(f"--falling has {strays.pop()}, but {file.path} has no such axis")
    taken = [name.lstrip("/") for name in (*names, *request.positions)]
    fields, lines = zip(*(_field(file, name, request, taken) for name in names), strict=True)
    leading = _check_shapes(fields, bool(request.vorticity))
    staggered = coordinates.staggering(file, lines, request.staggered)
    walls = coordinates.stretched_axis(file, lines) or request.walls
    if request.walls not in ("", walls):
        raise InputError(
            f"{file.path} is stretched along {walls}, so its walls are across that axis"
        )
    request = request._replace(
        axes=fields[0].axes, staggered=staggered, velocity=request.velocity and names, walls=walls
    )
    samples, count = leading.get("s", 1), leading.get("t", 1)
    times, units = times_of(file, request, samples, count)
    particles = _particles(file, request, leading, len(spatial))
    corner = _corner(request, coordinates.corner_of(lines, staggered))
    snapshots = [
        Snapshot(
            request,
            fields,
            particles,
            {axis: k for axis, k in (("s", sample), ("t", index)) if axis in leading},
            step if times is None else float(times[sample, index]),
            units,
            corner,
            lines,
        )
        for sample, index in itertools.product(range(samples), range(count))
    ]
    return snapshots, _mixed_units(file, request, lines[0])


def _stored(file: Container, name: str) -> Stored:
    shape, (holder, own) = file[name].shape, file.source(name)
    holder.check_whole(own)
    return Stored(holder.path, own, shape)


def _field(
    file: Container, name: str, request: Request, taken: list[str]
) -> tuple[Stored, tuple[Line, ...]]:
    """The array, and its coordinates along each axis. The z of a flow in x and z becomes y."""
    stored, (holder, own) = _stored(file, name), file.source(name)
    axes = axes_of(holder, own, request.axes)
    lines = {k: coordinates.line_of(holder, own, axes, k, taken) for k in "xyz" if k in axes}
    falling = "".join(k for k, line in lines.items() if line.is_falling or k in request.falling)
    ours = str.maketrans("".join(lines), "xyz"[: len(lines)])
    stored = stored._replace(axes=axes.translate(ours), falling=falling.translate(ours))
    return stored, tuple(lines.values())


def _check_shapes(fields: tuple[Stored, ...], is_curl: bool) -> dict[str, int]:
    """It gives the sizes of the axes s and t, in their order."""
    first = fields[0]
    where, d = f"{first.name} in {first.path}", len(first.sides)
    sizes = [
        {axis: n for axis, n in zip(k.axes, k.shape, strict=True) if axis in "stc"} for k in fields
    ]
    for other, own in zip(fields, sizes, strict=True):
        if own != sizes[0] or len(other.sides) != d:
            raise InputError(
                f"mixed meshes: {where} is {first.shape}, but {other.name} in {other.path} is "
                f"{other.shape}"
            )
    components = len(fields) * sizes[0].get("c", 1)
    if is_curl and (d, components) != (2, 1):
        raise InputError(f"--vorticity is for one array in 2D, but {where} is {first.shape}")
    if not is_curl and (components != d or ("c" in first.axes and len(fields) > 1)):
        raise InputError(
            f"a flow in {d} dimensions needs {d} components, but with the axes "
            f"{','.join(first.axes)}, {where} {first.shape} gives {components}. Check the axis "
            "order and --velocity. With a file for each component, give all the files, and in "
            "--velocity the arrays' names or the parts of the files' names that tell them apart."
        )
    return {axis: n for axis, n in sizes[0].items() if axis != "c"}


def _corner(request: Request, found: tuple[float, ...]) -> tuple[float, ...]:
    given, d = request.corner, len(found)
    if len(given) not in (0, 1, d):
        raise InputError(f"--corner needs one number, or {d} for this flow, not {len(given)}")
    return given * (d // len(given)) if given else found


def _particles(
    file: Container, request: Request, leading: dict[str, int], d: int
) -> tuple[tuple[Stored, ...], ...]:
    """Their arrays begin with the flow's axes of sample and time."""
    found, flow = [], tuple(leading.values())
    for names in filter(None, (request.positions, request.particle_velocity)):
        found.append(arrays := tuple(_stored(file, name) for name in names))
        shape = arrays[0].shape
        where = f"{', '.join(names)} in {arrays[0].path} has the shape {shape}"
        own = shape[len(flow) :]
        fits = d in own and len(own) == 2 if len(names) == 1 else (len(names), len(own)) == (d, 1)
        if not fits or any(each.shape != shape for each in arrays):
            raise InputError(
                f"{where}. After the flow's axes of sample and time, particles need one array "
                f"(count, {d}) or ({d}, count), or {d} arrays (count,)."
            )
        for (axis, ours), theirs in zip(leading.items(), shape, strict=False):
            if ours != theirs:
                what = "times" if axis == "t" else "samples"
                raise InputError(
                    f"{where}, so the particles have {theirs} {what} "
                    f"and the flow has {ours}. They must be saved at the flow's times and no "
                    f"others, in arrays whose shape begins with {' by '.join(map(str, flow))}."
                )
    return tuple(found)


def _mixed_units(file: Container, request: Request, lines: tuple[Line, ...]) -> list[str]:
    names = (*request.velocity, *request.positions, *request.particle_velocity)
    units = {name: coordinates.length_unit(file[name].attributes.get("units")) for name in names}
    units |= {} if request.length else {"the coordinates": lines[0].unit}
    if len({*units.values()} - {""}) < 2:
        return []
    listed = ", ".join(f"{unit} in {name}" for name, unit in units.items() if unit)
    return [
        f"the unit of length is {listed}, and nothing is converted. Give --length in the "
        "velocity's unit, and save any particles in it too"
    ]
