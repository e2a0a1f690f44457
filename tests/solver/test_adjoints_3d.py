"""Each 3D kernel against its own adjoint, on a grid whose three axes all differ."""

import dataclasses
import functools

import numpy as np
import pytest
from adjoint_tools import assert_adjoint, assert_smooth_adjoint, filling

from hpc_sgs import Physics, State
from hpc_sgs.closures.orientation import ORIENTATIONS
from hpc_sgs.closures.scale_free_view import scale_free_view
from hpc_sgs.closures.share import Share
from hpc_sgs.kernels import particles, scale_free
from hpc_sgs.kernels.dense import sample_matrix
from hpc_sgs.kernels.padding import interior, layout_of, padded_zeros, wrapped
from hpc_sgs.kernels.space import coupling, halo, stencils
from hpc_sgs.solver.drivings.power import ConstantPower
from hpc_sgs.solver.equations import BoxEquations
from hpc_sgs.solver.ghosts import Slab
from hpc_sgs.solver.projection import Projection

SHAPE, COUNT = (4, 6, 10), 11
PHYSICS = Physics(
    n=SHAPE, length=(2.0, 2.4, 3.0), dt=0.1, dimensions=3, viscosity=0.1, bottom_drag=0.2
)
SPACINGS, MESH = PHYSICS.grid.spacings, Slab(PHYSICS.grid)
ROWS = (3, COUNT)


@pytest.fixture
def random():
    rng = np.random.default_rng(7)
    return lambda *shape: rng.standard_normal(shape)


def zeros(count=3):
    """With room behind it for a kernel's last vector."""
    return padded_zeros(SHAPE, float, count + 1)[:count]


def padded(values):
    (field := zeros(len(values)))[...] = wrapped(values)
    return field


def inside(field):
    return interior(field, 3)


def located(x, spacings=SPACINGS):
    cells, fractions = np.zeros(ROWS, np.uint32), np.zeros((3, *ROWS))
    particles.locate(x, spacings, SHAPE, (0, 0, 0), SHAPE, halo.GHOST, cells, fractions)
    return cells, fractions


def test_ghost_cells(random):
    def fold(bar):
        (field := zeros())[...] = bar
        MESH.fold(field)
        return [inside(field)]

    assert_adjoint(padded, fold, [random(3, *SHAPE)])


def test_momentum(random):
    flow, u = BoxEquations(PHYSICS, None, 0, float).flow, random(3, *SHAPE)
    given = flow._stencil

    def momentum(u):
        stencils.momentum(padded(u), *given, (0.1, 0.2, 0.3), out := zeros())
        return inside(out)

    def adjoint(bar):
        stencils.momentum_adjoint(padded(u), *given, padded(bar), u_bar := zeros())
        return [inside(u_bar)]

    assert_adjoint(momentum, adjoint, [u])


def test_hyperviscosity(random):
    flow = BoxEquations(dataclasses.replace(PHYSICS, hyperviscosity=0.3), None, 0, float).flow

    def damping(u):
        flow._add_hyperviscosity(padded(u), out := zeros())
        return inside(out)

    assert_adjoint(damping, lambda bar: [damping(bar)], [random(3, *SHAPE)])


def test_projection(random):
    def project(u):
        Projection(MESH, PHYSICS.grid, float)(field := padded(u))
        return inside(field)

    assert_adjoint(project, lambda bar: [project(bar)], [random(3, *SHAPE)])


def test_stress_divergence(random):
    equations = BoxEquations(PHYSICS, None, 0, float)
    frame, slope = equations.frame(), equations.frame()
    equations.load(State(np.zeros((3, *SHAPE))), frame)

    def divergence(stress):
        equations.flow.begin_slope(frame, stress, slope)
        return inside(slope.u)

    def adjoint(bar):
        slope.u[...] = wrapped(bar)
        equations.flow.stress_adjoint(
            frame, slope, stress_bar := sample_matrix(6, PHYSICS.cells, float)
        )
        return [stress_bar[:6, : PHYSICS.cells]]

    assert_adjoint(divergence, adjoint, [random(6, PHYSICS.cells)])


def test_constant_power(random):
    driving, u = ConstantPower(PHYSICS, MESH, float, 0.7, (1, 1.6)), random(3, *SHAPE)

    def force(u):
        driving.add(padded(u), out := zeros())
        return inside(out)

    def adjoint(bar):
        driving.adjoint(padded(u), padded(bar), u_bar := zeros())
        return [inside(u_bar)]

    assert_smooth_adjoint(force, adjoint, [u])


def test_slip(random):
    u, _, x = inputs = random(*zeros().shape), random(*ROWS), 3 * random(*ROWS)
    assert_smooth_adjoint(
        lambda u, v, x: filling(coupling.slip, u, *located(x), v, shapes=[ROWS])[0],
        lambda bar: filling(
            coupling.slip_adjoint, u, *located(x), SPACINGS, bar, shapes=[u.shape, ROWS, ROWS]
        ),
        inputs,
    )


def test_reaction(random):
    a, x = inputs = random(*ROWS), 3 * random(*ROWS)
    assert_smooth_adjoint(
        lambda a, x: filling(coupling.spread, a, *located(x), 1.5, shapes=[zeros().shape])[0],
        lambda bar: filling(
            coupling.spread_adjoint, a, *located(x), 1.5, SPACINGS, bar, shapes=[ROWS, ROWS]
        ),
        inputs,
    )


def test_surroundings(random):
    u, _, x = inputs = random(*zeros().shape), random(*ROWS), 3 * random(*ROWS)
    cubic, shapes = (0.5,) * 3, [u.shape, ROWS, ROWS]
    assert_smooth_adjoint(
        lambda u, v, x: filling(
            coupling.surroundings, u, *located(x, cubic), v, shapes=[(21, COUNT + 16)]
        )[0][:, :COUNT],
        lambda bar: filling(
            coupling.surroundings_adjoint, u, *located(x, cubic), 0.5, bar, shapes=shapes
        ),
        inputs,
    )


each_orientation = pytest.mark.parametrize("orientation", ORIENTATIONS[3][::11], ids=str)


def matrix(values, count=COUNT):
    (rows := sample_matrix(len(values), count, float))[: len(values), :count] = values
    return rows


@each_orientation
def test_differences_and_turned_stresses(orientation, random):
    cells = PHYSICS.cells
    view = scale_free_view(
        orientation, layout_of(PHYSICS.grid), sample_matrix(1, cells, float).shape[1]
    )

    def into(function, rows):
        def operator(values):
            given = matrix(values, cells) if values.ndim == 2 else values
            function(given, out := sample_matrix(rows, cells, float))
            return out[:rows, :cells]

        return operator

    def differences_adjoint(bar):
        view.differences_adjoint.add(matrix(bar, cells), u_bar := zeros())
        return [u_bar]

    assert_adjoint(into(view.differences.fill, 18), differences_adjoint, [random(*zeros().shape)])
    for turn, count in ((view.stress, 6), (view.potential, 3)):
        forth, back = (
            into(functools.partial(each, share=Share(PHYSICS.grid, 0)), count)
            for each in (turn, turn.adjoint)
        )
        assert_adjoint(forth, lambda bar, back=back: [back(bar)], [random(count, cells)])


@each_orientation
def test_scale_free_inputs(orientation, random):
    view, raw = scale_free_view(orientation, layout_of(PHYSICS.grid), 256), random(27, COUNT)
    tables = view.order, view.row_signs, 18
    inputs, speed = sample_matrix(29, COUNT, float), sample_matrix(2, COUNT, float)

    def forward(raw):
        scale_free.shapes(matrix(raw), *tables, 0.4 + 0 * speed, speed, inputs)
        scale_free.particle_inputs(matrix(raw), *tables, 0.9, speed, inputs)
        return np.vstack([inputs[:29, :COUNT], np.log(speed[:1, :COUNT])])

    def adjoint(bar):
        raw_bar = sample_matrix(27, COUNT, float)
        bars = speed, matrix(bar[29:]), matrix(bar[:29]), raw_bar
        scale_free.particle_inputs_adjoint(matrix(raw), inputs, *tables, *bars)
        scale_free.shapes_adjoint(inputs, *tables, *bars)
        return [raw_bar[:27, :COUNT]]

    assert_smooth_adjoint(forward, adjoint, [raw])
