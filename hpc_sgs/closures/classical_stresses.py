"""The classical sub-grid stresses on the staggered mesh, each with a constant of one.

Each returns h11, h22 and h12 as (3, n, n), with the sign that adds div h to du/dt. They are
written in differences across one cell, so the filter width, which is the spacing, cancels.
"""

from typing import NamedTuple

import numpy as np

from hpc_sgs.physics import Array

X, Y = -2, -1
# The test filter of the dynamic procedure is this many cells wide.
_TEST_WIDTH = 2


def _shifted(field: Array, by: int, axis: int) -> Array:
    """The value `by` cells further on. It takes a third of the time of np.roll."""
    if axis == X:
        return np.concatenate([field[..., by:, :], field[..., :by, :]], X)
    return np.concatenate([field[..., by:], field[..., :by]], Y)


def _mean_of_four(field: Array, by: int) -> Array:
    field = field + _shifted(field, by, X)
    return (field + _shifted(field, by, Y)) / 4


def _to_centres(at_corners: Array) -> Array:
    return _mean_of_four(at_corners, 1)


def _to_corners(at_centres: Array) -> Array:
    return _mean_of_four(at_centres, -1)


def laplacian(field: Array) -> Array:
    return sum((_shifted(field, by, axis) for by in (1, -1) for axis in (X, Y)), -4 * field)


def _test_filter(field: Array) -> Array:
    """The trapezoidal mean over two cells in each direction."""
    return _to_corners(_to_centres(field))


class Gradient(NamedTuple):
    """The velocity's differences. The flow is solenoidal, so dv_dy is -du_dx."""

    du_dx: Array  # at centres
    du_dy: Array  # at corners
    dv_dx: Array  # at corners

    @classmethod
    def of(cls, u: Array) -> "Gradient":
        return cls(
            _shifted(u[0], 1, X) - u[0], u[0] - _shifted(u[0], -1, Y), u[1] - _shifted(u[1], -1, X)
        )

    @property
    def shear(self) -> Array:
        """S12; S11 is du_dx."""
        return (self.du_dy + self.dv_dx) / 2


def _viscous_stress(gradient: Gradient, at_centres: Array, at_corners: Array) -> Array:
    normal = 2 * at_centres * gradient.du_dx
    return np.array([normal, -normal, 2 * at_corners * gradient.shear])


def smagorinsky(u: Array) -> Array:
    """2 nu S with nu = spacing^2 |S|, where |S|^2 = 2 S:S."""
    gradient = Gradient.of(u)
    strain = 2 * np.sqrt(gradient.du_dx**2 + _to_centres(gradient.shear**2))
    return _viscous_stress(gradient, strain, _to_corners(strain))


def leith(u: Array) -> Array:
    """2 nu S with nu = spacing^3 |grad vorticity|."""
    gradient = Gradient.of(u)
    vorticity = gradient.dv_dx - gradient.du_dy
    along_x, along_y = ((_shifted(vorticity, 1, axis) - vorticity) ** 2 for axis in (X, Y))
    slope = np.sqrt((along_x + _shifted(along_x, 1, Y) + along_y + _shifted(along_y, 1, X)) / 2)
    return _viscous_stress(gradient, slope, _to_corners(slope))


def gradient_model(u: Array) -> Array:
    """-(spacing^2 / 12) grad u . grad u^T, the first term of the box filter's Taylor series."""
    du_dx, du_dy, dv_dx = Gradient.of(u)
    normal = du_dx**2 + _to_centres(np.array([du_dy, dv_dx]) ** 2)
    return np.array([*normal, _to_corners(du_dx) * (dv_dx - du_dy)]) / -12


def dynamic_coefficient(u: Array) -> float:
    """The square of Smagorinsky's constant that best fits Germano's identity over the box.

    Cells where energy passes to larger scales count as zero. In two dimensions they outweigh the
    rest, and the plain mean would switch the model off. Tensors are traceless here, and are held
    as their 11 and 12 components at the centres.
    """

    def strain_flux(strain: Array) -> Array:
        return 2 * np.sqrt(strain[0] ** 2 + strain[1] ** 2) * strain

    def products(velocity: Array) -> Array:
        return np.array([(velocity[0] ** 2 - velocity[1] ** 2) / 2, velocity[0] * velocity[1]])

    gradient = Gradient.of(u)
    strain = np.array([gradient.du_dx, _to_centres(gradient.shear)])
    velocity = np.array([u[0] + _shifted(u[0], 1, X), u[1] + _shifted(u[1], 1, Y)]) / 2
    wide = _test_filter(np.array([velocity, products(velocity), strain, strain_flux(strain)]))
    resolved = wide[1] - products(wide[0])
    modelled = 2 * (wide[3] - _TEST_WIDTH**2 * strain_flux(wide[2]))
    norm = float((modelled**2).sum())
    return float(np.maximum((resolved * modelled).sum(0), 0).sum()) / norm if norm else 0.0


def dynamic_smagorinsky(u: Array) -> Array:
    """`smagorinsky` times the dynamic coefficient."""
    return dynamic_coefficient(u) * smagorinsky(u)
