"""The random start in 2D, in a form that gives any part without making the whole."""

from collections.abc import Callable, Sequence

import numpy as np

from hpc_sgs.geometry import shell_of, wavenumbers
from hpc_sgs.physics import Array
from hpc_sgs.solver.fields import stream_amplitudes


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
