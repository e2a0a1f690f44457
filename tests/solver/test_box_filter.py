"""The filter, the projection and the sub-grid terms, against closed forms."""

import numpy as np
import pytest

from hpc_sgs import BoxFilter, State, random_flow
from hpc_sgs.solver.filtering import project, velocity_at

MESHES = [(256, 32), (256, 24), (256, 48), (96, 32), (30, 28), (16, 16)]


def divergence(u):
    return np.roll(u[0], -1, 0) - u[0] + np.roll(u[1], -1, 1) - u[1]


def wave(n, kx, ky):
    """A solenoidal plane wave in a box of side 2 pi, sampled on the staggered lattices."""
    edges = np.arange(n) * 2 * np.pi / n
    middles = edges + np.pi / n
    u = ky * np.cos(kx * edges[:, None] + ky * middles + 0.4)
    return np.stack([u, -kx * np.cos(kx * middles[:, None] + ky * edges + 0.4)])


@pytest.mark.parametrize(("fine", "coarse"), MESHES)
@pytest.mark.parametrize("mode", [(0, 3), (2, 0), (3, 3), (2, -2)])
def test_a_wave_keeps_its_phase_and_shrinks_by_the_sinc(fine, coarse, mode):
    transfer = np.prod(np.sinc(np.array(mode) / coarse))
    error = BoxFilter(fine, coarse)(wave(fine, *mode)) - transfer * wave(coarse, *mode)
    quadrature_error = (2 * np.pi / fine) ** 2 * np.dot(mode, mode) / 12
    if fine % coarse:
        # Fine cells that the box cuts move its centroid by up to fine spacing^2 / (8 width).
        quadrature_error += 2 * np.pi * coarse / fine**2 / 8 * np.abs(mode).sum()
    assert abs(error).max() < quadrature_error * np.abs(mode).max()


@pytest.mark.parametrize(("fine", "coarse"), MESHES)
def test_the_result_is_solenoidal_and_keeps_the_mean(fine, coarse):
    u = np.random.default_rng(0).normal(1, 1, (2, fine, fine))
    filtered = BoxFilter(fine, coarse)(u)
    assert abs(divergence(filtered)).max() < 1e-13
    assert filtered.mean((1, 2)) == pytest.approx(u.mean((1, 2)), abs=1e-14)


def test_the_projection_removes_a_gradient_and_nothing_else():
    solenoidal = random_flow(12, 3.0, lambda k: 1 + 0 * k) + 0.5
    pressure = np.random.default_rng(0).normal(size=(12, 12))
    gradient = np.stack([pressure - np.roll(pressure, 1, axis) for axis in (0, 1)])
    assert abs(project(solenoidal + gradient) - solenoidal).max() < 1e-13


def test_interpolation_is_second_order_on_each_lattice():
    x = np.random.default_rng(0).uniform(0, 2 * np.pi, (2000, 2))
    exact = np.cos(x @ [1, 2] + 0.4)[:, None] * [2, -1]
    errors = [np.std(velocity_at(wave(n, 1, 2), x, 2 * np.pi) - exact) for n in (32, 64)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.05)


def test_subgrid_terms_of_a_wave_that_the_filter_removes():
    x = np.random.default_rng(0).uniform(0, 2 * np.pi, (50, 2))
    u, box = wave(256, 8, 8), BoxFilter(256, 8)
    stress, unseen = box.subgrid(State(u, np.zeros_like(x), x), box(u), 2 * np.pi)
    assert abs(box(u)).max() < 1e-12
    assert abs(stress.T - [-32, -32, 32]).max() < 0.015 * 32
    assert abs(unseen - np.cos(x @ [8, 8] + 0.4)[:, None] * [8, -8]).max() < 0.015 * 8
