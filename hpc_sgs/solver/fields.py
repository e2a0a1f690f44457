"""Solenoidal fields made from a formula: the forcing, and starts."""

import functools
import math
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
from hpc_sgs.grid import Grid, PerAxis, box
from hpc_sgs.physics import Array
from hpc_sgs.solver.filtering import BoxFilter, project

_NEGLIGIBLE = 1e-32


class BandForce:
    """The 2D force whose discrete curl is amplitude * sum exp(i (k.x + phase)) over a band.

    The phases don't depend on the mesh, so one seed is one force at every resolution. It is kept as
    waves along x times waves along y, so any part can be had without the whole.
    """

    def __init__(
        self, n: int, length: float, amplitude: float, band: Sequence[float], seed: int
    ) -> None:
        reach = int(band[1]) if amplitude else 0
        kx, ky = modes = np.ix_(np.arange(-reach, reach + 1), np.arange(reach + 1))
        size = np.hypot(kx, ky)
        # One of each pair of modes +-k.
        chosen = (band[0] <= size) & (size <= band[1]) & ((ky > 0) | (kx > 0))
        phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, chosen.sum())
        self._curl = np.zeros(size.shape, complex)
        self._curl[chosen] = 2 * amplitude * np.exp(1j * phases)
        self._waves = [np.exp(2j * np.pi / n * (np.outer(np.arange(n), k) % n)) for k in modes]
        dx, dy = (difference_symbol(2 * np.pi / n * k) * (n / length) for k in modes)
        stream = self._curl / np.where(chosen, abs(dx) ** 2 + abs(dy) ** 2, 1)
        self._force = stream * dy, -stream * dx

    def whole(self) -> Array:
        return np.stack([_wave_sum(part, *self._waves) for part in self._force])

    def curl(self, rows: range) -> Array:
        return _wave_sum(self._curl, self._waves[0][rows], self._waves[1])

    def filtered(self, box: BoxFilter) -> Array:
        parts = zip(self._force, box.velocity_lattices, strict=True)
        means = [_wave_sum(part, *map(np.matmul, weights, self._waves)) for part, weights in parts]
        return project(np.stack(means))


def _wave_sum(amplitudes: Array, along_x: Array, along_y: Array) -> Array:
    return np.ascontiguousarray((along_x @ amplitudes @ along_y.T).real)


def band_forcing(
    n: int, length: float, amplitude: float = 0.5, band: Sequence[float] = (6, 10), seed: int = 0
) -> Array:
    """The force whose discrete curl is amplitude * sum exp(i (k.x + phase)) over a band."""
    if band[1] >= n / 2:
        raise InputError(f"forcing up to mode {band[1]:g} needs more than {2 * band[1]:g} cells")
    return BandForce(n, length, amplitude, band, seed).whole()


def peaked_spectrum(energy: float, peak: float) -> Callable[[Array], Array]:
    """Energy per shell that grows as k**4, peaks at mode `peak`, and sums to about `energy`."""
    integral = 3 / 32 * np.sqrt(np.pi / 2) * peak
    return lambda k: energy / integral * (k / peak) ** 4 * np.exp(-2 * (k / peak) ** 2)


def tabulated_spectrum(
    points: Sequence[Sequence[float]], length: PerAxis
) -> Callable[[Array], Array]:
    """Energy per shell from (wavenumber, E) pairs: power laws between them, and k**4 below."""
    unit, (log_k, log_energy) = 2 * np.pi / np.min(length), np.log(points).T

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
    grid: Grid,
    spectrum: Callable[[Array], Array],
    key: Sequence[int],
    rows: range,
    dtype: DTypeLike,
) -> Array:
    """Some planes across x of a random 3D flow, whose shell k has the energy spectrum(k).

    Each mode along y draws its own numbers, so the field is the same however it is cut.
    """
    (nx, ny, nz), top, (kx, along_y, kz) = grid.shape, grid.last_shell, grid.modes()
    kx, along_y, kz = kx[:, 0], along_y.ravel()[: ny // 2], kz[0]
    shells = (np.minimum(shell_of((kx, ky, kz)), top).ravel() for ky in along_y)
    sizes: Any = sum(
        (2 - (k == 0)) * np.bincount(s, minlength=top + 1) for k, s in enumerate(shells)
    )
    energy = np.zeros(top + 1)
    energy[1:top] = spectrum(np.arange(1.0, top)) / sizes[1:top]
    # A mode of the size of round-off need not be drawn.
    reach = np.flatnonzero(energy >= _NEGLIGIBLE * energy.max())[-1] + 1
    drawn = min(math.ceil(reach / grid.mode_steps[1]), ny // 2)
    waves = np.zeros((3, len(rows), drawn, nz), np.result_type(dtype, np.complex64))
    angles = grid.wavenumber_step * np.reshape(grid.spacings, (3, 1, 1))
    for number, ky in enumerate(along_y[:drawn]):
        noise = np.random.default_rng([*key, number]).standard_normal((2, 3, nx, nz))
        modes = fft.fft2(noise[0] + 1j * noise[1] * bool(ky))
        divergence = difference_symbol(angles * np.array(np.broadcast_arrays(kx, ky, kz)))
        divergence *= np.reshape(grid.aspect, (3, 1, 1))
        k2 = np.square(abs(divergence)).sum(0)
        modes -= divergence.conj() * (divergence * modes).sum(0) / np.where(k2 > 0, k2, 1)
        wanted = energy[np.minimum(shell_of((kx, ky, kz)), top)]
        modes *= np.sqrt(2 * wanted / np.square(abs(modes)).sum(0))
        waves[:, :, number] = fft.ifft2(modes, norm="forward")[:, rows.start : rows.stop]
    u = np.empty((3, len(rows), ny, nz), dtype)
    for plane in range(len(rows)):
        u[:, plane] = fft.irfft(waves[:, plane], ny, axis=1, norm="forward")
    return u


def random_flow(
    n: PerAxis,
    length: PerAxis,
    spectrum: Callable[[Array], Array],
    seed: int | Sequence[int] = 0,
    dimensions: int = 2,
) -> Array:
    """A solenoidal field with random phases whose shell k holds the energy spectrum(k)."""
    grid = box(n, length, dimensions)
    if dimensions == 3:
        return random_planes(grid, spectrum, np.ravel(seed).tolist(), range(grid.shape[0]), float)
    n, length = grid.n, grid.length
    modes = wavenumbers(n, 2)
    size = stream_amplitudes(n, length, spectrum, np.bincount(shell_of(modes).ravel()), modes)
    noise = np.fft.fft2(np.random.default_rng(seed).standard_normal((n, n)))
    stream = noise / np.abs(noise) * size
    return stream_velocity(np.fft.ifft2(stream, norm="forward").real, length)


def taylor_green(grid: Grid, speed: float, rows: range | None = None) -> Array:
    """speed * (sin x cos y cos z, -cos x sin y cos z, 0), with one period in the shortest side."""
    if any(not math.isclose(1 / step, round(1 / step)) for step in grid.mode_steps):
        raise InputError("the Taylor-Green vortex needs sides that are multiples of the shortest")
    sines, cosines = (
        [wave(grid.wavenumber_step * axis.points(offset)) for axis in grid.axes]
        for wave, offset in ((np.sin, 0.0), (np.cos, 0.5))
    )
    along_x, across = rows or slice(None), cosines[2:]
    # Unequal spacings change the differences of the two waves unequally.
    gain = np.sinc(grid.spacings[0] / grid.shortest_side) / np.sinc(
        grid.spacings[1] / grid.shortest_side
    )
    factors = (
        (speed * sines[0][along_x], cosines[1]),
        (-speed * gain * cosines[0][along_x], sines[1]),
    )
    parts = [functools.reduce(np.multiply.outer, [*pair, *across]) for pair in factors]
    return np.stack(parts + [np.zeros_like(parts[0])] * len(across))
