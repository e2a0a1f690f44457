"""The usual E(k), and particle spectra on fine meshes."""

import numpy as np
import pytest

import hpc_sgs as sgs
from hpc_sgs.grid import box
from hpc_sgs.statistics.particle_transforms import FastTransform
from hpc_sgs.statistics.spectra import energy_spectrum


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_field_gives_back_the_spectrum_that_it_was_made_with(dimensions):
    n, length = 24, 0.1
    u = sgs.random_flow(
        n, length, lambda k: k.clip(1) ** (-5 / 3) * (k < 12), dimensions=dimensions
    )
    measured = sgs.spectra(sgs.State(u), length)
    spectrum = energy_spectrum(measured["E_u"], length, dimensions)
    slope = np.polyfit(np.log(np.arange(1, 12)), np.log(spectrum[1:12]), 1)[0]
    assert slope == pytest.approx(-5 / 3, abs=0.01)
    assert spectrum.sum() * 2 * np.pi / length == pytest.approx(measured["k_u"])


@pytest.mark.parametrize("n", [128, 130, 176, 512])
def test_particles_in_float32_are_transformed_on_a_fine_mesh(n):
    rng, length = np.random.default_rng(0), 0.1
    x, values = rng.uniform(0, length, (2, 20)), rng.normal(size=(1, 20))
    x, values = x.astype(np.float32), values.astype(np.float32)
    k = 2 * np.pi * np.fft.fftfreq(n, length / n)
    phases = np.exp(-1j * k[:, None] * x[:, None].astype(float))
    exact = (values * phases[0]) @ phases[1].T / 20
    transform = FastTransform(box(n, length, 2), np.float32)
    assert np.linalg.norm(transform(values, x)[0] - exact) < 3e-7 * n * np.linalg.norm(exact)
    values_bar, _ = transform.adjoint(values, x, exact[None])
    assert (values * values_bar).sum() == pytest.approx(np.linalg.norm(exact) ** 2, rel=3e-7 * n)


@pytest.mark.parametrize("n", [128, 144, 160])
def test_finufft_accepts_fine_3d_meshes_in_float32(n):
    # The refusal comes with the points, and a whole transform would take seconds.
    plan = FastTransform(box(n, 0.1, 3), np.float32)._new_plan(1, 1)
    plan.setpts(*np.zeros((3, 2), np.float32))
    assert plan.dtype == np.complex64
