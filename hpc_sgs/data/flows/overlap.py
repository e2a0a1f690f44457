"""The cells along each axis, which are fewer than the points where the last repeat the first.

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


def cells_along_the_axes(snapshots: Sequence[Snapshot]) -> tuple[int, ...]:
    """All have one shape. A few are tried, since some may be at rest or never written."""
    first, field = snapshots[0], snapshots[0].fields[0]
    points = np.array([each.sides for each in first.fields])
    if points.min() < _FEWEST_POINTS:
        raise InputError(
            f"{field.name} in {field.path} has {'x'.join(map(str, field.sides))} points along "
            f"{', '.join('xyz'[: first.dimensions])}, but a whole periodic box with at least "
            f"{_FEWEST_POINTS} on each side is needed. Check the axis order."
        )
    tried = dict.fromkeys([len(snapshots) // 2, 0, len(snapshots) - 1])
    periods = next(filter(None, (_periods(snapshots[k], points) for k in tried)), [0])
    for other in first.fields:
        if (np.not_equal(other.sides, field.sides) & np.equal(periods, 0)).any():
            raise InputError(
                f"mixed meshes: {field.name} in {field.path} is {field.shape}, but {other.name} in "
                f"{other.path} is {other.shape}"
            )
    return tuple(np.where(periods, periods, field.sides).tolist())


def _periods(snapshot: Snapshot, points: Array) -> list[int]:
    """From a line along each axis of each array: 0 where nothing repeats, and none if none varies.

    `points` are by (array, axis).
    """
    axes, inside = "xyz"[: snapshot.dimensions], points.min() * 3 // 7
    with opener(snapshot.request.raw) as file_at:

        @functools.cache
        def line(number: int, axis: str) -> Array:
            """(component, point), away from any plane of symmetry."""
            field = snapshot.fields[number]
            block = {k: slice(inside, inside + 1) for k in axes}
            block[axis] = slice(0, field.sides[axes.index(axis)])
            values = read_block(file_at(field.path)[field.name], field, snapshot.place, block)
            return values.reshape(len(values), -1).astype(float)

        def repeats(n: int, axis: str) -> bool:
            numbers = [k for k, f in enumerate(snapshot.fields) if f.sides[axes.index(axis)] > n]
            if not all(_are_alike(line(k, axis), n) for k in numbers):
                return False
            # Zeros at both ends are walls.
            return not numbers or any(line(k, axis)[:, n:].any() for k in numbers)

        def period(along: str) -> int:
            """That which these axes share."""
            counts = points[:, [*map(axes.index, along)]]
            fewest, most = int(counts.min()), int(counts.max())
            lines = [line(k, axis) for k in range(len(points)) for axis in along]
            least = max(most - _MOST_REPEATED, _FEWEST_POINTS)
            for n in range(min(fewest, most - 1), least - 1, -1):
                # A short wave repeats itself too, in a box that is right as it stands.
                is_cyclic = fewest == most and all(_are_alike(np.tile(k, 2), n) for k in lines)
                if all(repeats(n, axis) for axis in along) and not is_cyclic:
                    return n
            return 0

        with np.errstate(all="ignore"):
            everywhere = (line(k, axis) for k in range(len(points)) for axis in axes)
            if not any(0 < np.ptp(each, axis=1).max() < 1e30 for each in everywhere):
                return []
            if walls := snapshot.request.walls:
                return [
                    int(points[:, a].min()) if k == walls else period(k) for a, k in enumerate(axes)
                ]
            all_agree = points.min() == points.max()
            # A flow that hardly varies along one axis shows its period along the others.
            may_be_a_cube = len({*np.ravel(snapshot.request.length or 0)}) == 1
            shared = period(axes) if all_agree or may_be_a_cube else 0
            return [shared] * len(axes) if shared or all_agree else [*map(period, axes)]


def _are_alike(line: Array, n: int) -> bool:
    """Whether each point equals that n points before it."""
    step = np.sqrt(np.square(np.diff(line)).mean())
    return bool(abs(line[:, n:] - line[:, :-n]).max() <= _TOLERANCE * step)
