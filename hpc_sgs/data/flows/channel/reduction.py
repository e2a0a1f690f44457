"""One pass over one snapshot of a channel, which leaves its filtered fields and its profiles."""

import math
from collections.abc import Sequence

import numpy as np

from hpc_sgs.data.flows import agreement
from hpc_sgs.data.flows.channel.divergence import divergence
from hpc_sgs.data.flows.channel.planes import ORDER, Planes, to_cells
from hpc_sgs.data.flows.containers.opening import opener
from hpc_sgs.data.flows.file import velocity_name
from hpc_sgs.data.flows.fillers import Fillers
from hpc_sgs.data.flows.filtering import SlabFilter
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.data.flows.particles import read_particles
from hpc_sgs.data.flows.seams import Seams
from hpc_sgs.geometry import velocity_offsets
from hpc_sgs.grid import WALL_AXIS, Grid, PerAxis, channel
from hpc_sgs.physics import Array
from hpc_sgs.solver.filtering import wall_weights
from hpc_sgs.storage.arrays import Arrays

_POINTS_DRAWN = 256
# Of the height: how far beyond a wall rounding may put a particle.
_ROUNDING = 1e-4
# A variance, divided by the mean velocity's square.
_LAMINAR = 1e-12


class _Profiles:
    """Means over each of the files' planes."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._below = snapshot, np.zeros((1, *snapshot.shape[::2]))
        self._means, self._stresses = (
            np.zeros((3, snapshot.shape[1])),
            np.zeros((4, snapshot.shape[1])),
        )

    def add(self, rows: slice, u: Array) -> None:
        self._means[:, rows] = means = u.mean((2, 3))
        along, across, _ = u = u - means[..., None, None]
        self._stresses[:3, rows] = np.square(u).mean((2, 3))
        if self._snapshot.request.staggered:  # both move to the cells' edges
            along = (along + np.concatenate([self._below, along[:-1]])) / 2
            across, self._below = (across + np.roll(across, 1, 1)) / 2, u[0, -1:]
        self._stresses[3, rows] = (along * across).mean((1, 2))

    def on_cells(self) -> tuple[Array, Array]:
        """The mean velocity along the stream, and the stresses, as `WallProfiles` takes them."""
        weights = to_cells(self._snapshot)
        variances = [
            np.square(k @ np.sqrt(row)) for k, row in zip(weights, self._stresses, strict=False)
        ]
        return weights[0] @ self._means[0], np.array([*variances, weights[1] @ self._stresses[3]])


def _filter(snapshot: Snapshot, grid: Grid) -> SlabFilter:
    assert snapshot.channel
    faces = np.array(snapshot.channel.faces) * grid.lengths[1] / snapshot.channel.faces[-1]
    offsets = velocity_offsets(3)[:, WALL_AXIS]
    across = [
        wall_weights(faces, grid.axes[WALL_AXIS].faces, offset) @ weights
        for offset, weights in zip(offsets, to_cells(snapshot), strict=True)
    ]
    return SlabFilter(snapshot.shape, grid, snapshot.offsets, ORDER, across)


def energy(faces: Array, squares: Array) -> float:
    """From each component's mean square on its planes."""
    widths = np.diff(faces)
    gaps = (widths + np.roll(widths, 1)) / 2
    return float(widths @ (squares[0] + squares[2]) + gaps @ squares[1]) / (2 * float(faces[-1]))


def reduce(snapshot: Snapshot, meshes: Sequence[PerAxis], is_drawn: bool) -> Arrays:
    """Of a snapshot that holds no flow, there is only `varying`, which is then all false."""
    assert snapshot.channel
    grids, faces = [*map(snapshot.grid, meshes)], np.array(snapshot.channel.faces)
    if snapshot.particles:
        cells = np.maximum(agreement.mesh_for(snapshot), 4).tolist()
        grids.append(channel(cells, grids[0].lengths))
    filters = [_filter(snapshot, grid) for grid in grids]
    profiles, fillers, seams = _Profiles(snapshot), Fillers(snapshot), Seams(snapshot, ORDER)
    sinks: list[SlabFilter | Seams | Fillers] = [*filters, fillers, seams]
    drawn, stride = [], math.ceil(snapshot.shape[0] / _POINTS_DRAWN)
    with opener(snapshot.request.raw) as file_at:
        for rows, u in Planes(file_at, snapshot):
            profiles.add(rows, u)
            for sink in sinks:
                for component, values in enumerate(u):
                    sink.add(component, rows, values)
            drawn.append(u[0, :, ::stride, 0].astype(np.float32))
        found = {"varying": fillers.varying()}
        if not found["varying"].any():
            return found
        mean_u, stresses = profiles.on_cells()
        if stresses[:3].max(1).min() > _LAMINAR * np.square(mean_u).max():  # else planes are level
            fillers.check()
        seams.check()
        none = dict.fromkeys("xv", np.empty((0, 3), np.float32))
        found |= read_particles(file_at, snapshot) if snapshot.particles else none
        found["divergence"] = np.array(divergence(file_at, snapshot))
    found |= {
        velocity_name(m): k.result().astype(np.float32)
        for m, k in zip(meshes, filters, strict=False)
    }
    widths, filtered = np.diff(faces), found[velocity_name(meshes[0])].astype(float)
    shear, bulk = mean_u[[0, -1]] / widths[[0, -1]] * 2, widths @ mean_u / faces[-1]
    turbulent, ours = energy(faces, stresses), grids[0].axes[WALL_AXIS].faces
    found |= {
        "mean_u": mean_u,
        "stresses": stresses,
        "shear": shear,
        "bulk_velocity": np.array(bulk),
        "k_u": np.array(turbulent + widths @ mean_u**2 / (2 * faces[-1])),
        "turbulent_k": np.array(turbulent),
        "filtered_k_u": np.array(energy(ours, np.square(filtered).mean((1, 3)))),
        "filtered_turbulent_k": np.array(energy(ours, filtered.var((1, 3)))),
        # The gradient dissipates what the drive puts in.
        "mean_square": np.array(abs(shear.sum() * bulk) / faces[-1] * snapshot.sides.min() ** 2),
        "k_u_at_seams": seams.energies(),
    }
    if snapshot.particles:
        _between_the_walls(snapshot, found["x"])
    if len(found["x"]) >= 2 * agreement.FEWEST_PARTICLES:
        found |= _agreement(snapshot, filters[-1].result(), found["x"], found["v"], stresses)
    return found | ({"slice": np.concatenate(drawn)} if is_drawn else {})


def _between_the_walls(snapshot: Snapshot, x: Array) -> None:
    height, y = snapshot.sides[WALL_AXIS], x[:, WALL_AXIS]
    if len(y) and (y.min() < -_ROUNDING * height or y.max() > (1 + _ROUNDING) * height):
        lower = snapshot.corner[WALL_AXIS]
        raise snapshot.refusal(
            f"has particles from {lower + y.min():.4g} to {lower + y.max():.4g} along "
            f"{snapshot.request.walls}, but its walls are at {lower:.4g} and {lower + height:.4g}. "
            "Check --corner, --length and the order of the columns of --positions"
        )
    np.clip(y, 0, height, out=y)


def _agreement(snapshot: Snapshot, u: Array, x: Array, v: Array, stresses: Array) -> Arrays:
    """Of the fluctuations, since the mean flow is the same wherever a particle is along a wall.

    Only the particles far from the walls are compared, which a uniform mesh resolves.
    """
    assert snapshot.channel
    faces = np.array(snapshot.channel.faces)
    from_middle = 2 * x[:, WALL_AXIS].astype(float) / faces[-1] - 1
    chosen = np.sort(np.argsort(abs(from_middle))[: len(x) // 2])
    x, v, powers = x[chosen], v[chosen], np.vander(from_middle[chosen] ** 2, 4)
    v = v - powers @ np.linalg.lstsq(powers, v, rcond=None)[0]
    u = u - u.mean((1, 3), keepdims=True)
    found = agreement.measure(snapshot, u, energy(faces, stresses), x, v)
    found["gaps"][WALL_AXIS] = 0
    return found
