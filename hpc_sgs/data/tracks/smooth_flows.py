"""A periodic plane flow from its velocity at scattered points, as a Gaussian random field.

Tracers fill the vortices, so nothing need be assumed of those. The field's spectrum is learned from
the data. A flow is a draw from the posterior: its mean would lack what the points can't resolve.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator, cg

from hpc_sgs.data.tracks.spectrum_fit import FittedSpectrum
from hpc_sgs.geometry import laplacian_symbol, shell_of, stream_velocity, velocity_offsets
from hpc_sgs.physics import Array
from hpc_sgs.solver.filtering import BoxFilter

_REFINEMENT, _ROUNDS = 4, 5
# Of the mean square: what the mesh can't follow, however clean the data.
_LEAST_NOISE = 1e-3
_TOLERANCE, _MOST_ITERATIONS = 1e-3, 300

# Positions (points, 2), and velocities (points, 1 or 2).
Points = tuple[Array, Array]


class SmoothFit:
    """`first_guess` is of the spectrum, and `noise` the variance in each measured component."""

    def __init__(self, length: float, n: int, first_guess: FittedSpectrum, noise: float) -> None:
        self._length, self._side = length, _REFINEMENT * n
        self._filter, side = BoxFilter(self._side, n), self._side
        modes = np.fft.fftfreq(side, 1 / side)[:, None], np.arange(side // 2 + 1)
        self._k2 = laplacian_symbol(modes, side, spacing=length / side)
        self._shells, size = shell_of(modes), np.hypot(*modes)
        # Shells share their correction with their neighbours, the more widely the higher they are.
        self._bands = np.rint(4 * np.log(np.maximum(self._shells, 1))).astype(int).ravel()
        held = (size > 0) & (size < side / 2)
        # Each mode's mean square of the stream function's unitary transform.
        self._prior = held * 2 * side**2 * first_guess.per_mode(size) / np.where(held, self._k2, 1)
        self._noise = noise + _LEAST_NOISE * first_guess.moment(0)

    def _sampling(self, x: Array, components: int) -> sparse.csr_array:
        """From the stream function to the velocities at the points, a component at a time."""
        side, blocks = self._side, []
        for c, offset in enumerate(velocity_offsets(2)[:components]):
            cell, fraction = np.divmod(x * (side / self._length) - offset, 1)
            nodes, weights = [], []
            for corner in np.ndindex(2, 2):
                share = (
                    np.abs(1 - np.array(corner) - fraction).prod(1)
                    * (1 - 2 * c)
                    * side
                    / self._length
                )
                for step, sign in ((np.eye(2)[1 - c], 1), (0, -1)):
                    nodes.append(((cell + corner + step) % side).astype(int) @ (side, 1))
                    weights.append(sign * share)
            places = np.tile(np.arange(len(x)), len(nodes)), np.concatenate(nodes)
            blocks.append(sparse.coo_array((np.concatenate(weights), places), (len(x), side**2)))
        return sparse.vstack(blocks, "csr")

    def _scaled(self, gain: Array, field: Array) -> Array:
        return fft.irfft2(gain * fft.rfft2(field.reshape(self._side, -1))).ravel()

    def _posterior_mean(self, sampling: sparse.csr_array, seen: Array) -> Array:
        """In units of the prior's rms, in which the equations are well scaled."""
        root, size, back = np.sqrt(self._prior), self._side**2, sampling.T.tocsr() / self._noise
        precision = 1 + self._prior * self._k2 * len(seen) / (2 * size * self._noise)

        def apply(field: Array) -> Array:
            return field + self._scaled(root, back @ (sampling @ self._scaled(root, field)))

        matrix = LinearOperator((size, size), apply, dtype=float)
        inverse = LinearOperator(
            (size, size), lambda field: self._scaled(1 / precision, field), dtype=float
        )
        source = self._scaled(root, back @ seen)
        return cg(matrix, source, rtol=_TOLERANCE, maxiter=_MOST_ITERATIONS, M=inverse)[0]

    def _means(self, points: Points, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """The posterior mean, a draw from the prior, and the mean that its data would give."""
        x, w = points
        sampling, drawn = self._sampling(x, w.shape[1]), rng.standard_normal(self._side**2)
        made_up = sampling @ self._scaled(np.sqrt(self._prior), drawn)
        made_up += rng.normal(0, self._noise**0.5, w.size)
        return (
            self._posterior_mean(sampling, w.T.ravel()),
            drawn,
            self._posterior_mean(sampling, made_up),
        )

    def _band_powers(self, field: Array) -> Array:
        return np.bincount(
            self._bands, np.square(abs(fft.rfft2(field.reshape(self._side, -1)))).ravel()
        )

    def learn(self, frames: Sequence[Points]) -> None:
        """MacKay's updates: scale each band until real means are as strong as made-up ones."""
        for number in range(_ROUNDS):
            rng = np.random.default_rng(number)
            found = (self._means(points, rng) for points in frames)
            real, made_up = np.sum(
                [[self._band_powers(m) for m in means[::2]] for means in found], 0
            )
            factors = np.divide(real, made_up, out=np.ones_like(real), where=made_up > 0)
            self._prior = self._prior * factors.clip(0.2, 5)[self._bands].reshape(self._prior.shape)

    def __call__(self, x: Array, w: Array, seed: int) -> Array:
        """The filtered flow (2, n, n)."""
        mean, drawn, its_mean = self._means((x, w), np.random.default_rng(seed))
        stream = self._scaled(np.sqrt(self._prior), mean + drawn - its_mean)
        return self._filter(stream_velocity(stream.reshape(self._side, -1), self._length))
