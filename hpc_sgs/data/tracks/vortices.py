"""A periodic flow from its velocity at scattered points, as a sparse sum of round vortices.

Inertial particles leave the vortices empty, and a smooth fit spreads each one's circulation over
its whole void, which loses a third of the energy or more. Here each vortex of a lattice has a
prior variance of its own, learned from the data (sparse Bayesian learning). Most fall to zero.
"""

import numpy as np
from scipy import linalg

from hpc_sgs.geometry import stream_velocity
from hpc_sgs.physics import Array
from hpc_sgs.solver.filtering import BoxFilter

MOST_VORTICES_ON_A_SIDE = 64
# Closer vortices follow a core that lies between them, as far as the fit's cost allows.
_SPACING_IN_RADII, _CLOSER_SPACING, _MOST_IF_CLOSER = 2, 1.45, 48
_CELLS_BETWEEN_VORTICES = 8
_RADII_IN_A_SHIELD = 4
_ROUNDS = 30
# The scales that no vortex holds are an error that neighbouring particles share. Without this
# allowance, a share of the mean square, the fit explains them by huge dipoles in the voids.
_LEAST_MISFIT = 0.04
# A vortex is dropped when the data could move it by less than this many noise variances.
_LEAST_SIGNAL = 0.1


def vortices_on_a_side(length: float, radius: float) -> int:
    closer = min(round(length / (_CLOSER_SPACING * radius)), _MOST_IF_CLOSER)
    return max(4, round(length / (_SPACING_IN_RADII * radius)), closer)


class VortexFit:
    """The vorticity of each vortex is a Gaussian with the standard deviation `radius`.

    A wider Gaussian of the other sign cancels the share `shield` of its circulation.
    """

    def __init__(self, length: float, radius: float, n: int, shield: float = 0.0) -> None:
        self._length, self._side = length, vortices_on_a_side(length, radius)
        self._ratio = max(_CELLS_BETWEEN_VORTICES, -(-n // self._side))
        fine = self._ratio * self._side
        self._filter = BoxFilter(fine, n)
        k = 2 * np.pi / length * np.fft.fftfreq(fine, 1 / fine)
        kx, ky = k[:, None], k[None, :]
        k2 = kx**2 + ky**2
        core, wide = (np.exp(-k2 * r**2 / 2) for r in (radius, _RADII_IN_A_SHIELD * radius))
        # The stream function of a core of unit circulation at the origin.
        self._stream = (core - shield * wide) / np.where(k2 > 0, k2, np.inf) / length**2
        self._velocity = np.fft.ifft2(
            [1j * ky * self._stream, -1j * kx * self._stream], norm="forward"
        ).real

    def _responses(self, x: Array, component: int) -> Array:
        """(points, vortices + 2): the velocity that each vortex, and each mean flow, induces."""
        table = self._velocity[component]
        fine, centres = len(table), self._ratio * np.arange(self._side)
        cell, fraction = np.divmod(x * (fine / self._length), 1)
        total = np.zeros((len(x), self._side, self._side))
        for corner in np.ndindex(2, 2):
            i, j = ((cell + corner).astype(int).T[:, :, None] - centres) % fine
            weight = np.abs(1 - np.array(corner) - fraction).prod(1)
            total += weight[:, None, None] * table[i[:, :, None], j[:, None, :]]
        uniform = np.tile(np.eye(2)[component] / self._length, (len(x), 1))
        return np.hstack([total.reshape(len(x), -1), uniform])

    def __call__(self, x: Array, w: Array) -> Array:
        """The filtered flow (2, n, n) from velocities w (points, 1 or 2) at x (points, 2)."""
        design = np.vstack([self._responses(x, c) for c in range(w.shape[1])])
        strengths = _sparse_fit(design, w.T.ravel(), (self._length / self._side) ** 2)
        lattice = np.fft.fft2(strengths[:-2].reshape(self._side, self._side))
        modes = np.tile(lattice, (self._ratio, self._ratio)) * self._stream
        u = stream_velocity(np.fft.ifft2(modes, norm="forward").real, self._length)
        return self._filter(u + strengths[-2:, None, None] / self._length)


def _sparse_fit(design: Array, seen: Array, cell_area: float) -> Array:
    """MacKay's updates of the prior variances and the noise, around a linear posterior mean."""
    strengths, square = np.zeros(design.shape[1]), float(seen @ seen)
    floor = noise = _LEAST_MISFIT * square / len(seen)
    gram, moment, kept = design.T @ design, design.T @ seen, np.arange(len(strengths))
    prior = np.full(len(kept), 10 * cell_area * square / len(seen))
    for _ in range(_ROUNDS if square else 0):
        factor = linalg.cholesky(gram / noise + np.diag(1 / prior), lower=True, check_finite=False)
        inverse = linalg.lapack.dtrtri(factor, lower=True)[0]
        mean = inverse.T @ (inverse @ moment) / noise
        strengths[:] = 0
        strengths[kept] = mean
        determined = np.maximum(1 - np.square(inverse).sum(0) / prior, 1e-9)
        misfit = square - 2 * mean @ moment + mean @ gram @ mean
        noise = floor + misfit / max(len(seen) - determined.sum(), 1)
        prior = mean**2 / determined
        if not (needed := prior * np.diag(gram) > _LEAST_SIGNAL * noise).any():
            break
        prior, kept, moment = prior[needed], kept[needed], moment[needed]
        gram = gram[np.ix_(needed, needed)]
    return strengths
