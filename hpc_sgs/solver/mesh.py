"""The mesh that one process holds, and the linear algebra of the stream function on it."""

from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.kernels import fourier, halo
from hpc_sgs.kernels.halo import GHOST
from hpc_sgs.physics import Array, Physics


class Mesh(Protocol):
    """A block of the box. `flow` is its share of the stream function, flat, in any basis."""

    origin: tuple[int, int]
    shape: tuple[int, int]
    flow_size: int

    def fold(self, field: Array) -> None:
        """Add a padded field's ghost cells to their owners."""

    def total(self, values: tuple[float, float]) -> tuple[float, float]:
        """The sum over all blocks."""

    def stream(self, flow: Array, out: Array) -> None:
        """The stream function as a padded field, ghost cells included."""

    def flow_slope(self, curl: Array, flow: Array, out: Array) -> None:
        """The rate of `flow`, from the padded curl of the force and the linear damping."""


def padded_zeros(shape: tuple[int, int], dtype: DTypeLike, *leading: int) -> Array:
    return np.zeros((*leading, shape[0] + 2 * GHOST, shape[1] + 2 * GHOST), dtype)


def symbols(physics: Physics) -> tuple[Array, Array]:
    """The inverse of minus the five-point Laplacian and the damping rate, for each rfft2 mode."""
    line = (2 * np.sin(np.pi * np.arange(physics.n) / physics.n) / physics.spacing) ** 2
    return mode_symbols(physics, line[:, None] + line[: physics.n // 2 + 1])


def mode_symbols(physics: Physics, k2: Array) -> tuple[Array, Array]:
    """The same for any eigenvalues `k2` of minus the Laplacian. Both are zero on the mean."""
    inverse = np.divide(1, k2, out=np.zeros_like(k2), where=k2 > 0)
    viscous = physics.viscosity * k2 + physics.hyperviscosity * k2**2
    return inverse, viscous + physics.hypofriction * inverse**4


class PeriodicMesh:
    """The whole box. `flow` holds the stream function's rfft2 as (real, imaginary) pairs."""

    def __init__(self, physics: Physics, dtype: DTypeLike) -> None:
        n = physics.n
        self.origin, self.shape = (0, 0), (n, n)
        self._modes = np.zeros((n, n // 2 + 1), np.result_type(dtype, np.complex64))
        self._flat_modes = self._modes.view(dtype).ravel()
        self.flow_size = self._flat_modes.size
        self._inverse, self._rate = (part.astype(dtype).ravel() for part in symbols(physics))
        self._ones, self._zeros = np.ones_like(self._rate), np.zeros_like(self._rate)

    def _as_modes(self, flow: Array) -> Array:
        return flow.view(self._modes.dtype).reshape(self._modes.shape)

    def _transform(self, field: Array, out: Array) -> None:
        modes = self._as_modes(out)
        fourier.rows_forward(field, modes)
        fourier.columns(modes, True, modes)

    fill = staticmethod(halo.fill_periodic)
    fold = staticmethod(halo.fold_periodic)

    def total(self, values: tuple[float, float]) -> tuple[float, float]:
        return values

    def stream(self, flow: Array, out: Array) -> None:
        fourier.columns(self._as_modes(flow), False, self._modes)
        fourier.rows_inverse(self._modes, out)
        halo.fill_periodic(out)

    def flow_from_curl(self, curl: Array, out: Array) -> None:
        self._transform(curl, out)
        out *= self._inverse.repeat(2)

    def flow_slope(self, curl: Array, flow: Array, out: Array) -> None:
        self._transform(curl, out)
        fourier.damp(out, self._inverse, self._rate, flow)

    # A cotangent of `flow` is kept as the transform of the stream function's cotangent. The
    # operators are real and symmetric, so their adjoints then need no half-plane factors.

    def curl_cotangent(self, slope_bar: Array, out: Array) -> None:
        """The adjoint of `flow_slope` for the curl, as a padded field."""
        self._flat_modes[:] = slope_bar
        fourier.damp(self._flat_modes, self._inverse, self._zeros, slope_bar)
        self.stream(self._flat_modes, out)

    def flow_cotangent(self, stream_bar: Array, slope_bar: Array, out: Array) -> None:
        """The adjoints of `stream` and of `flow_slope` for the flow, summed."""
        halo.fold_periodic(stream_bar)
        self._transform(stream_bar, out)
        fourier.damp(out, self._ones, self._rate, slope_bar)
