"""Energy and density spectra over shells 0 ... n/2, each with its pullback.

The objectives and the recorded and evaluated statistics all come from here.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.geometry import kinetic_energy
from hpc_sgs.physics import Array, State, checked_state
from hpc_sgs.statistics.particle_transforms import particle_transform
from hpc_sgs.statistics.transforms import flow_modes, flow_modes_adjoint, shells

# From the cotangent of a spectrum to those of the particles' values and positions.
ParticlePullback = Callable[[Array], tuple[Array, Array]]
# From a mean over this process's particles to the mean over everyone's.
Pool = Callable[[Any], Any]


def _alone(mean: Any) -> Any:
    return mean


def flow_spectrum(u: Array) -> tuple[Array, Callable[[Array], Array]]:
    """E_u, the mean energy |u_hat|^2 / 2 of a mode in each shell. See `energy_spectrum`."""
    modes, rings = flow_modes(u), shells(u.shape[-1], len(u))

    def pullback(bar: Array) -> Array:
        return flow_modes_adjoint(rings.mean_power_adjoint(modes, bar / 2))

    return rings.mean_power(modes) / 2, pullback


def energy_spectrum(mode_energy: Array, length: float, dimensions: int) -> Array:
    """The usual E(k), from E_u with the shells on the last axis.

    Its sum times 2 pi / length is k_u, less the energy of the modes beyond the last shell.
    """
    n = 2 * (np.shape(mode_energy)[-1] - 1)
    return np.asarray(mode_energy, float) * shells(n, dimensions).sizes * (length / (2 * np.pi))


def particle_power(
    values: Array, x: Array, n: int, length: float
) -> tuple[Array, ParticlePullback]:
    """The shell mean of the squared transform of values (c, N_p) at x (dimensions, N_p)."""
    transform, rings = particle_transform(n, length, values, x), shells(n, len(x))
    modes = transform(values, x)

    def pullback(bar: Array) -> tuple[Array, Array]:
        return transform.adjoint(values, x, rings.mean_power_adjoint(modes, bar))

    return rings.mean_power(modes), pullback


def _implied_energy(v: Array, dimensions: int) -> float:
    return float(np.square(v).sum()) / v.size * (dimensions / 2)


def particle_spectrum(v: Array, x: Array, n: int, length: float) -> tuple[Array, ParticlePullback]:
    """`particle_power` of some components, rescaled to sum to the k_p that they imply."""
    power, power_pullback = particle_power(v, x, n, length)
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
    state: State, meshes: Sequence[int], length: float, pool: Pool = _alone
) -> dict[int, dict[str, Array]]:
    """For each mesh, from one transform."""
    v, x, d = state.v.T, state.x.T, state.x.shape[1]
    values = np.vstack([v, np.ones_like(v[:1])])
    finest = pool(particle_transform(max(meshes), length, values, x)(values, x))
    k_p, energy, found = pool(kinetic_energy(v, d)), pool(_implied_energy(v, d)), {}
    for n in meshes:
        modes = finest[np.ix_(range(d + 1), *[np.r_[: n // 2, -n // 2 : 0]] * d)]
        power, density = (shells(n, d).mean_power(part) for part in (modes[:d], modes[d:]))
        density[0] = 0
        found[n] = {"k_p": k_p, "E_p": energy * (power / (power.sum() or 1.0)), "E_n": density}
    return found


def spectra(state: State, length: float) -> dict[str, Array]:
    """k_u and E_u and, with particles, k_p, E_p and E_n, whose shell 0 is set to zero."""
    n, dimensions = np.shape(state.u)[-1], 3 if np.ndim(state.u) == 4 else 2
    if n % 2:
        raise InputError(f"the mesh size must be even, not {n}")
    state = checked_state(state, (n,) * dimensions, len(state.x))
    result = {"k_u": kinetic_energy(state.u, dimensions), "E_u": flow_spectrum(state.u)[0]}
    return result | (particle_spectra(state, [n], length)[n] if len(state.x) else {})
