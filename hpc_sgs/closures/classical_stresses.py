"""The classical sub-grid stresses on the staggered mesh, each with a constant of one.

Each has the sign that adds div h to du/dt. They are written in differences across one cell, so the
filter width, which is the spacing, cancels.
"""

import itertools

import numpy as np

from hpc_sgs.closures.differences import Gradient, deviator, halfway
from hpc_sgs.geometry import shifted
from hpc_sgs.physics import Array

X, Y = -2, -1
# The nominal width of the dynamic procedure's test filter, in cells. By its second moment the width
# is sqrt(6), but on this mesh that gives too little stress to follow decaying grid turbulence.
_TEST_WIDTH = 2


def smagorinsky(u: Array) -> Array:
    """2 nu S with nu = spacing^2 |S|, where |S|^2 = 2 S:S."""
    gradient = Gradient(u)
    return gradient.viscous_stress(gradient.strain_rate())


def vreman(u: Array) -> Array:
    """2 nu S with nu = spacing^2 sqrt(B / trace b): b is grad u . grad u^T, and B its second
    invariant, which vanishes in a plain shear."""
    gradient = Gradient(u)
    axes, across = gradient.axes, gradient.across
    rows = [
        np.array([gradient.normal[c] if c == d else halfway(across[c, d], 1, (c, d)) for d in axes])
        for c in axes
    ]
    squares = [np.square(row).sum(0) for row in rows]
    invariant = sum(
        squares[c] * squares[d] - (rows[c] * rows[d]).sum(0) ** 2
        for c, d in itertools.combinations(axes, 2)
    )
    trace = np.maximum(sum(squares), np.finfo(u.dtype).tiny)
    return gradient.viscous_stress(np.sqrt(np.maximum(invariant, 0) / trace))


def leith(u: Array) -> Array:
    """In 2D, 2 nu S with nu = spacing^3 |grad vorticity|."""
    gradient = Gradient(u)
    vorticity = gradient.across[Y, X] - gradient.across[X, Y]
    along_x, along_y = ((shifted(vorticity, 1, axis) - vorticity) ** 2 for axis in (X, Y))
    slope = np.sqrt((along_x + shifted(along_x, 1, Y) + along_y + shifted(along_y, 1, X)) / 2)
    return gradient.viscous_stress(slope)


def gradient_model(u: Array) -> Array:
    """In 2D, -(spacing^2 / 12) grad u . grad u^T: the box filter's Taylor series begins so."""
    gradient = Gradient(u)
    du_dx, du_dy, dv_dx = gradient.normal[X], gradient.across[X, Y], gradient.across[Y, X]
    normal = du_dx**2 + halfway(np.array([du_dy, dv_dx]) ** 2, 1, (X, Y))
    return np.array([*normal, halfway(du_dx, -1, (X, Y)) * (dv_dx - du_dy)]) / -12


def dynamic_coefficient(
    u: Array, gradient: Gradient | None = None, test_width: float = _TEST_WIDTH
) -> float:
    """The square of Smagorinsky's constant that best fits Germano's identity over the box.

    In 2D, cells where energy passes to larger scales count as zero: they outweigh the rest,
    and the plain mean would switch the model off.
    """
    gradient = gradient or Gradient(u)
    axes = gradient.axes

    def strain_flux(strain: Array) -> Array:
        return 2 * np.sqrt(np.square(strain).sum(0)) * strain

    def products(velocity: Array) -> Array:
        return deviator(velocity**2, (velocity[c] * velocity[d] for c, d in gradient.shear))

    def test_filter(fields: Array) -> Array:
        """The trapezoidal mean over two cells in each direction."""
        return halfway(halfway(fields, 1, axes), -1, axes)

    strain = deviator(gradient.normal, (halfway(s, 1, pair) for pair, s in gradient.shear.items()))
    velocity = np.array([halfway(u[c], 1, [c]) for c in axes])
    resolved = test_filter(products(velocity)) - products(test_filter(velocity))
    wide = test_width**2 * strain_flux(test_filter(strain))
    modelled = 2 * (test_filter(strain_flux(strain)) - wide)
    norm, fits = float((modelled**2).sum()), (resolved * modelled).sum(0)
    return (
        max(float((np.maximum(fits, 0) if len(u) == 2 else fits).sum()), 0) / norm if norm else 0.0
    )


def dynamic_smagorinsky(u: Array) -> Array:
    """`smagorinsky` times the dynamic coefficient."""
    gradient = Gradient(u)
    return dynamic_coefficient(u, gradient) * gradient.viscous_stress(gradient.strain_rate())
