"""Solenoidal fields made from a formula: the forcing and a random start."""

from collections.abc import Callable, Sequence

import numpy as np

from hpc_sgs.errors import InputError
from hpc_sgs.geometry import laplacian_symbol, shell_of, stream_velocity, wavenumbers
from hpc_sgs.physics import Array


def forcing_modes(band: Sequence[float], seed: int) -> tuple[Array, Array]:
    """One of each pair of modes +-k in the band, as (count, 2), and their phases.

    They don't depend on the mesh, so one seed is one forcing at every resolution.
    """
    reach = int(band[1])
    kx, ky = np.meshgrid(np.arange(-reach, reach + 1), np.arange(reach + 1), indexing="ij")
    size = np.hypot(kx, ky)
    chosen = (band[0] <= size) & (size <= band[1]) & ((ky > 0) | (kx > 0))
    modes = np.column_stack([kx[chosen], ky[chosen]])
    return modes, np.random.default_rng(seed).uniform(0, 2 * np.pi, len(modes))


def band_forcing(
    n: int, length: float, amplitude: float = 0.5, band: Sequence[float] = (6, 10), seed: int = 0
) -> Array:
    """The force whose discrete curl is amplitude * sum exp(i (k.x + phase)) over a band."""
    if band[1] >= n / 2:
        raise InputError(f"forcing up to mode {band[1]:g} needs more than {2 * band[1]:g} cells")
    modes, phases = forcing_modes(band, seed)
    k2 = laplacian_symbol(modes.T, n, per_length=n / length)
    stream = np.zeros((n, n), complex)
    stream[modes[:, 0], modes[:, 1]] = 2 * amplitude * np.exp(1j * phases) / k2
    return stream_velocity(np.fft.ifft2(stream, norm="forward").real, length)


def peaked_spectrum(energy: float, peak: float) -> Callable[[Array], Array]:
    """Energy per shell that grows as k**4, peaks at mode `peak`, and sums to about `energy`."""
    integral = 3 / 32 * np.sqrt(np.pi / 2) * peak
    return lambda k: energy / integral * (k / peak) ** 4 * np.exp(-2 * (k / peak) ** 2)


def stream_amplitudes(
    n: int, length: float, spectrum: Callable[[Array], Array], sizes: Array, modes: Sequence[Array]
) -> Array:
    """Of some modes, if shell k has `sizes[k]` modes that share the energy spectrum(k)."""
    shell, k2 = shell_of(modes), laplacian_symbol(modes, n, per_length=n / length)
    held = (shell > 0) & (shell < n // 2)
    energy = np.where(held, spectrum(shell.astype(float)), 0) / np.where(held, sizes[shell], 1)
    return np.sqrt(2 * energy / np.where(held, k2, 1))


def random_flow(
    n: int, length: float, spectrum: Callable[[Array], Array], seed: int | Sequence[int] = 0
) -> Array:
    """A solenoidal field with random phases whose shell k holds the energy spectrum(k)."""
    modes = wavenumbers(n, 2)
    size = stream_amplitudes(n, length, spectrum, np.bincount(shell_of(modes).ravel()), modes)
    noise = np.fft.fft2(np.random.default_rng(seed).standard_normal((n, n)))
    stream = noise / np.abs(noise) * size
    return stream_velocity(np.fft.ifft2(stream, norm="forward").real, length)
