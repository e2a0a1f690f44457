"""Energy and density spectra over shells 0 ... n/2, each with its pullback.

The objectives and the recorded and evaluated statistics all come from here.
"""

from collections.abc import Callable

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.geometry import kinetic_energy
from hpc_sgs.physics import Array, State, checked_state
from hpc_sgs.statistics.transforms import flow_modes, flow_modes_adjoint, particle_transform, shells

# From the cotangent of a spectrum to those of the particles' values and positions.
ParticlePullback = Callable[[Array], tuple[Array, Array]]


def flow_spectrum(u: Array) -> tuple[Array, Callable[[Array], Array]]:
    """E_u, the shell mean of |u_hat|^2 / 2."""
    modes, rings = flow_modes(u), shells(u.shape[-1])

    def pullback(bar: Array) -> Array:
        return flow_modes_adjoint(rings.mean_power_adjoint(modes, bar / 2))

    return rings.mean_power(modes) / 2, pullback


def particle_power(
    values: Array, x: Array, n: int, length: float
) -> tuple[Array, ParticlePullback]:
    """The shell mean of the squared transform of values (c, N_p) at x (2, N_p)."""
    transform, rings = particle_transform(n, length, len(values), False, x.dtype), shells(n)
    modes = transform(values, x)

    def pullback(bar: Array) -> tuple[Array, Array]:
        return transform.adjoint(values, x, rings.mean_power_adjoint(modes, bar))

    return rings.mean_power(modes), pullback


def particle_spectrum(v: Array, x: Array, n: int, length: float) -> tuple[Array, ParticlePullback]:
    """`particle_power` of one or two components, rescaled to sum to the k_p that they imply."""
    power, power_pullback = particle_power(v, x, n, length)
    energy = float(np.square(v).sum()) / v.size * (len(x) / 2)
    total = power.sum() or 1.0  # particles at rest have a zero spectrum
    shape = power / total

    def pullback(bar: Array) -> tuple[Array, Array]:
        energy_bar = float(bar @ shape)
        v_bar, x_bar = power_pullback(energy / total * (bar - energy_bar))
        v_bar += len(x) * energy_bar / v.size * v
        return v_bar, x_bar

    return energy * shape, pullback


def spectra(state: State, length: float) -> dict[str, Array]:
    """k_u and E_u and, with particles, k_p, E_p and E_n, whose shell 0 is set to zero."""
    n = np.shape(state.u)[-1]
    if n % 2:
        raise InputError(f"the mesh size must be even, not {n}")
    state = checked_state(state, n, len(state.x))
    result = {"k_u": kinetic_energy(state.u, len(state.u)), "E_u": flow_spectrum(state.u)[0]}
    if len(state.x):
        v, x = state.v.T, state.x.T
        density = particle_power(np.ones_like(v[:1]), x, n, length)[0]
        density[0] = 0
        energy = particle_spectrum(v, x, n, length)[0]
        result |= {"k_p": kinetic_energy(v, len(v)), "E_p": energy, "E_n": density}
    return result
