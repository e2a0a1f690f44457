import numpy as np
import pytest

from hpc_sgs import Physics, Simulation, State, load_model, random_flow, save_model
from hpc_sgs.closures.backscatter import JansenHeld
from hpc_sgs.closures.particle_models import Deconvolution

N, LENGTH = 32, 2 * np.pi


def test_it_returns_its_share_of_the_energy_and_still_drains_enstrophy():
    u, physics = random_flow(N, LENGTH, lambda k: 1 / (1 + k)), Physics(n=N, length=LENGTH, dt=1e-6)

    def rates(closure):
        runs = [Simulation(physics, State(u), closure=each) for each in (closure, None)]
        for run in runs:
            run.advance()
        force = (runs[0].state.u - runs[1].state.u) / physics.dt
        return [(a * b).sum() for a, b in ((u, force), np.diff([u, force], axis=-1))]

    drained = rates(JansenHeld(0.1))[0]
    assert drained < 0
    assert rates(JansenHeld(0.1, backscatter=0.7))[0] == pytest.approx(0.3 * drained, rel=1e-3)
    energy, roughness = rates(JansenHeld(0.1, backscatter=1.0))
    assert abs(energy) < 1e-3 * -drained
    assert roughness < 0


def test_particles_feel_the_wave_that_the_filter_weakened(tmp_path):
    spacing, physics = LENGTH / N, Physics(n=N, length=LENGTH, dt=1e-6, tau_p=0.5)
    y, u = (np.arange(N) + 0.5) * spacing, np.zeros((2, N, N))
    u[0] = np.sinc(3 / N) * np.sin(3 * y)
    x = np.column_stack([np.ones(N), y])
    save_model(tmp_path / "model.h5", Deconvolution(0.0, deconvolution=1.0))
    misses = []
    for closure in (None, load_model(tmp_path / "model.h5")):
        run = Simulation(physics, State(u, 0 * x, x), closure=closure)
        run.advance()
        misses.append(abs(run.state.v[:, 0] * physics.tau_p / physics.dt - np.sin(3 * y)).max())
    assert misses[1] < misses[0] / 20
