"""The scorecard of a channel and of several species, on states whose statistics are known."""

import dataclasses

import numpy as np
import pytest

from hpc_sgs import Physics, Scorecard, State
from hpc_sgs.physics import Species
from hpc_sgs.solver.channel_start import nominal_units
from hpc_sgs.statistics.clustering import contacts, radial_distribution

# Air in a duct 4 cm high, in SI units.
HEIGHT, STEPS, COUNT = 0.04, 32, 4000
DUCT = Physics(
    dimensions=3,
    n=(4, 25, 16),
    length=(0.1, HEIGHT, 0.06),
    dt=1e-3,
    viscosity=1.5e-5,
    walls=True,
    stretch=1.2,
    bulk_velocity=2.1,
    species=(Species(tau_p=1e-3), Species(tau_p=1e-2, at_wall="deposit")),
)
WALL_UNIT = nominal_units(DUCT).length
SINKING = 0.05  # the deposition velocity


def duct_state(step, shear=1000.0):
    """U rises linearly from each wall, with three waves along the span. A tenth of the first
    species is at y+ = 2.5, and the second is even and leaves the air at a fixed rate."""
    y, z = DUCT.grid.axes[1].points(0.5)[:, None], DUCT.grid.axes[2].points(0.5)
    u = np.zeros((3, *DUCT.shape))
    u[0] = shear * np.minimum(y, HEIGHT - y) + 0.3 * np.cos(2 * np.pi * 3 * z / 0.06)
    even = (np.arange(COUNT) * 0.6180339887498949 + 0.1) % 1 * HEIGHT
    gathered = np.where(np.arange(COUNT) < COUNT / 10, HEIGHT - 2.5 * WALL_UNIT, HEIGHT / 3)
    airborne = np.arange(COUNT) < COUNT * np.exp(-SINKING * step * DUCT.dt / (HEIGHT / 2))
    x, v = np.zeros((2, 2 * COUNT, 3))
    x[:, 1] = np.concatenate([gathered, even * airborne])
    v[COUNT:, 0], v[COUNT:, 1] = 1.5 * airborne, 0.2 * (-1) ** np.arange(COUNT) * airborne
    return State(u, v, x)


def scored(physics, state_at):
    card = Scorecard(physics, STEPS, every=2)
    for step in range(1, STEPS + 1):
        card.add(state_at(step))
    return card


@pytest.fixture(scope="module")
def duct():
    return scored(DUCT, duct_state)


def test_the_flow_is_given_in_its_own_wall_units(duct):
    found, speed = duct.results(), (1.5e-5 * 1000) ** 0.5
    assert found["re_tau"] == pytest.approx(speed * HEIGHT / 2 / 1.5e-5)
    assert found["wall_stress"] == pytest.approx(speed**2)
    assert found["scorecard"]["peak_u_rms"]["value"] == pytest.approx(0.3 / 2**0.5 / speed)
    mean, total = found["curves"]["mean_velocity"], found["curves"]["total_stress"]
    np.testing.assert_allclose(mean["values"], mean["points"])
    np.testing.assert_allclose(total["values"], 1, rtol=1e-6)
    spectrum = found["curves"]["spanwise_spectrum_u"]
    peak = np.argmax(spectrum["values"])
    assert spectrum["points"][peak] == pytest.approx(0.02 * speed / 1.5e-5)
    assert sum(spectrum["values"]) == pytest.approx(3 * 0.3**2 / 2 / speed**2)
    assert found["runs_laminar"] == 1


def test_each_species_has_its_share_velocities_and_deposition(duct):
    (first, second), speed = duct.results()["species"], (1.5e-5 * 1000) ** 0.5
    assert first["scorecard"]["near_wall_share"]["value"] == pytest.approx(0.1)
    assert "deposition_velocity" not in first["scorecard"]
    value = {name: score["value"] for name, score in second["scorecard"].items()}
    assert value["deposition_velocity"] == pytest.approx(SINKING / speed, rel=0.01)
    assert value["near_wall_share"] == pytest.approx(10 * WALL_UNIT / HEIGHT, rel=0.02)
    assert value["peak_particle_v_rms"] == pytest.approx(0.2 / speed, rel=1e-3)
    np.testing.assert_allclose(second["curves"]["concentration_profile"]["values"], 1, atol=0.1)
    np.testing.assert_allclose(second["curves"]["particle_mean_velocity"]["values"], 1.5 / speed)


def test_errors_are_in_the_wall_units_of_the_reference(duct):
    found = scored(DUCT, lambda step: duct_state(step, shear=1100)).results(duct)
    assert found["wall_stress_ratio"] == pytest.approx(1.1)
    assert found["mean_velocity_mismatch"] == pytest.approx(0.1 * duct.results()["re_tau"])
    assert found["species"][1]["concentration_profile_mismatch"] == 0


def test_gravity_across_the_walls_keeps_the_halves_apart():
    found = scored(dataclasses.replace(DUCT, gravity=(0, -9.81, 0)), duct_state).results()
    profile = found["species"][0]["curves"]["concentration_profile"]["values"]
    assert (profile[2], profile[-3] > 1) == (0, True)
    assert found["species"][0]["scorecard"]["near_wall_share"]["value"] == pytest.approx(0.1)


def test_two_independent_clouds_have_no_pairs_to_spare_and_meet_at_half_their_speed():
    x, y = np.random.default_rng(0).random((2, 4000, 3))
    np.testing.assert_allclose(radial_distribution(x, 1.0, 0.08, 2, y), 1, atol=0.05)
    pairs, flux = contacts(State(None, 0 * x, x), 1.0, 0.04, State(None, 0 * y + [0, 3, 0], y))
    assert flux / pairs == pytest.approx(1.5, rel=0.04)
    assert pairs == pytest.approx(2 * np.pi * 0.04**2, rel=0.05)


def test_a_species_in_a_box_scores_as_it_would_alone():
    both = Physics(n=8, length=2.0, dt=0.1, species=(Species(tau_p=1), Species(tau_p=2)))

    def state_at(step):
        rng = np.random.default_rng(step)
        v = rng.normal(size=(400, 2)) * np.repeat([1, 3], 200)[:, None]
        return State(rng.normal(size=(2, 8, 8)), v, 2 * rng.random((400, 2)))

    def second(step):
        u, v, x = state_at(step)
        return State(u, v[200:], x[200:])

    found = scored(both, state_at).results()
    alone = scored(Physics(n=8, length=2.0, dt=0.1, tau_p=2), second).results()
    own = found["species"][1]
    for name in ("k_p", "k_p_error", "E_p", "rdf"):
        assert own[name] == pytest.approx(alone[name])
    assert {"dispersion", "acceleration_rms", "approach_speed"} <= own["scorecard"].keys()
    for name, score in own["scorecard"].items():
        assert score["value"] == pytest.approx(alone["scorecard"][name]["value"])
    speed = found["species_pairs"]["0-1"]["scorecard"]["approach_speed"]["value"]
    assert speed == pytest.approx((2 * 10 / np.pi) ** 0.5, rel=0.05)
