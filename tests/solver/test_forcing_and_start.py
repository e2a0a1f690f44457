"""The band forcing and the random start have the spectra that they are asked for."""

import numpy as np
import pytest

from hpc_sgs import InputError, Physics, Simulation, State, band_forcing, random_flow
from hpc_sgs.solver.fields import peaked_spectrum

LENGTH = 16 * np.pi


def vorticity_modes(u):
    curl = u[1] - np.roll(u[1], 1, 0) - u[0] + np.roll(u[0], 1, 1)
    return np.fft.fft2(curl * len(curl) / LENGTH, norm="forward")


def mode_lengths(n):
    k = np.fft.fftfreq(n, 1 / n).round()
    return np.hypot(k[:, None], k)


@pytest.mark.parametrize("n", [22, 64])
def test_every_mode_of_the_band_is_forced_alike_and_no_other(n):
    in_band = (mode_lengths(n) >= 6) & (mode_lengths(n) <= 10)
    assert abs(abs(vorticity_modes(band_forcing(n, LENGTH))) - 0.5 * in_band).max() < 1e-13


def test_a_seed_gives_the_same_phases_on_every_mesh():
    low = np.ix_(*[np.arange(-10, 11)] * 2)
    coarse, fine, other = (
        vorticity_modes(band_forcing(n, LENGTH, seed=seed))[low]
        for n, seed in ((24, 5), (64, 5), (64, 6))
    )
    assert abs(coarse - fine).max() < 1e-13
    assert abs(other - fine).max() > 0.5


def test_a_band_beyond_the_mesh_is_refused():
    with pytest.raises(InputError, match="more than 20 cells"):
        band_forcing(20, LENGTH)


def test_a_fluid_at_rest_accelerates_with_the_force():
    force = band_forcing(32, LENGTH)
    run = Simulation(Physics(n=32, length=LENGTH, dt=1e-6), State(0 * force), forcing=force)
    run.advance()
    assert abs(run.state.u / 1e-6 - force).max() < 1e-9


def test_the_random_start_is_solenoidal_with_the_given_energy_in_each_shell():
    n, spectrum = 48, peaked_spectrum(130.0, 4.0)
    u = random_flow(n, LENGTH, spectrum, seed=1)
    power = (abs(np.fft.fft2(u, norm="forward")) ** 2).sum(0) / 2
    energy = np.bincount(np.rint(mode_lengths(n)).astype(int).ravel(), power.ravel())
    assert energy[: n // 2] == pytest.approx(spectrum(np.arange(n // 2)), abs=1e-12)
    assert energy.argmax() == 4
    assert (u**2).sum(0).mean() / 2 == pytest.approx(130.0, rel=1e-4)
    assert abs(np.roll(u[0], -1, 0) - u[0] + np.roll(u[1], -1, 1) - u[1]).max() < 1e-12
    assert np.array_equal(u, random_flow(n, LENGTH, spectrum, seed=1))
    assert abs(np.corrcoef(u.ravel(), random_flow(n, LENGTH, spectrum, 2).ravel())[0, 1]) < 0.3
