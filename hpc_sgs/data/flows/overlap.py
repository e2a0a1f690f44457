"""The cells on a side of the box, which are fewer than the points where the last repeat the first.

That is so with both end points of a period, with ghost cells, and with both outer faces.
"""

import functools
from collections.abc import Sequence

import numpy as np

from hpc_sgs.data.flows.containers.opening import opener
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.data.flows.slabs import read_block
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

_FEWEST_POINTS, _MOST_REPEATED = 4, 11
# Of the rms step between neighbours.
_TOLERANCE = 1e-3


def cells_on_a_side(snapshots: Sequence[Snapshot]) -> int:
    """All have one shape. A few are tried, since some may be at rest or never written."""
    first = snapshots[0]
    sides = [side for field in first.fields for side in field.sides]
    n: int | None = min(sides) if min(sides) == max(sides) else None
    if min(sides) >= _FEWEST_POINTS and max(sides) - min(sides) <= _MOST_REPEATED:
        for k in dict.fromkeys([len(snapshots) // 2, 0, len(snapshots) - 1]):
            if (found := _period(snapshots[k], min(sides), max(sides))) is not None:
                n = found or n
                break
    if n is None or n < _FEWEST_POINTS:
        field, d = first.fields[0], first.dimensions
        for other in (
            k for k in first.fields if len({*field.sides}) == 1 and k.sides != field.sides
        ):
            raise InputError(
                f"mixed meshes: {field.name} in {field.path} is {field.shape}, but {other.name} in "
                f"{other.path} is {other.shape}"
            )
        raise InputError(
            f"{field.name} in {field.path} has {'x'.join(map(str, field.sides))} points along "
            f"{', '.join('xyz'[:d])}, but a whole periodic box with the same number, at least "
            f"{_FEWEST_POINTS}, on each side is needed. Check the axis order. A sub-box, or a "
            "channel with walls, can't be imported."
        )
    return n


def _period(snapshot: Snapshot, fewest: int, most: int) -> int | None:
    """From a line along each axis of each array: 0 if nothing repeats, None if none varies."""
    axes = "xyz"[: snapshot.dimensions]
    with opener(snapshot.request.raw) as file_at:

        @functools.cache
        def line(number: int, axis: str) -> Array:
            """(component, point), away from any plane of symmetry."""
            field = snapshot.fields[number]
            block = {k: slice(fewest * 3 // 7, fewest * 3 // 7 + 1) for k in axes}
            block[axis] = slice(0, field.sides[axes.index(axis)])
            values = read_block(file_at(field.path)[field.name], field, snapshot.place, block)
            return values.reshape(len(values), -1).astype(float)

        def repeats(n: int, axis: str) -> bool:
            numbers = [k for k, f in enumerate(snapshot.fields) if f.sides[axes.index(axis)] > n]
            if not all(_are_alike(line(k, axis), n) for k in numbers):
                return False
            # Zeros at both ends are walls.
            return not numbers or any(line(k, axis)[:, n:].any() for k in numbers)

        def is_cyclic(n: int) -> bool:
            """A short wave repeats itself too, in a box that is right as it stands."""
            lines = (line(k, axis) for k in range(len(snapshot.fields)) for axis in axes)
            return fewest == most and all(_are_alike(np.tile(each, 2), n) for each in lines)

        with np.errstate(all="ignore"):
            everywhere = (line(k, axis) for k in range(len(snapshot.fields)) for axis in axes)
            if not any(0 < np.ptp(each, axis=1).max() < 1e30 for each in everywhere):
                return None
            least = max(most - _MOST_REPEATED, _FEWEST_POINTS)
            for n in range(min(fewest, most - 1), least - 1, -1):
                if all(repeats(n, axis) for axis in axes) and not is_cyclic(n):
                    return n
    return 0


def _are_alike(line: Array, n: int) -> bool:
    """Whether each point equals that n points before it."""
    step = np.sqrt(np.square(np.diff(line)).mean())
    return bool(abs(line[:, n:] - line[:, :-n]).max() <= _TOLERANCE * step)
