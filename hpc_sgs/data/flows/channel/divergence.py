"""The divergence on a few planes of a channel, and what it says about the reading."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy import fft

from hpc_sgs.data.flows.channel.planes import Planes
from hpc_sgs.data.flows.containers.base import Container
from hpc_sgs.data.flows.gradients import derivative_symbol
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

_ROUND_OFF = 1e-3
_PLACES, _STENCIL = (0.1, 0.45, 0.75), 7
# A reading is wrong if its divergence is above this, and another's is that many times smaller.
_LARGE, _CLEARLY_SMALLER = 0.05, 2.5


def divergence(file_at: Callable[[Path], Container], snapshot: Snapshot) -> float:
    """On the worst plane, its rms divided by that of its parts along and across the walls.

    The mean shear would hide it in the whole gradient.
    """
    assert snapshot.channel
    planes, (nx, ny, nz) = Planes(file_at, snapshot), snapshot.shape
    (side_x, _, side_z), staggered = snapshot.sides, "low" * bool(snapshot.request.staggered)
    heights = np.array(snapshot.channel.faces if staggered else snapshot.channel.points)
    count, worst = 2 if staggered else min(_STENCIL, ny), 0.0
    for place in _PLACES:
        start = round(place * (ny - count))
        u, row = planes.read(slice(start, start + count)), (count - 1) // 2
        near = heights[start : start + count] - heights[start + row]
        slopes = np.linalg.inv(np.vander(near / np.ptp(near), increasing=True))[1] / np.ptp(near)
        along = _slope(u[0, row].T, derivative_symbol(nx, staggered) / side_x).T
        along += _slope(u[2, row], derivative_symbol(nz, staggered) / side_z)
        across = np.tensordot(slopes, u[1], 1)
        # In laminar flow both are round-off.
        size = np.linalg.norm([along, across]) + _ROUND_OFF * np.linalg.norm(u[0, row]) / side_x
        worst = max(worst, float(np.linalg.norm(along + across) / (size or 1)))
    return worst


def _slope(values: Array, symbol: Array) -> Array:
    return fft.irfft(fft.rfft(values) * symbol, values.shape[-1])


def _other_readings(snapshot: Snapshot) -> Iterator[tuple[str, Snapshot]]:
    """Each with the option that gives it."""
    assert snapshot.channel
    request = snapshot.request
    for side in ("low", "high", ""):
        if side != request.staggered and len(snapshot.channel.faces) > snapshot.shape[1]:
            option = f"With --staggered {side}" if side else "Without staggering"
            yield option, snapshot._replace(request=request._replace(staggered=side))
    stream, _, span = ("xyz"[axis] for axis in snapshot.channel.axes)
    theirs, ours = str.maketrans(stream + span, span + stream), str.maketrans("xz", "zx")
    fields = tuple(each._replace(axes=each.axes.translate(ours)) for each in snapshot.fields)
    swapped = snapshot._replace(fields=fields, shape=snapshot.shape[::-1])
    yield f"With --axes {','.join(request.axes.translate(theirs))}", swapped


def check_reading(file_at: Callable[[Path], Container], snapshot: Snapshot) -> None:
    if (found := divergence(file_at, snapshot)) <= _LARGE:
        return
    least, option = min((divergence(file_at, k), name) for name, k in _other_readings(snapshot))
    if found > _CLEARLY_SMALLER * least:
        raise InputError(
            f"{snapshot.label} is misread: the divergence is {found:.2g} of its terms. "
            f"{option} it is {least:.2g}."
        )
