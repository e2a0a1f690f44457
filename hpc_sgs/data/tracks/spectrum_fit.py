"""An isotropic flow's spectrum from its structure functions, and what an LES would have of it."""

import functools
import itertools
import math

import numpy as np
from scipy import fft, special

from hpc_sgs.data.tracks.space import SPACES
from hpc_sgs.data.tracks.structure import Structure
from hpc_sgs.geometry import wavenumbers
from hpc_sgs.physics import Array
from hpc_sgs.solver.filtering import project

FEWEST_PAIRS = 10
# The box's own modes are summed up to this one, and an integral takes over beyond it.
_LAST_SUMMED = 8
_KNOT_RATIO = 1.35
# How far a bin, the energy and the noise are trusted, and by how much the slope may bend at a knot.
_BIN_ERROR, _ENERGY_ERROR, _NOISE_ERROR, _BEND = 0.01, 0.01, 0.1, 0.4


def _surface(k: Array, dimensions: int) -> Array:
    return 2 * (dimensions - 1) * np.pi * k ** (dimensions - 1)


def _quadrature(dimensions: int, highest: float) -> tuple[Array, Array]:
    """Lengths of modes, and how many modes each stands for."""
    squares = sum(k**2 for k in wavenumbers(2 * _LAST_SUMMED + 2, dimensions))
    low, counts = np.unique(squares, return_counts=True)
    summed = (low > 0) & (low <= _LAST_SUMMED**2)
    edges = np.geomspace(_LAST_SUMMED, max(highest, 2 * _LAST_SUMMED), 240)
    high = (edges[1:] + edges[:-1]) / 2
    shares = _surface(high, dimensions) * np.diff(edges)
    return np.append(np.sqrt(low[summed]), high), np.append(counts[summed], shares)


def _responses(phase: Array, dimensions: int) -> tuple[Array, Array]:
    """The longitudinal and the total structure function of a unit of energy at k r = `phase`."""
    # The means of cos(k.r) over a ball and over its surface, which are Bessel functions.
    ball, surface = (special.hyp0f1(dimensions / 2 + k, -np.square(phase) / 4) for k in (1, 0))
    return 4 / dimensions * (1 - ball), 4 * (1 - surface)


class FittedSpectrum:
    """A smooth spectrum on the modes of a periodic box.

    `energy` is the flow's own, and `noise` the variance that each measured component has besides.
    `kinds` are the structure functions to follow: "longitudinal", "total", or both.
    """

    def __init__(
        self,
        structure: Structure,
        energy: float,
        noise: float,
        kinds: tuple[str, ...],
        length: float,
        dimensions: int,
    ) -> None:
        from scipy.optimize import least_squares

        self._unit, self._dimensions = 2 * np.pi / length, dimensions
        kept = (structure.pairs >= FEWEST_PAIRS) & (structure.total > 0) & (structure.distance > 0)
        distances = structure.distance[kept]
        highest = max(4 / distances.min(initial=length / 16) / self._unit, 2 * _LAST_SUMMED)
        self._knots = np.arange(0, math.log(highest * _KNOT_RATIO), math.log(_KNOT_RATIO))
        self._modes, self._counts = _quadrature(dimensions, highest)

        responses = _responses(np.outer(distances, self._modes * self._unit), dimensions)
        rows, seen = [np.ones((1, len(self._modes)))], [np.array([energy])]
        errors = [_ENERGY_ERROR * seen[0]]
        for kind, response, components in zip(
            ("longitudinal", "total"), responses, (1, dimensions), strict=True
        ):
            if kind in kinds:
                values, added = (
                    structure.mean(getattr(structure, kind))[kept],
                    2 * components * noise,
                )
                scatter = np.hypot(_BIN_ERROR, 2 / np.sqrt(structure.pairs[kept])) * values
                rows.append(response)
                seen.append(values - added)
                errors.append(np.hypot(scatter, _NOISE_ERROR * added) + 1e-9 * energy)
        matrix, target, error = np.vstack(rows), np.concatenate(seen), np.concatenate(errors)

        def misfit(levels: Array) -> Array:
            self._levels = levels
            return np.append(
                (matrix @ self._energies() - target) / error, np.diff(levels, 2) / _BEND
            )

        guess = math.log(energy) - 2 * self._knots
        with np.errstate(all="ignore"):
            self._levels = least_squares(misfit, guess, max_nfev=200).x

    def per_mode(self, modes: Array) -> Array:
        """The energy of a mode of each of these lengths."""
        place = np.log(np.maximum(modes, 1))
        per_shell = np.exp(np.interp(place, self._knots, self._levels, right=-np.inf))
        return (modes > 0) * per_shell / _surface(np.maximum(modes, 1), self._dimensions)

    def _energies(self) -> Array:
        return self._counts * self.per_mode(self._modes)

    def longitudinal(self, distances: Array) -> Array:
        """The structure function, without noise."""
        phases = np.outer(distances, self._modes * self._unit)
        return _responses(phases, self._dimensions)[0] @ self._energies()

    def enstrophy_peak(self, highest: float) -> float:
        """The wavenumber at which k² E is greatest, as a mean over those that come near it."""
        modes = np.geomspace(1, max(highest / self._unit, 2), 200)
        density = self.per_mode(modes) * modes ** (self._dimensions + 1)
        weights = (density / density.max()) ** 8
        return self._unit * math.exp(np.average(np.log(modes), weights=weights))

    def moment(self, power: float, highest: float = math.inf) -> float:
        """The sum of the energies times this power of the wavenumber, up to `highest`."""
        k = self._modes * self._unit
        return float(self._energies() @ ((k <= highest) * k**power))

    @functools.cached_property
    def integral_length(self) -> float:
        """Of the longitudinal correlation."""
        return SPACES[self._dimensions].integral_factor * self.moment(-1) / self.moment(0)

    def on_mesh(self, n: int) -> Array:
        """Each mode's energy after the box filter, the sampling and the projection, as `rfftn`."""
        d, folded = self._dimensions, np.minimum(np.arange(n), n - np.arange(n))
        own = np.array([k.ravel() for k in np.indices([n // 2 + 1] * d)], float)
        divergence = np.sin(np.pi * own / n)
        divergence /= np.maximum(np.sqrt(np.square(divergence).sum(0)), 1e-9)
        energy = np.zeros(own.shape[1])
        # The mesh takes modes a multiple of n apart for one, each component with a sign of its own.
        for wraps in map(np.array, itertools.product((-1, 0, 1), repeat=d)):
            k = own + n * wraps[:, None]
            size, signs = np.sqrt(np.square(k).sum(0)), (-1.0) ** (wraps.sum() - wraps)[:, None]
            along = (signs * divergence * k).sum(0) / np.maximum(size, 1)
            solenoidal = 1 - (1 - along**2) / (d - 1)
            energy += self.per_mode(size) * np.square(np.sinc(k / n).prod(0)) * solenoidal
        return energy.reshape([n // 2 + 1] * d)[np.ix_(*[folded] * (d - 1), folded[: n // 2 + 1])]


def flow_with(energies: Array, seed: int) -> Array:
    """A solenoidal flow with random phases, whose modes have just these energies."""
    shape, axes = [len(energies)] * energies.ndim, range(1, energies.ndim + 1)
    white = project(np.random.default_rng(seed).standard_normal([len(shape), *shape]))
    modes = fft.rfftn(white, axes=axes, norm="forward")
    modes *= np.sqrt(2 * energies / np.maximum(np.square(abs(modes)).sum(0), 1e-300))
    return fft.irfftn(modes, shape, axes, norm="forward")
