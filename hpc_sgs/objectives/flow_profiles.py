"""What the mean and rms velocities of a channel's LES should be, on its own mesh."""

import numpy as np

from hpc_sgs.grid import WALL_AXIS, Grid
from hpc_sgs.objectives.term import Aim, Term
from hpc_sgs.physics import Array, State
from hpc_sgs.statistics import heights
from hpc_sgs.statistics.probe import Probe
from hpc_sgs.statistics.statistic import Observation
from hpc_sgs.statistics.wall_profiles import RMS, WallProfiles

_POINTS_IN_A_CELL = 8
# The solver's wall stress is from the first cell's velocity, which is right up to this y+.
_SUBLAYER = 8.0
# In u_tau. The sublayer follows every burst, and a relative error there would be mostly noise.
_SMALL_SPEED = 2.0


def _across_cells(record: WallProfiles, grid: Grid, name: str) -> Array:
    """(points, cells)."""
    places = (np.arange(_POINTS_IN_A_CELL) + 0.5) / _POINTS_IN_A_CELL
    return np.array([record.at(name, grid.axes[WALL_AXIS].points(place)) for place in places])


def wanted_mean(record: WallProfiles, grid: Grid) -> Array:
    """In each cell; NaN where it is not known. Next to a wall it is that of the right stress."""
    if "mean_u" not in record.flow:
        return np.full(grid.shape[WALL_AXIS], np.nan)
    mean, first = _across_cells(record, grid, "mean_u").mean(0), grid.axes[WALL_AXIS].widths[0]
    first_plus = first * record.friction_velocity / record.viscosity
    if record.folded and first_plus < _SUBLAYER:
        mean[[0, -1]] = record.friction_velocity * first_plus / 2
    return mean


def _halves(record: WallProfiles, count: int, on_faces: bool = False) -> Array:
    """The matrix that averages a profile's two halves, if the record does."""
    same = np.eye(count)
    return (same + np.roll(same[::-1], int(on_faces), 0)) / 2 if record.folded else same


def mean_aim(record: WallProfiles, grid: Grid) -> tuple[Term, Aim]:
    wanted = wanted_mean(record, grid)
    fold = _halves(record, len(wanted))

    def observe(probe: Probe, state: State) -> Observation:
        q, pullback = heights.mean_profile(state.u)
        return fold @ q, lambda q_bar, bar: pullback(q_bar @ fold, bar)

    return Term(observe, "u", "heights", name="mean_profile"), Aim(
        wanted, abs(wanted) + _SMALL_SPEED * record.friction_velocity
    )


def rms_aim(record: WallProfiles, grid: Grid) -> tuple[Term, Aim]:
    """On the variances, with scales that make an error that of the rms value."""
    axis, unknown = grid.axes[WALL_AXIS], np.full(grid.shape[WALL_AXIS], np.nan)
    folds = np.array([_halves(record, axis.cells, c == WALL_AXIS) for c in range(3)])
    wanted = np.array([unknown] * 3)
    for c, name in enumerate(RMS):
        if name in record.flow and c == WALL_AXIS:
            wanted[c, 1:] = record.at(name, axis.faces[1:-1])
        elif name in record.flow:
            wanted[c] = _across_cells(record, grid, name).mean(0)
    # In parts of the peak. A relative error would be ruled by the eddies that no LES resolves.
    peaks = np.nan_to_num(wanted).max(1, keepdims=True)

    def observe(probe: Probe, state: State) -> Observation:
        u = state.u
        eddy = u - heights.plane_means(u).astype(u.dtype)[:, None, :, None]

        def pullback(q_bar: Array, bar: State) -> None:
            weights = 2 * np.einsum("cj,cjk->ck", q_bar, folds) / u[0, :, 0].size
            bar.u[...] += weights.astype(u.dtype)[:, None, :, None] * eddy

        return np.einsum("cjk,ck->cj", folds, heights.plane_means(np.square(eddy))), pullback

    term = Term(observe, "u", "heights", name="stress_profiles")
    return term, Aim(wanted**2, 2 * wanted * peaks)
