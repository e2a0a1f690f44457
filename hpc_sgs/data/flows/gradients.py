"""The velocity gradient on a few planes of a snapshot, and what it says about the axes."""

import math

import numpy as np
from scipy import fft

from hpc_sgs.data.flows.filtering import after, wave_angles
from hpc_sgs.data.flows.layout import Snapshot
from hpc_sgs.errors import InputError
from hpc_sgs.geometry import Orientation, orientations
from hpc_sgs.physics import Array

_POINTS_SAMPLED, _FEWEST_PLANES = 2**16, 4
# An order is wrong if its divergence is above this, and another's is that many times smaller.
_LARGE_DIVERGENCE, _CLEARLY_SMALLER = 0.1, 2.0


def derivative_symbol(n: int, staggered: str) -> Array:
    """The symbol, over a box of side 1, of the one in which the solver's divergence vanishes."""
    angles = wave_angles(n)
    if staggered:
        sign = 1 if staggered == "low" else -1
        return n * sign * (np.exp(1j * sign * angles) - 1)
    return 1j * n * angles * (np.arange(len(angles)) < n / 2)


class Gradients:
    """Exact on each plane, although the planes come one slab at a time."""

    def __init__(self, snapshot: Snapshot, order: list[int]) -> None:
        (n, *plane), self._order = (snapshot.shape[axis] for axis in order), order
        count = min(n, max(_FEWEST_PLANES, _POINTS_SAMPLED // math.prod(plane)))
        # Unevenly spaced, so that no regular pattern of the flow hides between them.
        self._planes = np.sort(np.random.default_rng(0).choice(n, count, replace=False))
        self._symbols = [
            derivative_symbol(cells, snapshot.request.staggered) / side
            for cells, side in zip(snapshot.shape, snapshot.proportions, strict=True)
        ]
        self._slopes = after(1.0 * (self._planes[:, None] == np.arange(n)), self._symbols[order[0]])
        self._values, self._across = np.zeros((2, len(order), count, *plane))

    def add(self, component: int, rows: slice, values: Array) -> None:
        inside = (rows.start <= self._planes) & (self._planes < rows.stop)
        self._values[component, inside] = values[self._planes[inside] - rows.start]
        self._across[component] += np.tensordot(self._slopes[:, rows], values, 1)

    def products(self) -> Array:
        """The mean of du_c/dx_a times du_e/dx_b, as [c, a, e, b], if the shortest side is 1."""
        d = len(self._order)
        slopes = np.empty((d, *self._values.shape))
        slopes[:, self._order[0]] = self._across
        for place, axis in enumerate(self._order[1:], 2):
            modes = fft.rfft(np.moveaxis(self._values, place, -1)) * self._symbols[axis]
            slopes[:, axis] = np.moveaxis(fft.irfft(modes, self._values.shape[place]), -1, place)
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


def divergence(products: Array, view: Orientation | None = None) -> float:
    """Its rms divided by the gradient's, if component c were along the view's axis c."""
    axes, signs = view or orientations(len(products))[0]
    terms = np.eye(len(products))[list(axes)] * np.array(signs)[:, None]
    square = np.einsum("ca,caeb,eb", terms, products, terms)
    return float(np.sqrt(max(square, 0) / (mean_square(products) or 1)))


def check_axis_order(snapshot: Snapshot, products: Array) -> None:
    # Reversing all axes leaves the divergence as it is, so the fewest are reversed, and not x.
    views = [k for k in orientations(len(products)) if sum(k.signs) + k.signs[0] / 2 > 0]
    views.sort(key=lambda view: -sum(view.signs))
    best = min(views, key=lambda view: round(divergence(products, view), 3))
    found, least = divergence(products), divergence(products, best)
    if found <= max(_LARGE_DIVERGENCE, _CLEARLY_SMALLER * least):
        return
    given = snapshot.request.axes
    renamed = {"xyz"[a]: "xyz"[c] for c, a in enumerate(best.axes)}
    options = f"--axes {','.join(renamed.get(axis, axis) for axis in given)}"
    fault, other = f"the axis order {','.join(given)} is wrong for", ""
    if -1 in best.signs:
        if least > _LARGE_DIVERGENCE:  # too weak a sign
            return
        turned = "xyz"[best.signs.index(-1)]
        rest = ",".join(axis for axis in "xyz"[: len(products)] if axis != turned)
        options += f" --falling {turned}"
        fault = "an axis or a component is reversed in"
        other = f" So it is with --falling {rest}: choose by how the files were written."
    elif len(snapshot.fields) > 1:
        other = " Or the components are in another order than --velocity says."
    raise InputError(
        f"{fault} {snapshot.label}: the divergence is {found:.2g} of the gradient. With {options} "
        f"it is {least:.2g}.{other}"
    )
