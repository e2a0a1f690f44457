"""How the classical stresses depend on the units and on the test filter's width."""

import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.closures.classical_stresses import dynamic_coefficient
from hpc_sgs.closures.table import CLASSICAL


def developed(n, dimensions):
    u = sgs.random_flow(n, 2 * np.pi, lambda k: 0.5 * k.clip(1) ** (-5 / 3), dimensions=dimensions)
    physics = sgs.Physics(n=n, length=2 * np.pi, dt=0.05, dimensions=dimensions)
    run = sgs.Simulation(physics, sgs.State(u), closure=CLASSICAL["smagorinsky"](0.17))
    run.advance(12)
    return run.state.u


@pytest.mark.parametrize("speed", [1e-12, 1e12])
@pytest.mark.parametrize("kind", CLASSICAL)
def test_a_stress_goes_as_the_square_of_the_speed_in_float32(kind, speed):
    closure, u = CLASSICAL[kind](0.2), developed(16, 2)
    expected, found = closure.stress(u), closure.stress((speed * u).astype(np.float32))
    assert found.dtype == np.float32
    assert abs(found / speed**2 - expected).max() < 1e-4 * abs(expected).max()


def test_a_width_of_root_six_is_the_same_as_a_constant_of_0_57():
    u = developed(16, 3)
    factor = dynamic_coefficient(u, test_width=6**0.5) / dynamic_coefficient(u)
    assert factor == pytest.approx(0.57, abs=0.02)
