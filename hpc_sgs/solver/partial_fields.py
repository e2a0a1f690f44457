"""The random start and the forcing, in forms that give any part without making the whole."""

from collections.abc import Callable, Sequence

import numpy as np

from hpc_sgs.geometry import difference_symbol, shell_of, wavenumbers
from hpc_sgs.physics import Array
from hpc_sgs.solver.fields import forcing_modes, stream_amplitudes
from hpc_sgs.solver.filtering import BoxFilter, project


def random_stream_modes(
    n: int, length: float, spectrum: Callable[[Array], Array], key: Sequence[int], columns: range
) -> Array:
    """Columns of the rfft2 of a random stream function whose shell k has energy spectrum(k).

    Each column draws its own phases, so the field is the same however it is cut.
    """
    (kx,) = wavenumbers(n, 1)
    sizes = np.zeros(n + 1)
    for ky in range(n // 2):
        sizes += (2 if ky else 1) * np.bincount(shell_of((kx, ky)), minlength=n + 1)
    modes = np.zeros((n, len(columns)), complex)
    for place, ky in enumerate(columns):
        phases = np.random.default_rng([*key, ky]).uniform(0, 2 * np.pi, n)
        if ky == 0:  # this column holds both k and -k
            phases[: n // 2 : -1] = -phases[1 : n // 2]
        size = stream_amplitudes(n, length, spectrum, sizes, (kx, kx[[ky]]))
        modes[:, place] = n**2 * size * np.exp(1j * phases)
    return modes


class SeparableForcing:
    """`fields.band_forcing`, kept as waves along x times waves along y."""

    def __init__(
        self, n: int, length: float, amplitude: float, band: Sequence[float], seed: int
    ) -> None:
        modes, phases = forcing_modes(band, seed)
        angles = 2 * np.pi / n * modes.T
        self._along_x, self._along_y = np.exp(1j * np.arange(n)[:, None] * angles[:, None])
        self._curl = 2 * amplitude * np.exp(1j * phases)
        differences = difference_symbol(angles) * (n / length)
        stream = self._curl / (np.abs(differences) ** 2).sum(0)
        self._force = stream * differences[1], -stream * differences[0]

    def curl(self, rows: range) -> Array:
        return _wave_sum(self._along_x[rows], self._curl, self._along_y)

    def filtered(self, box: BoxFilter) -> Array:
        parts = [
            _wave_sum(in_x @ self._along_x, amplitudes, in_y @ self._along_y)
            for amplitudes, (in_x, in_y) in zip(self._force, box.velocity_lattices, strict=True)
        ]
        return project(np.stack(parts))


def _wave_sum(along_x: Array, amplitudes: Array, along_y: Array) -> Array:
    return np.ascontiguousarray(((along_x * amplitudes) @ along_y.T).real)
