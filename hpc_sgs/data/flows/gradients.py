"""The velocity gradient on a few planes of a snapshot, and what it says about the axes."""

import itertools

import numpy as np
from scipy import fft

from hpc_sgs.data.flows.filtering import after, wave_angles
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.errors import InputError
from hpc_sgs.physics import Array

_POINTS_SAMPLED, _FEWEST_PLANES = 2**16, 4
# An order is wrong if its divergence is above this, and another's is that many times smaller.
_LARGE_DIVERGENCE, _CLEARLY_SMALLER = 0.1, 2.0


def _derivative(n: int, staggered: str) -> Array:
    """The symbol, over a box of side 1, of the one in which the solver's divergence vanishes."""
    angles = wave_angles(n)
    if staggered:
        sign = 1 if staggered == "low" else -1
        return n * sign * (np.exp(1j * sign * angles) - 1)
    return 1j * n * angles * (np.arange(len(angles)) < n / 2)


class Gradients:
    """Exact on each plane, although the planes come one slab at a time."""

    def __init__(self, snapshot: Snapshot, order: list[int]) -> None:
        n, d, self._order = snapshot.n, snapshot.dimensions, order
        count = min(n, max(_FEWEST_PLANES, _POINTS_SAMPLED // n ** (d - 1)))
        # Unevenly spaced, so that no regular pattern of the flow hides between them.
        self._planes = np.sort(np.random.default_rng(0).choice(n, count, replace=False))
        self._symbol = _derivative(n, snapshot.request.staggered)
        self._slopes = after(1.0 * (self._planes[:, None] == np.arange(n)), self._symbol)
        self._values, self._across = np.zeros((2, d, count, *[n] * (d - 1)))

    def add(self, component: int, rows: slice, values: Array) -> None:
        inside = (rows.start <= self._planes) & (self._planes < rows.stop)
        self._values[component, inside] = values[self._planes[inside] - rows.start]
        self._across[component] += np.tensordot(self._slopes[:, rows], values, 1)

    def products(self) -> Array:
        """The mean of du_c/dx_a times du_e/dx_b, as [c, a, e, b]."""
        d, n = len(self._order), self._values.shape[-1]
        slopes = np.empty((d, *self._values.shape))
        slopes[:, self._order[0]] = self._across
        for place, axis in enumerate(self._order[1:], 2):
            modes = fft.rfft(np.moveaxis(self._values, place, -1)) * self._symbol
            slopes[:, axis] = np.moveaxis(fft.irfft(modes, n), -1, place)
        rows = slopes.reshape(d * d, -1)
        return (rows @ rows.T).reshape(d, d, d, d) / rows.shape[1]

    def line_spectrum(self) -> Array:
        """The energy of each wavenumber along the file's last axis."""
        n = self._values.shape[-1]
        power = np.square(abs(fft.rfft(self._values, norm="forward"))).sum(0)
        modes = np.arange(n // 2 + 1)
        return power.reshape(-1, len(modes)).mean(0) * np.where(2 * modes % n, 1, 0.5)


def mean_square(products: Array) -> float:
    """Of the whole gradient. In a periodic solenoidal flow it is that of the vorticity."""
    return float(np.einsum("caca", products))


def divergence(products: Array, axes: tuple[int, ...] | None = None) -> float:
    """Its rms over that of the gradient, if component c were along the axis `axes[c]`."""
    pairs = [*enumerate(axes or range(len(products)))]
    square = sum(products[c, a, e, b] for (c, a), (e, b) in itertools.product(pairs, pairs))
    return float(np.sqrt(max(square, 0) / (mean_square(products) or 1)))


def check_axis_order(snapshot: Snapshot, products: Array) -> None:
    orders = itertools.permutations(range(snapshot.dimensions))
    best, found = min(orders, key=lambda axes: divergence(products, axes)), divergence(products)
    if found > max(_LARGE_DIVERGENCE, _CLEARLY_SMALLER * divergence(products, best)):
        given, renamed = snapshot.request.axes, {"xyz"[a]: "xyz"[c] for c, a in enumerate(best)}
        raise InputError(
            f"the axis order {','.join(given)} is wrong for {snapshot.label}: the divergence is "
            f"{found:.2g} of the gradient. With --axes "
            f"{','.join(renamed.get(axis, axis) for axis in given)} it is "
            f"{divergence(products, best):.2g}."
        )
