"""The classical sub-grid stresses on the staggered mesh, each with a constant of one.

Each has the sign that adds div h to du/dt. No unit of length enters a stress, so only the shapes of
the grid's cells matter. With no grid they are periodic cubes. The filter width is the cube root of
a cell's volume.
"""

import itertools
from typing import Any

import numpy as np

from hpc_sgs.closures.differences import Gradient, deviator
from hpc_sgs.geometry import shifted
from hpc_sgs.grid import Grid
from hpc_sgs.physics import Array

X, Y = -2, -1
# The nominal width of the dynamic procedure's test filter, in cells. By its second moment the width
# is sqrt(6), but on this mesh that gives too little stress to follow decaying grid turbulence.
_TEST_WIDTH = 2


def smagorinsky(u: Array, grid: Grid | None = None) -> Array:
    """2 nu S with nu = width^2 |S|, where |S|^2 = 2 S:S."""
    gradient = Gradient(u, grid)
    return gradient.viscous_stress(gradient.times_size_squared(gradient.strain_rate()))


def vreman(u: Array, grid: Grid | None = None) -> Array:
    """2 nu S with nu = sqrt(B / grad u : grad u).

    B is the second invariant of a . a^T, where a is grad u with each derivative multiplied by the
    cell's side along it. It vanishes in a plain shear.
    """
    gradient = Gradient(u, grid)
    axes, widths = gradient.axes, gradient.metrics.widths
    rows = [gradient.row(c) for c in axes]
    squares = [np.square(row).sum(0) for row in rows]
    trace = np.maximum(sum(squares), np.finfo(u.dtype).tiny)
    if widths:
        rows = [np.array([row[d] * widths[d] for d in axes]) for row in rows]
        squares = [np.square(row).sum(0) for row in rows]
    invariant = sum(
        squares[c] * squares[d] - (rows[c] * rows[d]).sum(0) ** 2
        for c, d in itertools.combinations(axes, 2)
    )
    return gradient.viscous_stress(np.sqrt(np.maximum(invariant, 0) / trace))


def wale_rate(gradient: Gradient) -> Array:
    """(D:D)^(3/2) / ((S:S)^(5/2) + (D:D)^(5/4)), where D is the symmetric, traceless part of the
    square of grad u. A 2D flow counts as a 3D one that does not vary along z."""
    g = np.array([gradient.row(c) for c in gradient.axes])
    # Its sixth power could leave float32's range in a slow or a thin cell.
    norm = np.sqrt(np.einsum("cd...,cd...->...", g, g))
    g /= np.maximum(norm, np.finfo(g.dtype).tiny ** 0.5)
    square = np.einsum("ce...,ed...->cd...", g, g)
    trace = np.trace(square)
    symmetric = np.square(square + square.swapaxes(0, 1)).sum((0, 1)) / 4
    root, strain = np.sqrt(np.maximum(symmetric - trace**2 / 3, 0)), abs(1 + trace) / 2
    return norm * root**3 / (strain**2 * np.sqrt(strain) + root**2 * np.sqrt(root))


def wale(u: Array, grid: Grid | None = None) -> Array:
    """2 nu S with nu = width^2 `wale_rate`, which falls as the cube of the distance to a wall."""
    gradient = Gradient(u, grid)
    return gradient.viscous_stress(gradient.times_size_squared(wale_rate(gradient)))


def leith(u: Array, grid: Grid | None = None) -> Array:
    """In 2D, 2 nu S with nu = width^3 |grad vorticity|."""
    gradient = Gradient(u, grid)
    vorticity = gradient.across[Y, X] - gradient.across[X, Y]
    along_x, along_y = ((shifted(vorticity, 1, axis) - vorticity) ** 2 for axis in (X, Y))
    slope = np.sqrt((along_x + shifted(along_x, 1, Y) + along_y + shifted(along_y, 1, X)) / 2)
    return gradient.viscous_stress(slope)


def gradient_model(u: Array, grid: Grid | None = None) -> Array:
    """In 2D, -(width^2 / 12) grad u . grad u^T: the box filter's Taylor series begins so."""
    gradient = Gradient(u, grid)
    du_dx, du_dy, dv_dx = gradient.normal[X], gradient.across[X, Y], gradient.across[Y, X]
    normal = du_dx**2 + gradient.halfway(np.array([du_dy, dv_dx]) ** 2, 1, (X, Y))
    return np.array([*normal, gradient.halfway(du_dx, -1, (X, Y)) * (dv_dx - du_dy)]) / -12


def dynamic_coefficient(
    u: Array, gradient: Gradient | None = None, test_width: float = _TEST_WIDTH
) -> Any:
    """The factor on |S| in the viscosity that best fits Germano's identity.

    In a box that is the square of Smagorinsky's constant. Between walls each plane is filtered and
    fitted alone, and its factor has the square of its own filter width in it.

    In 2D, cells where energy passes to larger scales count as zero: they outweigh the rest,
    and the plain mean would switch the model off.
    """
    gradient = gradient or Gradient(u)
    metrics, halfway, test_filter = gradient.metrics, gradient.halfway, gradient.metrics.test_filter

    def strain_flux(strain: Array) -> Array:
        return 2 * np.sqrt(np.square(strain).sum(0)) * strain

    def products(velocity: Array) -> Array:
        return deviator(velocity**2, (velocity[c] * velocity[d] for c, d in gradient.shear))

    strain = deviator(gradient.normal, (halfway(s, 1, pair) for pair, s in gradient.shear.items()))
    velocity = np.array([halfway(gradient.velocity[c], 1, [c]) for c in gradient.axes])
    resolved = test_filter(products(velocity)) - products(test_filter(velocity))
    wide = test_width ** (2 * len(metrics.periodic) / len(u)) * strain_flux(test_filter(strain))
    modelled = 2 * (test_filter(strain_flux(strain)) - wide)
    fits = (resolved * modelled).sum(0)
    fit = (np.maximum(fits, 0) if len(u) == 2 else fits).sum(metrics.periodic)
    norm = np.square(modelled).sum((0, *metrics.periodic))
    coefficient = np.maximum(fit, 0) / np.where(norm > 0, norm, np.inf)
    return coefficient[:, None] if metrics.wall else float(coefficient)


def dynamic_smagorinsky(u: Array, grid: Grid | None = None) -> Array:
    """2 nu S with nu = |S| times the dynamic coefficient."""
    gradient = Gradient(u, grid)
    return gradient.viscous_stress(dynamic_coefficient(u, gradient) * gradient.strain_rate())
