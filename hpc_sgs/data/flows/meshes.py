"""The LES meshes to which an import is filtered."""

from collections.abc import Sequence

import numpy as np

from hpc_sgs.config.channel import les_mesh
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.data.flows.survey import Survey
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import mesh_name, wavenumbers
from hpc_sgs.grid import Grid, PerAxis
from hpc_sgs.solver.wall_units import nominal_re_tau

# Those of the shipped closures, which can then be tested on any import.
_USUAL_MESHES = (16, 32)


def _highest_forced_mode(found: Survey) -> float:
    if found.force is None:
        return found.settings.get("flow.forcing.band", [0])[-1]
    sizes = abs(np.fft.fft2(found.force)).sum(0)
    modes = np.maximum(*map(abs, wavenumbers(len(sizes), 2)))
    return float(modes[sizes > 1e-3 * sizes.max()].max(initial=0))


def _filled(snapshot: Snapshot, cells: int) -> Grid:
    """With so many cells on the shortest side, and cells as nearly cubic as even numbers allow."""
    halves = np.rint(snapshot.proportions * cells / 2).clip(1, np.array(snapshot.shape) // 2)
    return snapshot.grid(tuple(2 * int(half) for half in halves))


def _default_grids(snapshot: Snapshot, forced: float) -> list[Grid]:
    """First a quarter of the files' mesh within 8 to 32, or what the force needs."""
    n = int(min(snapshot.shape / snapshot.proportions) + 1e-6)
    main = min(max(n // 8 * 2, 8), 32)
    if main <= 2 * forced:  # with room for some modes above the forced ones
        main = 8 * int(np.ceil(3 * forced / 8))
    main = min(main, max(n // 2 * 2, 2))
    near = (m for m in range(main // 4 * 2 + 2, 2 * main + 1, 2) if 2 * forced < m <= n)
    tried = [_filled(snapshot, m) for m in (main, *sorted(near, key=lambda m: abs(m - main)))]
    usual = (_filled(snapshot, m) for m in _USUAL_MESHES if 2 * forced < m <= n / 2)
    first = next((grid for grid in tried if grid.has_cubic_cells), tried[0])
    return [first, *(grid for grid in usual if grid.has_cubic_cells)]


def _between_walls(found: Survey) -> tuple[Survey, PerAxis]:
    """With the stretch settled, and the mesh that a config of this channel would have."""
    first = found.snapshots[0]
    assert first.channel
    speed, half_height = first.channel.bulk_velocity, first.sides[1] / 2
    if viscosity := found.settings.get("flow.viscosity"):
        re_tau = nominal_re_tau(speed * half_height / viscosity)
    else:  # the shear, in bulk units, is Re_tau^2 divided by the bulk Reynolds number
        bulk = np.geomspace(100, 1e7, 101)
        each = np.array([*map(nominal_re_tau, bulk)])
        re_tau = float(np.interp(first.channel.shear * half_height / speed, each**2 / bulk, each))
    mesh, stretch = les_mesh(re_tau, first.sides.tolist())
    if first.request.stretch is None:
        each_one = (
            k._replace(request=k.request._replace(stretch=stretch)) for k in found.snapshots
        )
        found = found._replace(snapshots=[*each_one])
    return found, np.minimum(mesh, np.array(first.shape) // 2 * 2).tolist()


def choose_meshes(found: Survey, given: Sequence[PerAxis]) -> tuple[Survey, list[PerAxis]]:
    """The first is the LES's. Each is one number if that serves all axes."""
    if found.snapshots[0].channel:
        found, usual = _between_walls(found)
        given = given or [usual]
    snapshot, forced = found.snapshots[0], _highest_forced_mode(found)
    try:
        grids = [*map(snapshot.grid, given)] or _default_grids(snapshot, forced)
    except InputError as error:
        raise InputError(f"--meshes does not fit the flow: {error}") from None
    for grid in (grid for grid in grids if np.greater(grid.shape, snapshot.shape).any()):
        fine = mesh_name(snapshot.shape, snapshot.dimensions)
        raise InputError(
            f"--meshes has {grid.name}, which is finer than the files' {fine}"
            + ", both along the stream, across the walls and along the span"
            * bool(snapshot.channel)
        )
    if not snapshot.channel and grids[0].last_shell <= forced:
        found.warnings.append(
            f"the forcing reaches mode {forced:g}, which the mesh {grids[0].name} lacks. The first "
            f"of --meshes must be above {2 * forced:g} on the shortest side"
        )
    return found, [*dict.fromkeys(grid.n for grid in grids)]
