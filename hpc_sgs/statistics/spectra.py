"""Energy and density spectra over the shells that the grid resolves, each with its pullback.

The objectives and the recorded and evaluated statistics all come from here.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.geometry import kinetic_energy
from hpc_sgs.grid import Grid, PerAxis, box, check_dimensions
from hpc_sgs.physics import Array, State, checked_state
from hpc_sgs.statistics.particle_transforms import particle_transform
from hpc_sgs.statistics.transforms import flow_modes, flow_modes_adjoint, shell_sizes, shells

# From the cotangent of a spectrum to those of the particles' values and positions.
ParticlePullback = Callable[[Array], tuple[Array, Array]]
# From a mean over this process's particles to the mean over everyone's.
Pool = Callable[[Any], Any]


def _alone(mean: Any) -> Any:
    return mean


def flow_spectrum(
    u: Array, length: PerAxis | None = None
) -> tuple[Array, Callable[[Array], Array]]:
    """E_u, the mean energy |u_hat|^2 / 2 of a mode in each shell. See `energy_spectrum`."""
    modes, rings = flow_modes(u), shells(Grid.of(u, length))

    def pullback(bar: Array) -> Array:
        return flow_modes_adjoint(rings.mean_power_adjoint(modes, bar / 2))

    return rings.mean_power(modes) / 2, pullback


def energy_spectrum(mode_energy: Array, length: PerAxis, dimensions: int) -> Array:
    """The usual E(k), from E_u with the shells on the last axis.

    Its sum times the grid's wavenumber step is k_u, less the energy beyond the last shell.
    """
    sizes = shell_sizes(np.shape(mode_energy)[-1], dimensions)
    return np.asarray(mode_energy, float) * sizes * (np.min(length) / (2 * np.pi))


def particle_power(values: Array, x: Array, grid: Grid) -> tuple[Array, ParticlePullback]:
    """The shell mean of the squared transform of values (c, N_p) at x (dimensions, N_p)."""
    transform, rings = particle_transform(grid, values, x), shells(grid)
    modes = transform(values, x)

    def pullback(bar: Array) -> tuple[Array, Array]:
        return transform.adjoint(values, x, rings.mean_power_adjoint(modes, bar))

    return rings.mean_power(modes), pullback


def _implied_energy(v: Array, dimensions: int) -> float:
    return float(np.square(v).sum()) / v.size * (dimensions / 2)


def particle_spectrum(v: Array, x: Array, grid: Grid) -> tuple[Array, ParticlePullback]:
    """`particle_power` of some components, rescaled to sum to the k_p that they imply."""
    power, power_pullback = particle_power(v, x, grid)
    energy = _implied_energy(v, len(x))
    total = power.sum() or 1.0  # particles at rest have a zero spectrum
    shape = power / total

    def pullback(bar: Array) -> tuple[Array, Array]:
        energy_bar = float(bar @ shape)
        v_bar, x_bar = power_pullback(energy / total * (bar - energy_bar))
        v_bar += len(x) * energy_bar / v.size * v
        return v_bar, x_bar

    return energy * shape, pullback


def particle_spectra(
    state: State, meshes: Sequence[PerAxis], length: PerAxis, pool: Pool = _alone
) -> dict[PerAxis, dict[str, Array]]:
    """For each mesh, from one transform."""
    v, x, d = state.v.T, state.x.T, state.x.shape[1]
    values = np.vstack([v, np.ones_like(v[:1])])
    grids = {n: box(n, length, d) for n in meshes}
    most = np.max([grid.shape for grid in grids.values()], 0)
    finest = pool(particle_transform(box(tuple(most), length, d), values, x)(values, x))
    k_p, energy, found = pool(kinetic_energy(v, d)), pool(_implied_energy(v, d)), {}
    for n, grid in grids.items():
        modes = finest[np.ix_(range(d + 1), *(np.r_[: m // 2, -m // 2 : 0] for m in grid.shape))]
        power, density = (shells(grid).mean_power(part) for part in (modes[:d], modes[d:]))
        density[0] = 0
        found[n] = {"k_p": k_p, "E_p": energy * (power / (power.sum() or 1.0)), "E_n": density}
    return found


def spectra(state: State, length: PerAxis) -> dict[str, Array]:
    """k_u and E_u and, with particles, k_p, E_p and E_n, whose shell 0 is set to zero."""
    cells = np.shape(state.u)[1:]
    try:
        check_dimensions(len(cells))
        grid = box(cells, length, len(cells))
    except InputError as error:
        raise InputError(f"u has shape {np.shape(state.u)}, but {error}") from None
    state = checked_state(state, grid.shape, len(state.x))
    result = {"k_u": kinetic_energy(state.u, len(cells)), "E_u": flow_spectrum(state.u, length)[0]}
    return result | (particle_spectra(state, [grid.n], length)[grid.n] if len(state.x) else {})
