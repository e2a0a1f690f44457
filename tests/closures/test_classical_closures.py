"""The classical closures against the continuous formulas."""

import numpy as np
import pytest

from hpc_sgs import InputError, Physics, Simulation, State, load_model, random_flow, save_model
from hpc_sgs.closures import classical_stresses
from hpc_sgs.closures.table import CLASSICAL

LENGTH = 2 * np.pi
WAVES = [(1, 2, 1.0, 0.3), (2, -1, 0.7, 1.1), (3, 1, 0.3, 2.0), (0, 1, 1.5, 0.0)]


def stream(n, offset, dx=0, dy=0):
    """A derivative of a smooth stream function, `offset` cells from the corners."""
    x, y = np.meshgrid(*[(np.arange(n) + part) * LENGTH / n for part in offset], indexing="ij")
    return sum(
        size * kx**dx * ky**dy * np.cos(kx * x + ky * y + phase + (dx + dy) * np.pi / 2)
        for kx, ky, size, phase in WAVES
    )


def smooth_flow(n):
    corners = stream(n, (0, 0))
    return (
        np.stack([np.roll(corners, -1, 1) - corners, corners - np.roll(corners, -1, 0)])
        * n
        / LENGTH
    )


def continuous_stress(kind, constant, n, offset):
    def psi(dx, dy):
        return stream(n, offset, dx, dy)

    spacing = LENGTH / n
    gradient = np.array([[psi(1, 1), psi(0, 2)], [-psi(2, 0), -psi(1, 1)]])
    if kind == "gradient":
        return -constant * spacing**2 / 12 * np.einsum("ik...,jk...->ij...", gradient, gradient)
    strain = (gradient + gradient.swapaxes(0, 1)) / 2
    if kind == "smagorinsky":
        return 2 * (constant * spacing) ** 2 * np.sqrt(2 * (strain**2).sum((0, 1))) * strain
    slope = np.hypot(psi(3, 0) + psi(1, 2), psi(2, 1) + psi(0, 3))
    return 2 * (constant * spacing) ** 3 * slope * strain


@pytest.mark.parametrize("kind", ["smagorinsky", "leith", "gradient"])
def test_the_stress_converges_to_its_formula_at_second_order(kind):
    errors = []
    for n in (64, 128):
        centres, corners = (continuous_stress(kind, 0.3, n, (at, at)) for at in (0.5, 0))
        exact = np.array([centres[0, 0], centres[1, 1], corners[0, 1]])
        errors.append(
            abs(CLASSICAL[kind](0.3).stress(smooth_flow(n)) - exact).mean() / abs(exact).mean()
        )
    assert errors[1] < 0.01
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


def rough_flow(n=24):
    """Decaying turbulence, whose cascade has had time to start."""
    u = random_flow(n, LENGTH, lambda k: 1.0 * (k < 7), seed=1)
    run = Simulation(Physics(n=n, length=LENGTH, dt=0.005), State(u))
    run.advance(30)
    return run.state.u


def test_the_dynamic_coefficient_is_lillys_least_squares_fit():
    u = rough_flow()
    angle = np.meshgrid(*[2 * np.pi * np.fft.fftfreq(24)] * 2, indexing="ij")

    def times(symbol, field):
        return np.fft.ifft2(symbol * np.fft.fft2(field)).real

    def wide(field):
        return times((np.cos(angle[0] / 2) * np.cos(angle[1] / 2)) ** 2, field)

    def flux(strain):
        return np.sqrt(2 * (strain**2).sum((0, 1))) * strain

    velocity = np.array([times((1 + np.exp(1j * angle[c])) / 2, u[c]) for c in (0, 1)])
    gradient = np.array([[times(1j * np.sin(a), part) for a in angle] for part in velocity])
    for c in (0, 1):
        gradient[c, c] = times(np.exp(1j * angle[c]) - 1, u[c])
    strain = (gradient + gradient.swapaxes(0, 1)) / 2
    leonard = wide(velocity[:, None] * velocity) - wide(velocity)[:, None] * wide(velocity)
    model = 2 * (wide(flux(strain)) - 4 * flux(wide(strain)))
    expected = (leonard * model).sum((0, 1)).clip(0).sum() / (model**2).sum()

    assert expected > 1e-4
    assert classical_stresses.dynamic_coefficient(u) == pytest.approx(expected, rel=1e-10)
    same = CLASSICAL["smagorinsky"](np.sqrt(1.5 * expected)).stress(u)
    assert CLASSICAL["dynamic_smagorinsky"](1.5).stress(u) == pytest.approx(same)


def test_the_dynamic_model_is_off_in_laminar_shear_and_fades_as_a_flow_is_resolved():
    shear = np.zeros((2, 16, 16))
    shear[0] = np.sin(np.arange(16) * np.pi / 8)
    assert abs(CLASSICAL["dynamic_smagorinsky"](1.0).stress(shear)).max() < 1e-15
    coarse, fine = (classical_stresses.dynamic_coefficient(smooth_flow(n)) for n in (64, 128))
    assert coarse / fine == pytest.approx(4, rel=0.1)


def test_smagorinsky_drains_a_shear_wave_at_the_known_rate():
    n, constant, dt = 64, 0.5, 1e-4
    u = np.zeros((2, n, n))
    u[0] = np.sin((np.arange(n) + 0.5) * LENGTH / n)
    physics = Physics(n=n, length=LENGTH, dt=dt)
    run = Simulation(physics, State(u), closure=CLASSICAL["smagorinsky"](constant))
    run.advance()
    drained = (u**2 - run.state.u**2).mean() / dt
    mean_cubed_strain = 4 / (3 * np.pi)
    assert drained == pytest.approx((constant * physics.spacing) ** 2 * mean_cubed_strain, rel=0.01)


@pytest.mark.parametrize("kind", [k for k, each in CLASSICAL.items() if not each.needs_walls])
def test_the_solver_adds_the_divergence_of_the_stress(kind):
    u, physics = rough_flow(), Physics(n=24, length=LENGTH, dt=1e-7)
    closure = CLASSICAL[kind](0.7)
    runs = [Simulation(physics, State(u), closure=each) for each in (closure, None)]
    for run in runs:
        run.advance()
    h11, h22, h12 = closure.stress(u) / physics.spacing
    force = [
        h11 - np.roll(h11, 1, 0) + np.roll(h12, -1, 1) - h12,
        h22 - np.roll(h22, 1, 1) + np.roll(h12, -1, 0) - h12,
    ]
    projected = Simulation(physics, State(np.array(force))).state.u
    added = (runs[0].state.u - runs[1].state.u) / physics.dt
    assert abs(added - projected).max() < 1e-3 * abs(projected).max()


@pytest.mark.parametrize("kind", CLASSICAL)
def test_rest_files_and_bad_constants(kind, tmp_path):
    save_model(tmp_path / "model.h5", CLASSICAL[kind](0.25))
    loaded = load_model(tmp_path / "model.h5")
    assert (loaded.kind, loaded.settings()) == (
        kind,
        {name: float(name == "subgrid_time") for name in loaded.dials}
        | {"constant": 0.25, "once_a_step": False},
    )
    assert not loaded.stress(np.zeros((2, 4, 4))).any()
    with pytest.raises(InputError, match="constant"):
        CLASSICAL[kind](float("nan"))
