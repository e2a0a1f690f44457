"""What coordinates say of the mesh: its spacing, its corner, its directions and its staggering."""

import math
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from hpc_sgs.data.flows.containers.base import Container, text
from hpc_sgs.data.flows.layout import Line
from hpc_sgs.errors import InputError
from hpc_sgs.grid import PerAxis, short_form
from hpc_sgs.physics import Array

# Coordinates may have been rounded to float32.
_ROUNDING = 1e-6
_GROUPS = ("", "grid", "mesh", "dimensions", "coords", "coordinates", "scales")
_NAMES = ("{}", "{}c", "{}coor", "{}coord", "{}_coord", "{}grid", "{}_grid", "grid_{}")
_LENGTH_UNIT = re.compile(r"(km|cm|mm|um|m)(?![a-z])")


def length_unit(units: object) -> str:
    """The cm of "cm" or of "cm s-1"."""
    found = _LENGTH_UNIT.match(text(units))
    return found[1] if found else ""


def line_of(file: Container, name: str, axes: str, axis: str, taken: Sequence[str]) -> Line:
    """Along one axis of an array. `taken` are arrays that are known to be something else."""
    place, shape = axes.index(axis), file[name].shape
    if (scale := file.scale(name, place)) and file.has_numbers(scale):
        points = file[scale].read()
        if points.shape == (shape[place],) and len(points) > 1:
            return _line(points, file, name, axis, file[scale].attributes.get("units"))
    for other in _namesakes(file, name, axis):
        if other not in taken and (along := _along(file, other, shape, axes, axis)) is not None:
            line = _line(along, file, name, axis, file[other].attributes.get("units"))
            # Without a dimension to vouch for them, 1.0, 2.0, 3.0 and so on are just numbers too.
            is_count = line.step == 1 and line.lowest in (0, 1)
            return Line(is_falling=line.is_falling) if is_count else line
    return Line()


def _namesakes(file: Container, name: str, axis: str) -> Iterator[str]:
    """Arrays such as x, X or grid/x, those beside the flow first."""
    own = name.strip("/").rpartition("/")[0]
    for group in dict.fromkeys([own, *_GROUPS]):
        for pattern in _NAMES:
            for letter in (axis, axis.upper()):
                if file.has_numbers(other := f"{group}/{pattern.format(letter)}".lstrip("/")):
                    yield other


def _along(
    file: Container, name: str, shape: tuple[int, ...], axes: str, axis: str
) -> Array | None:
    """The points of a vector or a meshgrid, if they can be those of the axis."""
    variable, spatial = file[name], [k for k in axes if k in "xyz"]
    long = [k for k, size in enumerate(variable.shape) if size > 1]
    if len(long) != 1 and len(variable.shape) != len(spatial):
        return None
    place = long[0] if len(long) == 1 else spatial.index(axis)
    if variable.shape[place] != shape[axes.index(axis)] or variable.shape[place] < 2:
        return None
    points = variable.read(
        tuple(slice(None) if k == place else 0 for k in range(len(variable.shape)))
    )
    steps = np.diff(points.astype(float))
    return points if (steps > 0).all() or (steps < 0).all() else None


def _line(points: Array, file: Container, name: str, axis: str, units: object) -> Line:
    if points.dtype.kind != "f":  # whole numbers are indices, and say nothing of the box
        return Line(is_falling=bool(points[-1] < points[0]))
    points = points.astype(float)
    steps, step = np.diff(points), (points[-1] - points[0]) / (len(points) - 1)
    # Rounded coordinates scatter about a straight line, and stretched ones bend away from it.
    astray = abs(points - np.linspace(points[0], points[-1], len(points))).max()
    if step and (np.allclose(steps, step, rtol=0.01, atol=0) or astray < 0.03 * abs(step)):
        return Line(float(points.min()), float(abs(step)), bool(step < 0), length_unit(units))
    if not (steps * step > 0).all():
        raise InputError(
            f"the points of {name} in {file.path} neither rise nor fall throughout along {axis}. "
            "Save them in the order of their coordinate."
        )
    rising = tuple(np.sort(points).tolist())
    return Line(rising[0], 0.0, bool(step < 0), length_unit(units), rising)


def stretched_axis(file: Container, lines: Sequence[Sequence[Line]]) -> str:
    """That across a channel's walls, if the coordinates show one."""
    found = {axis: k for row in lines for axis, k in zip("xyz", row, strict=False) if k.points}
    if len(found) > len(lines[0]) - 2:
        steps = np.diff([*found.values()][-1].points)
        raise InputError(
            f"the points of {file.path} don't rise evenly along {' and '.join(found)}: the mesh is "
            f"stretched, with spacings from {steps.min():.3g} to {steps.max():.3g}. Only a 3D "
            "channel may have such a mesh, and only across its walls."
        )
    return "".join(found)


def staggering(file: Container, lines: Sequence[Sequence[Line]], given: str) -> str:
    """From each array's line along each axis, unless it is `given`."""
    if given or len(lines) == 1 or not all(line.is_known for row in lines for line in row):
        return given
    even = [all(line.step for line in column) for column in zip(*lines, strict=True)]
    lowest = np.array([[line.lowest / (line.step or 1) for line in row] for row in lines])
    shifts = lowest - np.diag(np.roll(lowest, 1, 0))
    for side, shift in {"": 0.0, "low": -0.5, "high": 0.5}.items():
        if np.allclose(shifts[:, even], shift * np.eye(len(lines))[:, even], atol=0.05):
            return side
    raise InputError(
        f"by their coordinates, the components in {file.path} are neither at the same points nor "
        "all on the lower or all on the upper faces of their cells. If the coordinates are wrong, "
        "give --staggered."
    )


def corner_of(lines: Sequence[Sequence[Line]], staggered: str) -> tuple[float, ...]:
    corner = []
    for axis in range(len(lines[0])):
        # A component is at the cells' centres along every axis but its own.
        across, own = (lines[k % len(lines)][axis] for k in (axis + 1, axis))
        cells = across.lowest / (across.step or 1)
        if not staggered or not across.step:
            back = 0.0
        elif abs(own.lowest - across.lowest) > across.step / 4 or abs(cells - round(cells)) > 0.01:
            back = 0.5
        else:  # all components share the coordinates of the faces
            back = float(staggered == "high" and round(cells) == 1)
        corner.append(across.lowest - back * across.step)
    return tuple(corner)


def without_rounding(side: float) -> float:
    in_pi = round(side / math.pi) * math.pi
    return in_pi if math.isclose(in_pi, side, rel_tol=_ROUNDING) else float(side)


def in_proportion(sides: Sequence[float]) -> PerAxis:
    """Sides that nearly stand in a simple ratio to the first get exactly that ratio."""
    exact = (sides[0] * Fraction(side / sides[0]).limit_denominator(16) for side in sides)
    pairs = zip(exact, sides, strict=True)
    return short_form(
        tuple(a if math.isclose(a, b, rel_tol=100 * _ROUNDING) else b for a, b in pairs)
    )


def is_round(length: float, digits: int) -> bool:
    """Whether someone would choose it: a few digits, perhaps times pi."""
    return any(
        math.isclose(float(f"{value:.{digits}g}"), value, rel_tol=10 * _ROUNDING)
        for value in (length, length / math.pi)
    )
