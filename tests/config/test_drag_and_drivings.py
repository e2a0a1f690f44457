"""The keys that choose a drag law and further drivings."""

import pytest

from hpc_sgs.config.datasets import dataset_layout, dataset_name
from hpc_sgs.config.derived import physics_of
from hpc_sgs.config.drag import drag_slope
from hpc_sgs.config.loader import config_from_text, dump_config, load_config
from hpc_sgs.config.species import species_of
from hpc_sgs.errors import InputError

NONLINEAR = "particles={drag: schiller_naumann, diameter: 0.05}"
DRIVEN = "flow.drivings={power: {power: 0.1, band: [2, 3]}}"


def test_both_reach_the_physics_and_the_name_of_the_dataset(smoke_3d_config):
    configs = [load_config(smoke_3d_config, each) for each in ([], [NONLINEAR], [DRIVEN])]
    assert len({*map(dataset_name, configs)}) == 3
    assert [dataset_layout(config).format_version for config in configs] == [2, 3, 3]
    _, dragged, driven = (physics_of(config, 8, 0.1, 0.5) for config in configs)
    assert (dragged.drag, dragged.diameter) == ("schiller_naumann", 0.05)
    assert driven.drivings == {"power": {"power": 0.1, "band": [2, 3]}}
    assert [config_from_text(dump_config(config), "stored") for config in configs] == configs


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["particles.drag=newton"], "no drag law is named 'newton'; choose from .*stokes"),
        (["particles.drag=schiller_naumann"], "needs a viscosity and the particles' diameter"),
        ([NONLINEAR, "particles={tracers: true, mass_loading: 0}"], "particles with inertia"),
        (["flow.drivings={wind: {}}"], "no driving is named 'wind'"),
        (["flow.drivings={power: {power: 1}}"], "takes power, band"),
        (["flow.drivings={power: {power: much, band: [1, 2]}}"], "much as the power of power"),
        (["flow.drivings={power: {power: .nan, band: [1, 2]}}"], "finite"),
        (["flow.drivings=[power]"], "must be names with their settings"),
        ([DRIVEN, "flow.decaying=true"], "must be empty when flow.decaying"),
    ],
)
def test_what_is_refused(smoke_3d_config, changes, message):
    with pytest.raises(InputError, match=message):
        load_config(smoke_3d_config, changes)


def test_the_step_allows_for_a_steeper_law(smoke_3d_config):
    light = "particles={tau_p: 0.045, integrator: explicit}"
    load_config(smoke_3d_config, [light])
    with pytest.raises(InputError, match=r"drag makes the LES unstable.*steeper law"):
        load_config(smoke_3d_config, [light, NONLINEAR])
    # A grain of 0.3 mm in air, which is released into a flow of 2 m/s.
    air = [
        "flow={viscosity: 1.5e-5, forcing.power: 1e-3}",
        "dns.start.energy=2",
        "particles.tau_p=0.5",
    ]
    config = load_config(smoke_3d_config, [*air, NONLINEAR, "particles.diameter=3e-4"])
    assert drag_slope(config, *species_of(config, 0.5)) == pytest.approx(
        (1 + 0.15 * 1.687 * 40**0.687) / 0.5, rel=0.01
    )
