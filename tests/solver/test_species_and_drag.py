"""Several species, and drag that is not linear."""

import dataclasses

import numpy as np
import pytest
from adjoint_tools import assert_smooth_adjoint
from scipy.optimize import brentq

import hpc_sgs as sgs
from hpc_sgs.physics import Species
from hpc_sgs.solver.equations import BoxEquations

AIR = sgs.Physics(n=4, length=0.1, dt=0.002, dimensions=3, viscosity=1.5e-5)
DROPS = [
    Species(tau_p=0.005, diameter=4e-5, mass_loading=0.02),
    Species(tau_p=0.03, diameter=1e-4, mass_loading=0.3),
]


def start_of(physics, count=8):
    d = physics.dimensions
    u = sgs.random_flow(physics.n, physics.length, lambda k: 0.1 / (1 + k), dimensions=d)
    x = np.random.default_rng(1).uniform(0, physics.length, (count, d))
    return sgs.State(u, np.sin(99 * x), x)


def test_each_species_falls_at_the_terminal_velocity_of_its_drag_law():
    physics = dataclasses.replace(AIR, gravity=(0, 0, -9.81), drag="schiller_naumann")
    one_way = [dataclasses.replace(each, mass_loading=0) for each in DROPS]
    rest = sgs.State(np.zeros((3, 4, 4, 4)), *np.zeros((2, 2, 3)))
    run = sgs.Simulation(physics, rest, species=one_way)
    run.advance(300)
    for kind, v in zip(DROPS, run.state.v, strict=True):

        def excess(speed, kind=kind):
            reynolds = kind.diameter * speed / physics.viscosity
            return speed * (1 + 0.15 * reynolds**0.687) / kind.tau_p - 9.81

        assert -v[2] == pytest.approx(brentq(excess, 0, 1), rel=1e-7)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_several_sizes_conserve_momentum(dimensions):
    physics = dataclasses.replace(AIR, dimensions=dimensions, drag="schiller_naumann")
    run = sgs.Simulation(physics, start_of(physics), species=DROPS)

    def momentum():
        u, v, _ = run.state
        blocks = zip(DROPS, np.split(v, 2), strict=True)
        return u.reshape(len(u), -1).mean(1) + sum(k.mass_loading * b.mean(0) for k, b in blocks)

    before = momentum()
    run.advance(10)
    np.testing.assert_allclose(momentum(), before, atol=1e-14)
    assert abs(run.state.v - start_of(physics).v).max() > 0.1


@pytest.mark.parametrize("drag", ["stokes", "schiller_naumann"])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_particles_adjoint_knows_of_species_and_drag(dimensions, drag):
    physics = dataclasses.replace(AIR, dimensions=dimensions, drag=drag)
    equations, start = BoxEquations(physics, None, 8, float, DROPS), start_of(physics)
    frame, slope, bar = (equations.frame() for _ in range(3))

    def rates(v, x):
        equations.load(sgs.State(start.u, v, 0.01 * x), frame)
        equations.tendency(frame, slope)
        equations.complete(slope)
        return np.concatenate([slope.view.u.mean(tuple(range(1, dimensions + 1)))[None], slope.v.T])

    def adjoint(weight):
        # A uniform flow's cotangent is the mean's in 2D, and spread over the cells in 3D.
        slope.flat[...] = 0
        slope.v[...], slope.mean[...] = weight[1:].T, weight[0]
        if dimensions == 3:
            slope.u[...] = weight[0, :, None, None, None] / physics.cells
        equations.tendency_adjoint(frame, slope, bar)
        return bar.v.T, 0.01 * bar.x.T

    assert_smooth_adjoint(rates, adjoint, [start.v, start.x / 0.01])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"drag": "newton"}, "choose from schiller_naumann, stokes"),
        ({"drag": "schiller_naumann"}, "needs a viscosity and the particles' diameter"),
        ({"drivings": {"wind": {}}}, "no driving is named 'wind'"),
        ({"drivings": {"power": {"watts": 1}}}, "takes power, band"),
    ],
)
def test_a_law_that_cannot_run_is_refused(change, message):
    with pytest.raises(sgs.InputError, match=message):
        sgs.Simulation(dataclasses.replace(AIR, **change), start_of(AIR))
