"""Lists and distributions of sizes."""

import math

import numpy as np
import pytest

from hpc_sgs.config.cautions import config_warnings
from hpc_sgs.config.datasets import dataset_name
from hpc_sgs.config.derived import physics_of
from hpc_sgs.config.loader import config_from_dict, config_from_text, dump_config
from hpc_sgs.config.species import species_of
from hpc_sgs.errors import InputError

WATER = {"flow.density": 1.2, "particles.density": 1000}
CLOUD = WATER | {"particles.diameter": 0.01, "particles.mass_loading": 0.01}
CHANNEL = {"flow.bulk_reynolds": 2793, "closure.kind": "vreman"}


def box(*parts, **particles):
    given = {f"particles.{key}": value for key, value in particles.items()}
    for part in parts:
        given = part | given
    return config_from_dict({"flow.dimensions": 3} | given, trains=False)


def test_each_way_to_give_a_size():
    sizes = [{"stokes": 2}, {"tau_p": 0.3, "mass_loading": 0.02}, {"diameter": 0.01}, {"stokes": 0}]
    config = box(WATER, species=sizes)
    assert config_from_text(dump_config(config), "stored") == config
    assert config.particles.mass_loading == 0.02
    physics = physics_of(config, 32, 0.05, config.particles.stokes / 8)
    times = [each.tau_p for each in physics.species]
    assert times[:3] == pytest.approx([2 / 8, 0.3, 1000 / 1.2 * 0.01**2 / 18 / 0.005])
    assert physics.species[1].diameter == pytest.approx(0.01 * math.sqrt(0.3 / times[2]))
    assert [each.mass_loading for each in physics.species] == [0, 0.02, 0, 0]
    assert (physics.integrator, physics.interpolation) == ("exponential", "solenoidal")


def test_a_stokes_number_in_a_channel_is_in_wall_units():
    config = box(CHANNEL, WATER, species=[{"stokes": 25, "at_wall": "deposit"}, {"stokes": 1}])
    heavy, light = species_of(config)
    assert heavy.tau_p == pytest.approx(25 * config.flow.viscosity)
    assert heavy.diameter / config.flow.viscosity == pytest.approx(math.sqrt(18 * 25 * 1.2 / 1000))
    assert (heavy.at_wall, light.at_wall) == ("deposit", "rebound")


@pytest.mark.parametrize(
    ("kind", "spread", "by", "sauter"),
    [
        ("log_normal", 1.5, "mass", math.exp(-0.5 * math.log(1.5) ** 2)),
        ("log_normal", 1.2, "number", math.exp(2.5 * math.log(1.2) ** 2)),
        ("rosin_rammler", 3.5, "mass", 1 / math.gamma(1 - 1 / 3.5)),
    ],
)
def test_a_distribution_keeps_its_mass_and_its_sauter_mean_diameter(kind, spread, by, sauter):
    shape = {"kind": kind, "spread": spread, "by": by, "classes": 12}
    species = species_of(config := box(CLOUD, distribution=shape), config.particles.tau_p)
    masses, diameters, times = np.array([[s.mass_loading, s.diameter, s.tau_p] for s in species]).T
    assert masses.sum() == pytest.approx(0.01)
    assert masses.sum() / (masses / diameters).sum() == pytest.approx(0.01 * sauter, rel=0.003)
    assert times == pytest.approx(1000 / 1.2 * diameters**2 / 18 / 0.005)


def test_each_setting_of_a_distribution_names_another_dataset():
    shape = {"kind": "log_normal", "spread": 1.5}
    changes = {}, {"kind": "rosin_rammler"}, {"spread": 2}, {"classes": 3}, {"by": "number"}
    assert len({dataset_name(box(distribution=shape | each)) for each in changes}) == len(changes)


def test_the_integrator_changes_only_where_the_explicit_one_is_unstable():
    config = box(mass_loading=0.5)
    assert physics_of(config, 32, 0.05, 0.028).integrator == ""
    assert physics_of(config, 32, 0.05, 0.026).integrator == "exponential"


@pytest.mark.parametrize(
    ("particles", "message"),
    [
        ({"species": [1, 5]}, "must be a list such as"),
        ({"species": [{"stoke": 1}]}, "must be a list such as"),
        ({"species": [{"mass_loading": 0.1}]}, "number 1, that needs just one"),
        ({"species": [{"stokes": 1}, {"diameter": 0.1}]}, "number 2, .* needs particles.density"),
        ({"species": [{"stokes": 1, "at_wall": "deposit"}]}, "for a channel"),
        ({"species": [{"stokes": 1}], "stokes": 3}, "leave out particles.stokes"),
        ({"species": [{"stokes": 1}], "count": 0}, "needs particles"),
        ({"species": [{"stokes": 1, "mass_loading": 0.1}], "mass_loading": 0.3}, "add up to 0.1"),
        ({"species": [{"stokes": 0, "mass_loading": 0.1}]}, "is a tracer"),
        ({"species": [{"stokes": 1}], "drag": "schiller_naumann"}, "diameter"),
        ({"distribution": {"kind": "log_normal"}}, "needs particles.distribution.spread"),
        ({"distribution": {"spread": 2}}, "needs particles.distribution.kind"),
    ],
)
def test_what_is_refused(particles, message):
    with pytest.raises(InputError, match=message):
        box(**particles)


@pytest.mark.parametrize(
    ("parts", "particles", "message"),
    [
        ([WATER], {"species": [{"diameter": 0.01}, {"diameter": 0.05}]}, "1.92 times the Kolm"),
        ([WATER, CHANNEL], {"stokes": 100}, "1.47 times the wall unit"),
        ([CLOUD], {"density": 3.18, "mass_loading": 0}, "only 2.65 times"),
        ([CLOUD], {"mass_loading": 1, "count": 2_000_000}, "fill 0.0012 of the volume"),
    ],
)
def test_a_warning_says_where_point_particles_do_not_hold(parts, particles, message):
    (warning,) = (k for k in config_warnings(box(*parts, **particles)) if "no effect" not in k)
    assert message in warning
