"""The classical closures on a channel's stretched mesh, and in boxes whose cells are no cubes."""

import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.closures import classical_stresses
from hpc_sgs.closures.differences import Gradient
from hpc_sgs.geometry import stress_offsets, stress_pairs
from hpc_sgs.grid import box, channel

LENGTHS = (0.08, 0.02, 0.03)
WALL_MODELS = ["dynamic_smagorinsky", "vreman", "wale"]


def lattice(grid, offsets):
    return np.ix_(*(axis.points(offset) for axis, offset in zip(grid.axes, offsets, strict=True)))


def potential(x, y, z):
    """Its curl has no slip at either wall."""
    x, y, z = 2 * np.pi * x / LENGTHS[0], np.pi * y / LENGTHS[1], 2 * np.pi * z / LENGTHS[2]
    damping = 0.003 * np.sin(y) ** 2
    parts = np.sin(x + z + 1), np.cos(2 * x - z) / 2, np.sin(x + y) + np.cos(z) * (1 + y)
    return [damping * part for part in parts]


def eddies(grid):
    """The mesh's own curl of the potential."""
    psi = [potential(*lattice(grid, np.eye(3)[e] / 2))[e] for e in range(3)]
    widths = np.ix_(*(axis.widths for axis in grid.axes))

    def slope(e, axis):
        return (np.roll(psi[e], -1, axis) - psi[e]) / widths[axis]

    return np.array([slope(c - 1, c - 2) - slope(c - 2, c - 1) for c in range(3)])


def exact_gradient(points, step=1e-6):
    def derivative(function, axis):
        def at(shift, place):
            return np.array(function(*(p + shift * (d == axis) for d, p in enumerate(place))))

        return lambda *place: (at(step, place) - at(-step, place)) / (2 * step)

    def velocity(*place):
        slopes = [derivative(potential, axis)(*place) for axis in range(3)]
        return [slopes[c - 2][c - 1] - slopes[c - 1][c - 2] for c in range(3)]

    return np.stack([derivative(velocity, axis)(*points) for axis in range(3)], -1)


def exact_stress(kind, grid):
    """From the papers' formulas, with g[..., c, d] the derivative of component c along axis d."""
    stress = []
    for (c, d), offsets in zip(stress_pairs(3), stress_offsets(3), strict=True):
        g = np.moveaxis(exact_gradient(lattice(grid, offsets)), 0, -2)
        sides = [axis.widths if offsets[a] else axis.gaps[:-1] for a, axis in enumerate(grid.axes)]
        sides = np.stack(np.broadcast_arrays(*np.ix_(*sides)), -1)
        strain, square = ((m + m.swapaxes(-1, -2)) / 2 for m in (g, g @ g))
        square = square - np.einsum("...cc", square)[..., None, None] * np.eye(3) / 3
        ss, dd, gg = (np.square(m).sum((-1, -2)) + 1e-30 for m in (strain, square, g))
        b = np.einsum("...m,...im,...jm->...ij", sides**2, g, g)
        invariant = (np.einsum("...ii", b) ** 2 - np.square(b).sum((-1, -2))) / 2
        viscosity = {
            "smagorinsky": sides.prod(-1) ** (2 / 3) * np.sqrt(2 * ss),
            "wale": sides.prod(-1) ** (2 / 3) * dd**1.5 / (ss**2.5 + dd**1.25),
            "vreman": np.sqrt(abs(invariant) / gg),
        }[kind]
        stress.append(2 * viscosity * strain[..., c, d])
    return np.array(stress)


@pytest.mark.parametrize("kind", ["smagorinsky", "vreman", "wale"])
def test_a_stress_converges_to_its_formula_at_second_order(kind):
    errors = []
    for n in (16, 32):
        grid = channel((n, n + 1, n), LENGTHS, 1.5)
        found = getattr(classical_stresses, kind)(eddies(grid), grid)
        assert not found[[3, 5], :, 0].any()
        exact = exact_stress(kind, grid)
        errors.append(abs(found - exact)[:, :, 1:].mean() / abs(exact).mean())
    assert errors[1] < 0.06
    assert errors[0] / errors[1] > 3


def test_wales_viscosity_falls_as_the_cube_of_the_distance_to_a_wall():
    grid = channel((8, 256, 8), LENGTHS, 2.5)
    u, y = eddies(grid), grid.axes[1].points(0.5)
    u[0] += 1e5 * (y * (LENGTHS[1] - y))[:, None]
    rate = classical_stresses.wale_rate(Gradient(u, grid)).mean((0, 2))
    for side in (rate, rate[::-1]):
        power = np.polyfit(np.log(y[3:12]), np.log(side[3:12]), 1)[0]
        assert power == pytest.approx(3, abs=0.05)


@pytest.mark.parametrize("kind", WALL_MODELS)
def test_laminar_flow_has_no_eddy_viscosity(kind):
    grid = channel((4, 9, 6), LENGTHS, 2.0)
    u, y = np.zeros((3, *grid.shape), np.float32), grid.axes[1].points(0.5)[:, None]
    assert not sgs.classical_closure(kind).stress(u, grid).any()
    u[0] = y * (LENGTHS[1] - y)
    assert sgs.classical_closure("smagorinsky").stress(u, grid).any()
    assert not sgs.classical_closure(kind).stress(u, grid).any()


@pytest.mark.parametrize("kind", WALL_MODELS)
def test_the_two_walls_are_alike(kind):
    def mirrored(fields, on_faces):
        image = fields[:, :, ::-1].copy()
        image[on_faces] = -np.roll(image[on_faces], 1, 2)
        return image

    grid, closure = channel((8, 9, 6), LENGTHS, 2.0), sgs.classical_closure(kind)
    stress = closure.stress(eddies(grid), grid)
    image = closure.stress(mirrored(eddies(grid), [1]).astype(np.float32), grid)
    assert image.dtype == np.float32
    assert abs(image - mirrored(stress, [3, 5])).max() < 1e-4 * abs(stress).max()


def test_the_dynamic_coefficient_is_a_least_squares_fit_in_each_plane():
    grid = channel((12, 10, 8), LENGTHS, 1.5)
    u = eddies(grid)
    gradient = Gradient(u, grid)

    def wide(field):
        for axis in (-1, -3):
            field = (2 * field + np.roll(field, 1, axis) + np.roll(field, -1, axis)) / 4
        return field

    def flux(strain):
        return np.sqrt(2 * (strain**2).sum((0, 1))) * strain

    velocity = np.array([(u[c] + np.roll(u[c], -1, c)) / 2 for c in range(3)])
    g = np.array([gradient.row(c) for c in gradient.axes])
    strain = (g + g.swapaxes(0, 1)) / 2
    leonard = wide(velocity[:, None] * velocity) - wide(velocity)[:, None] * wide(velocity)
    model = 2 * (wide(flux(strain)) - 4 ** (2 / 3) * flux(wide(strain)))
    fit = (leonard * model).sum((0, 1, 2, 4)) / (model**2).sum((0, 1, 2, 4))
    assert fit.min() < 0 < fit.max()
    found = classical_stresses.dynamic_coefficient(u, gradient)
    np.testing.assert_allclose(found.ravel(), fit.clip(0), rtol=1e-9)


@pytest.mark.parametrize("kind", ["smagorinsky", "vreman", "wale"])
def test_a_box_of_long_cells_has_the_stress_of_a_channel_away_from_its_walls(kind):
    walled, closure = channel((8, 12, 6), LENGTHS), sgs.classical_closure(kind)
    u = eddies(walled)
    in_box, in_channel = (
        closure.stress(u, grid) for grid in (box(u.shape[1:], LENGTHS, 3), walled)
    )
    np.testing.assert_allclose(in_box[:, :, 2:-1], in_channel[:, :, 2:-1], atol=1e-12)
