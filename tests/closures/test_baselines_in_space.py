"""The classical closures in three dimensions, and the particle models in both."""

import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.closures import classical_stresses
from hpc_sgs.closures.table import CLASSICAL
from hpc_sgs.geometry import stress_pairs

N = 12
PHYSICS = sgs.Physics(n=N, length=6.0, dt=0.02, tau_p=0.1, dimensions=3)
U = sgs.random_flow(N, 6.0, lambda k: k ** (-5 / 3), dimensions=3)


def shear_flow(d):
    u = np.zeros((d, *[N] * d))
    u[0] = np.sin(2 * np.pi * np.arange(N) / N).reshape(N, *[1] * (d - 2))
    return u


def drain(u, stress):
    """The mean of h:grad u, in differences."""
    total = 0
    for part, (c, d) in zip(stress, stress_pairs(len(u)), strict=True):
        if c == d:
            total += (part * (np.roll(u[c], -1, c) - u[c])).mean()
        else:
            total += (part * (u[c] - np.roll(u[c], 1, d) + u[d] - np.roll(u[d], 1, c))).mean()
    return total


@pytest.mark.parametrize("name", ["smagorinsky", "vreman"])
def test_a_flow_that_does_not_vary_along_z_has_the_planes_stress(name):
    flat, stress = sgs.random_flow(N, 6.0, lambda k: 1 / (1 + k)), getattr(classical_stresses, name)
    u = np.repeat(np.append(flat, 0 * flat[:1], 0)[..., None], N, -1)
    np.testing.assert_allclose(stress(u)[[0, 1, 3], ..., 2], stress(flat), atol=1e-13)
    np.testing.assert_allclose(stress(u)[[2, 4, 5]], 0, atol=1e-13)


@pytest.mark.parametrize("name", ["smagorinsky", "vreman"])
def test_no_axis_is_special_and_energy_is_drained(name):
    stress, turned = getattr(classical_stresses, name), np.transpose(U[[1, 2, 0]], (0, 2, 3, 1))
    expected = np.transpose(stress(U)[[1, 2, 0, 5, 3, 4]], (0, 2, 3, 1))
    np.testing.assert_allclose(stress(turned), expected, atol=1e-12)
    assert drain(U, stress(U)) > 0


@pytest.mark.parametrize("d", [2, 3])
def test_vreman_vanishes_in_a_plain_shear_and_at_rest(d):
    assert classical_stresses.smagorinsky(shear_flow(d)).any()
    assert not classical_stresses.vreman(shear_flow(d)).any()
    assert not classical_stresses.vreman(0 * shear_flow(d)).any()


def test_the_dynamic_constant_of_developed_turbulence_is_near_the_usual_one():
    physics = sgs.Physics(n=24, length=2 * np.pi, dt=0.05, dimensions=3, power=0.2)
    u = sgs.random_flow(24, 2 * np.pi, lambda k: 0.5 * k ** (-5 / 3), dimensions=3)
    run = sgs.Simulation(physics, sgs.State(u), closure=CLASSICAL["dynamic_smagorinsky"](1.0))
    run.advance(40)
    assert 0.1 < classical_stresses.dynamic_coefficient(run.state.u) ** 0.5 < 0.2


def test_backscatter_returns_its_share():
    taken, left = (
        drain(U, CLASSICAL["jansen_held"](0.1, backscatter=b).stress(U)) for b in (0, 0.7)
    )
    assert left == pytest.approx(0.3 * taken)


def test_deconvolution_strengthens_a_wave_by_its_symbol():
    x = np.random.default_rng(0).uniform(0, 6, (50, 3))
    speeds = []
    for strength in (0, 2):
        closure = CLASSICAL["smagorinsky_deconvolution"](0, deconvolution=strength)
        run = sgs.Simulation(PHYSICS, sgs.State(shear_flow(3), 0 * x, x), closure=closure)
        run.advance(3)
        speeds.append(run.state.v[:, 0])
    np.testing.assert_allclose(speeds[1], (1 + 2 / 24 * 4 * np.sin(np.pi / N) ** 2) * speeds[0])


def test_pozorski_apte_has_its_variance_and_forgets_faster_across_the_slip():
    # Heavy particles fly along z through a shear whose |S| hardly changes near y = 0.
    physics = sgs.Physics(n=N, length=6.0, dt=0.02, tau_p=1e6, dimensions=3)
    x = np.zeros((20000, 3))
    start = sgs.State(shear_flow(3), x + np.array([0, 0, 5.0]), x)
    run = sgs.Simulation(physics, start, closure=CLASSICAL["pozorski_apte"](0, subgrid_energy=0.3))
    run.advance(30)
    before = run.save()["particles"][:, 6:]
    run.advance(1)
    after = run.save()["particles"][:, 6:]
    differences = np.diff(np.sin(2 * np.pi * np.arange(-2, 2) / N))
    variance = 2 / 3 * 0.3 * (differences**2 @ [0.25, 0.5, 0.25])
    np.testing.assert_allclose(after.var(0), variance, rtol=0.04)
    kept = np.exp(-0.02 * np.sqrt(variance + np.array([4, 4, 1]) * 5.0**2) / physics.spacing)
    np.testing.assert_allclose((before * after).mean(0) / after.var(0), kept, atol=0.02)
