"""A Taylor-Green vortex decays as exp(-2 nu t) and drifts with the mean flow."""

import numpy as np
import pytest

from hpc_sgs import Physics, Simulation, State

LENGTH, DRIFT = 2 * np.pi, 1.3


def vortex(n, amplitude=1.0, shift=0.0):
    edges = np.arange(n) * LENGTH / n
    middles = edges + LENGTH / n / 2
    u = np.outer(np.sin(edges - shift), np.cos(middles))
    v = -np.outer(np.cos(middles - shift), np.sin(edges))
    return np.stack([DRIFT + amplitude * u, amplitude * v])


def after_unit_time(n, steps, **damping):
    run = Simulation(Physics(n=n, length=LENGTH, dt=1 / steps, **damping), State(vortex(n)))
    run.advance(steps)
    return run.state.u


def orders(errors):
    return -np.diff(np.log2(errors))


@pytest.mark.parametrize(
    ("damping", "rate"),
    [({"viscosity": 0.05}, 0.1), ({"hyperviscosity": 2e-4}, 8e-4), ({"hypofriction": 8.0}, 0.5)],
)
def test_second_order_in_space(damping, rate):
    errors = [
        abs(after_unit_time(n, 100, **damping) - vortex(n, np.exp(-rate), DRIFT)).max()
        for n in (16, 32, 64)
    ]
    assert orders(errors) == pytest.approx(2, abs=0.05)


def test_fourth_order_in_time():
    n, spacing = 8, LENGTH / 8
    # What centred differences make of the wavenumber in the Laplacian and in advection.
    k2, speed = 2 * (2 * np.sin(spacing / 2) / spacing) ** 2, DRIFT * np.sin(spacing) / spacing
    exact = vortex(n, np.exp(-0.2 * k2 - 0.01 * k2**2 - 3.0 / k2**4), speed)
    damping = {"viscosity": 0.2, "hyperviscosity": 0.01, "hypofriction": 3.0}
    errors = [
        np.linalg.norm(after_unit_time(n, steps, **damping) - exact) for steps in (16, 32, 64)
    ]
    assert orders(errors) == pytest.approx(4, abs=0.05)
