"""Where a channel's points stand between its walls, however its solver stretched the mesh."""

from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline

from hpc_sgs.data.flows.containers.base import Container
from hpc_sgs.data.flows.containers.opening import opened
from hpc_sgs.data.flows.formats.coordinates import is_round
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.data.flows.small_files import numbers_in, read_text
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array
from hpc_sgs.storage.files import exists

_ORDER = 5


def given_heights(snapshot: Snapshot, file: Container, cells: int) -> Array:
    """Those that --heights names, rising: one for each point, or for each face."""
    name = snapshot.request.heights
    path, _, inner = name.rpartition(":")
    if file.has_numbers(name):
        values = file[name].read()
    elif path and exists(Path(path)):
        with opened(Path(path)) as other:
            values = other[inner].read()
    elif not exists(Path(name)):
        raise InputError(f"--heights {name} is neither a file nor an array of {snapshot.path}")
    elif name.endswith(".npy"):
        with opened(Path(name)) as other:
            values = other[other.names()[0]].read()
    else:
        values = np.array(numbers_in(Path(name), read_text(Path(name))))
    values = np.ravel(values).astype(float)
    if len(values) not in (cells, cells + 1):
        raise InputError(
            f"--heights {name} has {len(values)} numbers, but the flow has {cells} points between "
            f"its walls. Give one column, with the {cells} points or the {cells + 1} faces."
        )
    if not ((np.diff(values) > 0).all() or (np.diff(values) < 0).all()):
        raise InputError(f"the numbers of --heights {name} neither rise nor fall throughout")
    return values


def faces_around(points: Array, is_staggered: bool) -> Array:
    """Of cells that each hold one of the points, none of which is on a wall.

    The points are either midway between the faces, or a smooth function of their number, as
    Gauss's are. Whichever gives a height that someone would choose is taken.
    """
    n, order = len(points), min(_ORDER, len(points) - 1)
    curve = make_interp_spline(np.arange(n) + 0.5, points, order)
    smooth = curve(np.arange(n + 1))
    # Midway points leave one number open, which shifts alternate faces up and down.
    signs = (-1.0) ** np.arange(n + 1)
    midway = signs * np.concatenate([[0], np.cumsum(2 * signs[1:] * points)])
    zigzag, roughness = np.diff(signs, order + 1), np.diff(midway, order + 1)
    midway -= signs * (zigzag @ roughness) / (zigzag @ zigzag)
    choices = [midway, smooth] if is_staggered else [smooth, midway]
    sound = [k for k in choices if (k[:-1] < points).all() and (points < k[1:]).all()]
    plain = between(points, 1.5 * points[0] - points[1] / 2, 1.5 * points[-1] - points[-2] / 2)
    return next((k for k in sound if is_round(k[-1] - k[0], 3)), [*sound, plain][0])


def between(points: Array, lower: float, upper: float) -> Array:
    """Faces at the walls and midway between the points."""
    return np.concatenate([[lower], (points[1:] + points[:-1]) / 2, [upper]])


def interpolation(points: Array, height: float, at: Array) -> Array:
    """(at, points): a spline's weights, for values that vanish at both walls."""
    inside = (points > 1e-9 * height) & (points < (1 - 1e-9) * height)
    rows = np.pad(np.eye(len(points))[inside], ((1, 1), (0, 0)))
    return CubicSpline(np.concatenate([[0], points[inside], [height]]), rows)(at)
