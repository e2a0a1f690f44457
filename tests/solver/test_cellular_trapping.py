"""Particles stay in their Taylor-Green cell if St = tau_p U k < 1/4.

Near a stagnation point tau_p x'' + x' + U k x = 0, which overshoots only above that value.
"""

import numpy as np
import pytest

from hpc_sgs import Physics, Simulation, State

N, LENGTH, VISCOSITY = 32, 2 * np.pi, 0.1


def furthest_outside(stokes):
    spacing = LENGTH / N
    edges = np.arange(N) * spacing
    lattice = np.outer(np.sin(edges), np.cos(edges + spacing / 2))
    u = np.stack([lattice, -lattice.T])
    holding = 2 * VISCOSITY * (2 * np.sin(spacing / 2) / spacing) ** 2 * u
    x = np.random.default_rng(0).uniform(0.05, np.pi - 0.05, (300, 2))
    physics = Physics(n=N, length=LENGTH, dt=0.05, viscosity=VISCOSITY, tau_p=stokes)
    run = Simulation(physics, State(u, np.zeros_like(x), x), forcing=holding)
    furthest = -np.inf
    for _ in range(300):
        run.advance(4)
        from_centre = (run.view.x + np.pi / 2) % LENGTH - np.pi
        furthest = max(furthest, abs(from_centre).max() - np.pi / 2)
    assert abs(run.view.u - u).max() < 1e-12
    return furthest


@pytest.mark.parametrize("stokes", [0.1, 0.245])
def test_below_a_quarter_they_reach_the_edge_and_never_cross(stokes):
    assert -1e-3 < furthest_outside(stokes) < 1e-12


@pytest.mark.parametrize("stokes", [0.28, 0.5])
def test_above_a_quarter_they_leave(stokes):
    assert furthest_outside(stokes) > 0.5
