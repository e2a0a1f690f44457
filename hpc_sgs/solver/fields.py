"""Solenoidal fields made from a formula: the forcing, and starts."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from hpc_sgs.errors import InputError
from hpc_sgs.geometry import (
    difference_symbol,
    laplacian_symbol,
    shell_of,
    stream_velocity,
    wavenumbers,
)
from hpc_sgs.physics import Array

_NEGLIGIBLE = 1e-32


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


def tabulated_spectrum(
    points: Sequence[Sequence[float]], length: float
) -> Callable[[Array], Array]:
    """Energy per shell from (wavenumber, E) pairs: power laws between them, and k**4 below."""
    unit, (log_k, log_energy) = 2 * np.pi / length, np.log(points).T

    def spectrum(shells: Array) -> Array:
        wanted = np.log(np.maximum(shells, 1e-9) * unit)
        within = np.interp(wanted, log_k, log_energy, right=-np.inf)
        return unit * np.exp(within + 4 * np.minimum(wanted - log_k[0], 0))

    return spectrum


def stream_amplitudes(
    n: int, length: float, spectrum: Callable[[Array], Array], sizes: Array, modes: Sequence[Array]
) -> Array:
    """Of some modes, if shell k has `sizes[k]` modes that share the energy spectrum(k)."""
    shell, k2 = shell_of(modes), laplacian_symbol(modes, n, per_length=n / length)
    held = (shell > 0) & (shell < n // 2)
    energy = np.where(held, spectrum(shell.astype(float)), 0) / np.where(held, sizes[shell], 1)
    return np.sqrt(2 * energy / np.where(held, k2, 1))


def random_planes(
    n: int, spectrum: Callable[[Array], Array], key: Sequence[int], rows: range, dtype: DTypeLike
) -> Array:
    """Some planes across x of a random flow in space, whose shell k has the energy spectrum(k).

    Each mode along y draws its own numbers, so the field is the same however it is cut.
    """
    kx, kz = wavenumbers(n, 2)
    shells = (shell_of((kx, ky, kz)).ravel() for ky in range(n // 2))
    sizes: Any = sum((2 - (k == 0)) * np.bincount(s, minlength=n + 1) for k, s in enumerate(shells))
    energy = np.zeros(n + 1)
    energy[1 : n // 2] = spectrum(np.arange(1.0, n // 2)) / sizes[1 : n // 2]
    # A mode of the size of round-off need not be drawn.
    reach = np.flatnonzero(energy >= _NEGLIGIBLE * energy.max())[-1] + 1
    waves = np.zeros((3, len(rows), min(reach, n // 2), n), np.result_type(dtype, np.complex64))
    for ky in range(waves.shape[2]):
        noise = np.random.default_rng([*key, ky]).standard_normal((2, 3, n, n))
        modes = fft.fft2(noise[0] + 1j * noise[1] * bool(ky))
        divergence = difference_symbol(2 * np.pi / n * np.array(np.broadcast_arrays(kx, ky, kz)))
        k2 = np.square(abs(divergence)).sum(0)
        modes -= divergence.conj() * (divergence * modes).sum(0) / np.where(k2 > 0, k2, 1)
        modes *= np.sqrt(2 * energy[shell_of((kx, ky, kz))] / np.square(abs(modes)).sum(0))
        waves[:, :, ky] = fft.ifft2(modes, norm="forward")[:, rows.start : rows.stop]
    u = np.empty((3, len(rows), n, n), dtype)
    for plane in range(len(rows)):
        u[:, plane] = fft.irfft(waves[:, plane], n, axis=1, norm="forward")
    return u


def random_flow(
    n: int,
    length: float,
    spectrum: Callable[[Array], Array],
    seed: int | Sequence[int] = 0,
    dimensions: int = 2,
) -> Array:
    """A solenoidal field with random phases whose shell k holds the energy spectrum(k)."""
    if dimensions == 3:
        return random_planes(n, spectrum, np.ravel(seed).tolist(), range(n), float)
    modes = wavenumbers(n, 2)
    size = stream_amplitudes(n, length, spectrum, np.bincount(shell_of(modes).ravel()), modes)
    noise = np.fft.fft2(np.random.default_rng(seed).standard_normal((n, n)))
    stream = noise / np.abs(noise) * size
    return stream_velocity(np.fft.ifft2(stream, norm="forward").real, length)


def taylor_green(n: int, dimensions: int, speed: float, rows: range | None = None) -> Array:
    """speed * (sin x cos y cos z, -cos x sin y cos z, 0) with one period in the box."""
    nodes = 2 * np.pi / n * np.arange(n)
    sine, cosine = np.sin(nodes), np.cos(nodes + np.pi / n)
    along_x, along_z = rows or range(n), [cosine] * (dimensions - 2)
    factors = (speed * sine[along_x], cosine), (-speed * cosine[along_x], sine)
    parts = [functools.reduce(np.multiply.outer, [*pair, *along_z]) for pair in factors]
    return np.stack(parts + [np.zeros_like(parts[0])] * (dimensions - 2))
