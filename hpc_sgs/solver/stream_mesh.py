"""The linear algebra of a plane flow's stream function."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from hpc_sgs.geometry import laplacian_symbol
from hpc_sgs.kernels.plane import fourier, halo
from hpc_sgs.physics import Array, Physics
from hpc_sgs.solver.mesh import Mesh


class StreamMesh(Mesh, Protocol):
    """`flow` is the block's share of the stream function, flat, in any basis."""

    def stream(self, flow: Array, out: Array) -> None:
        """The stream function as a padded field, ghost cells included."""

    def flow_slope(self, curl: Array, flow: Array, out: Array) -> None:
        """The rate of `flow`, from the padded curl of the force and the linear damping."""


def symbols(physics: Physics, columns: range) -> tuple[Array, Array]:
    """Minus the Laplacian's inverse and the damping rate, in some columns of the rfft2."""
    k2 = laplacian_symbol(
        (np.arange(physics.n)[:, None], np.array(columns)), physics.n, spacing=physics.spacing
    )
    inverse = np.divide(1, k2, out=np.zeros_like(k2), where=k2 > 0)
    viscous = physics.viscosity * k2 + physics.hyperviscosity * k2**2
    return inverse, viscous + physics.hypofriction * inverse**4 + physics.bottom_drag


class PeriodicMesh:
    """The whole box. `flow` holds the stream function's rfft2 as (real, imaginary) pairs."""

    origin: tuple[int, ...] = (0, 0)
    order: tuple[int, ...] = (0, 1)
    holds_velocity = False

    def __init__(self, physics: Physics, dtype: DTypeLike) -> None:
        n, self.shape = physics.n, physics.shape
        self._scratch = np.zeros((n, n // 2 + 1), np.result_type(dtype, np.complex64))
        self.flow_size = 2 * self._scratch.size
        self._inverse, self._rate = (
            part.astype(dtype) for part in symbols(physics, range(n // 2 + 1))
        )
        self._ones = np.ones_like(self._rate)

    def _modes(self, flow: Array) -> Array:
        return np.ndarray(self._scratch.shape, self._scratch.dtype, flow)

    fill = staticmethod(halo.fill_periodic)
    fold = staticmethod(halo.fold_periodic)

    def total(self, values: Any) -> Any:
        return values

    def stream(self, flow: Array, out: Array) -> None:
        fourier.synthesize(self._modes(flow), self._scratch, out)

    def flow_slope(self, curl: Array, flow: Array, out: Array) -> None:
        fourier.analyse(curl, self._inverse, self._rate, self._modes(flow), self._modes(out))

    def flow_from_curl(self, curl: Array, out: Array) -> None:
        self.flow_slope(curl, np.zeros_like(out), out)

    # A cotangent of `flow` is kept as the transform of the stream function's cotangent. The
    # operators are real and symmetric, so their adjoints then need no half-plane factors.

    def curl_cotangent(self, slope_bar: Array, out: Array) -> None:
        """The adjoint of `flow_slope` for the curl, as a padded field."""
        fourier.synthesize_scaled(self._modes(slope_bar), self._inverse, self._scratch, out)

    def flow_cotangent(self, stream_bar: Array, slope_bar: Array, out: Array) -> None:
        """The adjoints of `stream` and of `flow_slope` for the flow, summed."""
        halo.fold_periodic(stream_bar)
        fourier.analyse(
            stream_bar, self._ones, self._rate, self._modes(slope_bar), self._modes(out)
        )
