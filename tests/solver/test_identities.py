"""Identities of the discrete operators, on grids and fields that Hypothesis chooses."""

import dataclasses

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import hpc_sgs as sgs
from hpc_sgs.geometry import curl, curl_adjoint
from hpc_sgs.solver.equations import BoxEquations
from hpc_sgs.solver.filtering import project, velocity_at

CELLS, SIDES = st.sampled_from([2, 4, 6, 10, 18]), st.floats(0.5, 2)


@st.composite
def flows(draw):
    """The physics, in any unit of length, and a field with random values."""
    d, unit = draw(st.sampled_from([3, 2])), 10.0 ** draw(st.integers(-4, 4))
    n, sides = (draw(st.tuples(*[each] * 3) if d == 3 else each) for each in (CELLS, SIDES))
    physics = sgs.Physics(n=n, length=unit * np.array(sides), dt=1e-3 * unit, dimensions=d)
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    return physics, rng.standard_normal((d, *physics.shape))


def divergence(u, grid):
    """In units of the velocity."""
    return sum((np.roll(u[c], -1, c) - u[c]) * grid.aspect[c] for c in range(len(u)))


@given(flows())
def test_the_solver_projects_as_the_whole_transform_does(flow):
    physics, u = flow
    solenoidal = sgs.Simulation(physics, sgs.State(u)).state.u
    np.testing.assert_allclose(solenoidal, project(u, physics.length), atol=1e-10)
    assert abs(divergence(solenoidal, physics.grid)).max() < 1e-9
    assert abs(np.vdot(solenoidal, u - solenoidal)) < 1e-10 * u.size


@given(flows())
def test_a_curl_has_no_divergence_and_a_gradient_no_curl(flow):
    physics, u = flow
    size, length = physics.spacing, physics.length
    turned = curl_adjoint(curl(u, length), length) * size**2
    assert abs(divergence(turned, physics.grid)).max() < 1e-10 * abs(turned).max()
    assert abs(curl(u - project(u, length), length)).max() * size < 1e-9


@given(flows())
def test_advection_conserves_energy_and_momentum(flow):
    physics, u = flow
    equations = BoxEquations(physics, None, 0, float)
    frame, slope = equations.frame(), equations.frame()
    equations.load(sgs.State(u), frame)
    equations.tendency(frame, slope)
    equations.complete(slope)
    rate = slope.view.u * physics.spacing
    assert abs(np.vdot(frame.view.u, rate)) < 1e-9 * u.size
    assert abs(rate.reshape(len(u), -1).mean(1)).max() < 1e-10


@given(flows(), st.lists(st.floats(-3, 3) | st.sampled_from([0.0, 1.0]), min_size=3, max_size=3))
def test_interpolation_is_periodic_and_stays_within_the_field(flow, turns):
    physics, u = flow
    sides = np.array(physics.grid.lengths)
    x = turns[: len(u)] * sides
    [here, there] = velocity_at(u, np.array([x, x + sides]), physics.length)
    np.testing.assert_allclose(here, there, atol=1e-11)
    assert (abs(here) <= abs(u).max()).all()


@given(flows())
def test_the_filter_keeps_the_mean_and_adds_no_energy(flow):
    physics, u = flow
    coarse = dataclasses.replace(physics, n=np.maximum(2, np.array(physics.n) // 4 * 2))
    filtered = sgs.BoxFilter(physics.n, coarse.n, len(u), length=physics.length)(u)
    axes = tuple(range(1, u.ndim))
    np.testing.assert_allclose(filtered.mean(axes), u.mean(axes), atol=1e-12)
    assert np.square(filtered).mean() <= np.square(u).mean()
